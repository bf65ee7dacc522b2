"""What can be reached from an object: its data, its weights, the files that it names and the user's code."""

import argparse
import array
import collections
import contextlib
import dis
import functools
import hashlib
import marshal
import os
import pickle
import sys
import sysconfig
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dtsearch_core.jit.cache import source_digest
from dtsearch_env.games.interface import Game
from dtsearch_env.games.literals import slots_of

DEEPEST = 16
_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")})
_OURS = ("dtsearch_env.", "dtsearch_core.", "othello.")
_PLAIN = (bool, int, float, complex, str, bytes, bytearray, array.array, type(None), range, np.generic, Path)
_SEQUENCES = (list, tuple, collections.deque)
_MANY_ITEMS = 1_000
_LARGEST_FILE_READ = 2**26  # bytes; a larger one is known by its size and its time

installed_games: set[str] = set()  # packages among the libraries that define a game, and so are the user's


def is_users(module_name: str | None) -> bool:
    """Whether code may have been edited, as a library's has not."""
    file = getattr(sys.modules.get(module_name or ""), "__file__", None)
    if module_name in sys.builtin_module_names or _is_ours(module_name):
        return False
    is_installed = file and file.startswith(_LIBRARIES) and module_name != "__main__"  # a launcher runs users' code
    return not is_installed or str(module_name).partition(".")[0] in installed_games


def _is_ours(module_name: str | None) -> bool:
    """A user may have an `othello.py`, so that name alone does not tell."""
    return f"{module_name}.".startswith(_OURS) and hasattr(sys.modules.get(str(module_name).split(".")[0]), "__path__")


def plain_content(thing: Any, depth: int = 0) -> bytes | None:
    """The content of data that holds no code, or None."""
    if isinstance(thing, _PLAIN):
        return repr(thing).encode()
    if isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
        return repr(thing.shape).encode() + hashlib.sha256(thing.tobytes()).digest()
    if hasattr(type(thing), "detach") and hasattr(type(thing), "cpu"):  # a torch tensor
        return plain_content(thing.detach().cpu().double().numpy())
    if isinstance(thing, types.CodeType):
        return repr([thing.co_code, thing.co_names, *map(plain_content, thing.co_consts)]).encode()
    if not isinstance(thing, (dict, set, frozenset, *_SEQUENCES)) or depth >= DEEPEST:
        return None
    if len(thing) > _MANY_ITEMS:
        with contextlib.suppress(ValueError):  # far quicker, for a table of built-in values
            table: Any = dict(thing) if isinstance(thing, dict) else thing
            return marshal.dumps(table, 2)
    parts = []
    for item in thing.items() if isinstance(thing, dict) else thing:
        if (part := plain_content(item, depth + 1)) is None:
            return None
        parts.append(part)
    return hashlib.sha256(repr(sorted(parts) if isinstance(thing, set | frozenset) else parts).encode()).digest()


def file_content(name: Any, folder: str = "") -> bytes | None:
    """A digest of the file that a string or a path names, if there is one, here or in `folder`."""
    if isinstance(name, str | Path) and len(text := str(name)) < 1_000 and "." in text and not text.endswith(".py"):
        for path in (os.path.expanduser(text), os.path.join(folder, text)):
            with contextlib.suppress(OSError):
                if os.path.isfile(path) and (status := os.stat(path)).st_size > _LARGEST_FILE_READ:
                    return repr((status.st_size, status.st_mtime_ns)).encode()
                if os.path.isfile(path):
                    return hashlib.sha256(Path(path).read_bytes()).digest()
    return None


def parts_of(thing: Any) -> Iterator[tuple[Any, Any]]:
    """What an object holds or uses, each with a name."""
    if isinstance(thing, dict):
        for number, (key, item) in enumerate(thing.items()):
            yield from [(key, item)] if isinstance(key, str) else [(number, (key, item))]
    elif isinstance(thing, _SEQUENCES):
        yield from enumerate(thing)
    elif isinstance(thing, types.FunctionType):
        is_own = is_users(thing.__globals__.get("__name__"))  # a library's decorator copies `__module__`
        yield from _function_parts(thing) if is_own else [("name", thing.__qualname__), ("function", _wrapped(thing))]
    elif isinstance(thing, type):
        yield from _class_parts(thing)
    elif isinstance(thing, types.ModuleType):
        file = getattr(thing, "__file__", None)
        if is_users(thing.__name__) and file and Path(file).is_file():
            yield "source", Path(file).read_bytes()
    elif isinstance(thing, types.MethodType):
        yield from (("function", thing.__func__), ("self", thing.__self__))
    elif isinstance(thing, types.BuiltinMethodType):  # such as a table's `get`
        yield from (("name", thing.__name__), ("self", thing.__self__))
    elif isinstance(thing, functools.partial):
        yield from (("function", thing.func), ("arguments", thing.args), ("keywords", thing.keywords))
    elif wrapped := _wrapped(thing):
        yield "function", wrapped
    else:
        yield "class", type(thing)
        yield from _object_parts(thing)


def _object_parts(thing: Any) -> Iterator[tuple[Any, Any]]:
    kind = type(thing)
    if isinstance(thing, Game | types.SimpleNamespace | argparse.Namespace) or is_users(kind.__module__):
        fields = getattr(thing, "__dict__", {}) | slots_of(thing)
        yield from ((name, part) for name, part in fields.items() if name != "_rules")
    elif callable(getattr(kind, "state_dict", None)):
        yield from thing.state_dict().items()
        if hasattr(kind, "modules"):
            yield "layers", [type(layer) for layer in thing.modules()]
    elif hasattr(kind, "__array__"):
        with contextlib.suppress(Exception):
            values = np.asarray(thing)
            yield "values", values.tolist() if values.dtype.hasobject else values
    elif hasattr(kind, "predict"):  # a library's fitted model
        with contextlib.suppress(Exception):
            yield "fitted", pickle.dumps(thing)


def _wrapped(thing: Any) -> Any:
    """The function inside a decorator's object, such as a property, a cache or a compiled function."""
    if isinstance(thing, property | functools.cached_property):
        return thing.fget if isinstance(thing, property) else thing.func
    return getattr(thing, "__wrapped__", None) if callable(thing) or isinstance(thing, classmethod) else None


def _class_parts(owner: type) -> Iterator[tuple[Any, Any]]:
    if is_users(owner.__module__):
        yield "bases", owner.__bases__
        skipped = ("__module__", "__doc__", "__dict__", "__weakref__", "__slotnames__", "__firstlineno__")
        yield from ((name, part) for name, part in vars(owner).items() if name not in skipped)
    elif _is_ours(owner.__module__):
        yield "source", source_digest(Path(sys.modules[owner.__module__].__file__ or ""))
    else:
        yield "name", owner.__qualname__


def _function_parts(function: types.FunctionType) -> Iterator[tuple[Any, Any]]:
    code, space = function.__code__, function.__globals__
    yield from (("code", code), ("defaults", (function.__defaults__, function.__kwdefaults__)))
    used = {name: space[name] for name in _names(code, "LOAD_GLOBAL") if name in space}
    used |= {name: sys.modules[name] for name in _names(code, "IMPORT_NAME") if name in sys.modules}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # an empty one has no contents
            used[name] = cell.cell_contents
    attributes, parts = _names(code, "LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM"), list(used.items())
    for name, part in parts:
        if isinstance(part, types.ModuleType) and is_users(part.__name__) and name.count(".") < DEEPEST // 4:
            parts += [(f"{name}.{inner}", vars(part)[inner]) for inner in attributes if inner in vars(part)]
    yield from parts
    for constant in (constant for inner in _codes(code) for constant in inner.co_consts):
        if content := file_content(constant, os.path.dirname(code.co_filename)):
            yield constant, content


def _codes(code: types.CodeType) -> list[types.CodeType]:
    """A function's code, and that of the functions inside it."""
    return [code, *(each for inner in code.co_consts if isinstance(inner, types.CodeType) for each in _codes(inner))]


@functools.lru_cache(maxsize=2**12)
def _names(code: types.CodeType, *operations: str) -> tuple[str, ...]:
    steps = (step for inner in _codes(code) for step in dis.get_instructions(inner))
    return tuple(dict.fromkeys(step.argval for step in steps if step.opname in operations))
