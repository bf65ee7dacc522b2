"""Our packages `agents`, `othello` and `train` have common names, so something else may take their place.

That may be a user's script or folder, or another distribution. In a user's program the name is theirs, and `require`
says what hides what. In our own processes, the command's and its workers', `claim_names` makes the name ours.
"""

import importlib.util
import os
import pickle
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

from dtsearch_core.errors import InputError

HIDEABLE = ("agents", "othello", "train")
MARK = "# This package is dtsearch's."  # in each `__init__.py`, which pip lets another distribution overwrite
_HOME = Path(__file__).resolve().parents[1]


class HiddenPackageError(InputError, ImportError):
    """Something else has the name of a package that is needed."""


class _Finder:
    """Finds the packages in `names` in our own folder, whatever comes first on the path."""

    def __init__(self) -> None:
        self.names: set[str] = set()

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, [str(_HOME)]) if name in self.names else None
        if spec and spec.submodule_search_locations:
            _share(name, spec.submodule_search_locations)
        return spec

    def take(self, names: Sequence[str]) -> None:
        self.names.update(names)
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)


_FINDER = _Finder()


def require(*names: str) -> None:
    """Make sure that importing these packages gives ours, or raise `HiddenPackageError`. Call it before the import.

    It runs none of the user's code. A folder with no `__init__.py` gives way, as it would to any installed package.
    """
    for name in names:
        own = _HOME / name / "__init__.py"
        if not own.is_file() or MARK.encode() not in own.read_bytes():
            raise HiddenPackageError(
                f"{_owner(name) or 'something else'} has overwritten or removed dtsearch's package `{name}` in "
                f"{_HOME}; reinstall dtsearch, best in a virtual environment of its own"
            )
        module = sys.modules.get(name)
        spec = getattr(module, "__spec__", None) if module else importlib.util.find_spec(name)
        found = getattr(module, "__file__", None) if module else getattr(spec, "origin", None)
        if found is None and (module is None or (spec and spec.submodule_search_locations)):
            sys.modules.pop(name, None)
            _FINDER.take([name])
        elif found is None or Path(found).resolve() != own.resolve():
            raise HiddenPackageError(_describe(name, found))


def claim_names() -> None:
    """From now on in this process, the names that are not yet imported mean our packages."""
    _FINDER.take(HIDEABLE)


def share_names() -> None:
    """After the path has grown: let the modules of a user's folder, such as `agents/mine.py`, import through ours."""
    for name in HIDEABLE:
        locations = getattr(sys.modules.get(name), "__path__", None)
        if isinstance(locations, list) and Path(locations[0]).resolve() == _HOME / name:
            _share(name, locations)


def _share(name: str, locations: list[str]) -> None:
    """Ours come first, so a user's module with the name of one of ours stays hidden."""
    locations += [folder for folder in rivals(name) if os.path.isdir(folder) and folder not in locations]


def rivals(name: str) -> list[str]:
    """The scripts and folders of that name, other than ours, on the path."""
    places = dict.fromkeys(Path(entry).resolve() for entry in sys.path if isinstance(entry, str))
    found = (place / entry for place in places if place != _HOME for entry in (f"{name}.py", name))
    return [str(path) for path in found if os.path.exists(path)]


def call_pickled(payload: bytes) -> Any:
    """Call the function that the client pickled. It is unpickled here, once our packages can be found."""
    claim_names()
    return pickle.loads(payload)()


def _describe(name: str, file: str | None) -> str:
    hider = f"a module in sys.modules[{name!r}]" if file is None else file.removesuffix(f"{os.sep}__init__.py")
    if file is not None and (owner := _owner(name, file)):
        return f"{hider}, from {owner}, hides dtsearch's package `{name}`; give each a virtual environment of its own"
    return f"{hider} hides dtsearch's package `{name}`; rename yours"


def _owner(name: str, file: str | None = None) -> str | None:
    """Another distribution that installed a package of this name, at `file` or else in our own folder."""
    from importlib import metadata  # slow, and only an error needs it

    wanted = Path(file or _HOME / name / "__init__.py").resolve()
    for distribution in metadata.distributions():
        entries = (entry for entry in distribution.files or () if entry.parts[0].removesuffix(".py") == name)
        if distribution.name != "dtsearch" and any(Path(entry.locate()).resolve() == wanted for entry in entries):
            return f"the distribution {distribution.name}"
    return None
