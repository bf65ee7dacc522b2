"""Importing a user's modules, for specs and for the classes that a saved model names."""

import hashlib
import importlib
import importlib.util
import io
import os
import pickle
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from dtsearch_core.errors import InputError
from dtsearch_core.hiding import HIDEABLE, rivals, share_names

_DIGESTS: dict[str, bytes] = {}  # of the files that specs have named
_HOME = Path(__file__).parents[1]
FILES_LOADED: dict[str, str] = {}  # by the name of each module that was found by its file


def load_module(name: str) -> ModuleType:
    """Import a user's module, named as in `import` or by its file."""
    local = Path(name if name.endswith(".py") else f"{name}.py")
    by_path = os.path.isfile(local)
    if name.endswith(".py") and not by_path:
        raise InputError(f"there is no file {name}")
    _add_to_path(local.resolve().parent if by_path else Path.cwd())
    try:
        return _as_it_is_now(_load_file(local.resolve(), local.stem)) if by_path else importlib.import_module(name)
    except Exception as error:
        raise InputError(f"importing {name} failed with {type(error).__name__}: {error}{hiding_note(error)}") from error


def _as_it_is_now(module: ModuleType) -> ModuleType:
    """A file that was edited since a spec last named it, as beside a notebook, is run again."""
    source = Path(file := str(module.__file__)).read_bytes()
    if _DIGESTS.setdefault(file, digest := hashlib.sha256(source).digest()) != digest:
        assert module.__spec__
        old, module = module, importlib.util.module_from_spec(module.__spec__)
        sys.modules[module.__name__] = module
        try:
            exec(compile(source, file, "exec"), vars(module))  # Python's own cache misses an edit within a second
        except BaseException:
            sys.modules[module.__name__] = old
            raise
        _DIGESTS[file] = digest
    return module


def hiding_note(error: BaseException) -> str:
    """For a user's import that failed because it reached one of our packages, and not their own of that name."""
    name = str(getattr(error, "name", None)).partition(".")[0]
    hidden = rivals(name) if isinstance(error, ImportError) and name in HIDEABLE else []
    return f"; dtsearch's package `{name}` hides {hidden[0]} here, so rename yours" if hidden else ""


def unpickle(payload: bytes, folders: Sequence[Path]) -> Any:
    """Load a pickle that a user named. The modules that it refers to are sought in `folders` first, in order."""
    for folder in folders:
        _add_to_path(folder)

    class Unpickler(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            file = _own_file(module, folders)
            return super().find_class(module if file is None else _load_file(file, module).__name__, name)

    return Unpickler(io.BytesIO(payload)).load()


def _own_file(module: str, folders: Sequence[Path]) -> Path | None:
    """The user's file for a module. Two models may each have a `network.py`, so the import system cannot be asked."""
    parts = module.split(".")
    if parts[0] in sys.stdlib_module_names or _HOME.joinpath(*parts).with_suffix(".py").is_file():
        return None
    stems = [folder.joinpath(*parts) for folder in folders]
    files = (file for stem in stems for file in (stem / "__init__.py", stem.with_suffix(".py")))
    return next((file.resolve() for file in files if file.is_file()), None)


def _add_to_path(folder: Path) -> None:
    """Last, so that it can hide none of our packages. Our own folder too: an editable install comes after the path."""
    sys.path += [entry for entry in dict.fromkeys((str(_HOME), str(folder))) if entry not in sys.path]
    importlib.invalidate_caches()
    share_names()


def _load_file(path: Path, name: str) -> ModuleType:
    """Under `name` where that leads to this file, so that its classes pickle. A user's `train.py` gets another."""
    try:
        found = importlib.util.find_spec(name) if all(map(str.isidentifier, name.split("."))) else None
    except (ImportError, ValueError):
        found = None
    if found and found.origin and Path(found.origin).resolve() == path:
        if "." not in name and path.stem == name:
            FILES_LOADED[name] = str(path)
        return importlib.import_module(name)
    name = "_user_" + re.sub(r"\W", "_", str(path))
    FILES_LOADED[name] = str(path)
    if name not in sys.modules:
        module_spec = importlib.util.spec_from_file_location(name, path)
        assert module_spec
        assert module_spec.loader
        sys.modules[name] = module = importlib.util.module_from_spec(module_spec)
        try:
            module_spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
