"""A game's fingerprint: a key that changes with its code, its parameters and its weights.

It has two sources. One is all that can be reached from the game: attributes, methods, and the globals and closures
that these use. The other is how the game behaves in a few fixed playouts, which catches what cannot be reached, such as
a file of weights. Whatever those playouts change is a counter or a memo, and is left out.
"""

import contextlib
import functools
import hashlib
import itertools
import sys
import sysconfig
import types
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dtsearch_core.jit.cache import source_digest
from dtsearch_env.games.contract import check_declarations, check_one_game
from dtsearch_env.games.interface import CHANCE, Game, call, values_of, weights_of
from dtsearch_env.games.selfplay import play_out

_PLAYOUTS, _PLIES = 3, 40
_DEEPEST, _MOST_ITEMS = 12, 100_000
_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")})
_OURS = ("dtsearch_env.", "dtsearch_core.", "othello.")
_PLAIN = (bool, int, float, complex, str, bytes, type(None), range, np.generic, Path)

_changeable: dict[int, set[str]] = {}  # by the id of a live game: the places that its playouts have changed


def fingerprint(game: Game) -> str:
    """Two digests, of the behaviour and of all that can be reached. A game is checked, briefly, when first seen."""
    before = dict(_places(game, "game", 0, set()))
    if id(game) not in _changeable:
        check_declarations(game)
        check_one_game(game, [0, 0])
        _changeable[id(game)] = set()
        weakref.finalize(game, _changeable.pop, id(game), None)
    behaviour = _behaviour(game)
    after, changeable = dict(_places(game, "game", 0, set())), _changeable[id(game)]
    changeable |= {place for place in before.keys() | after.keys() if before.get(place) != after.get(place)}
    steady = sorted(digest for place, digest in after.items() if place not in changeable)
    rounded = [f"{item:.3g}" if isinstance(item, float) else item for item in behaviour]
    return "-".join(hashlib.sha256(repr(part).encode()).hexdigest()[:12] for part in (rounded, (steady, behaviour)))


def behaves_as(game: Game, other: str | None) -> bool:
    """Whether another fingerprint is of a game that behaves alike, though its code may differ."""
    return fingerprint(game).partition("-")[0] == str(other).partition("-")[0]


def _behaviour(game: Game) -> list[Any]:
    seen: list[Any] = []
    for seed in range(_PLAYOUTS):
        plies = list(itertools.islice(play_out(game, np.random.default_rng(seed), exploration=1.0), _PLIES))
        seen += values_of(game, [ply.state for ply in plies])
        seen += [(ply.mover, len(ply.moves), float(call(game, "phase", ply.state))) for ply in plies]
        for ply in plies[::8]:
            if ply.moves:
                seen += weights_of(game, "chances" if ply.mover == CHANCE else "priors", ply.state, ply.moves).tolist()
    return seen


def is_users(module_name: str | None) -> bool:
    """Whether code may have been edited, as a library's has not."""
    file = getattr(sys.modules.get(module_name or ""), "__file__", None)
    is_built_in = module_name in sys.builtin_module_names
    return not (is_built_in or f"{module_name}.".startswith(_OURS) or (file and file.startswith(_LIBRARIES)))


def _places(thing: Any, place: str, depth: int, visited: set[int]) -> Iterator[tuple[str, str]]:
    """A digest for each piece of data or code that can be reached from `thing`, with the names that lead to it."""
    if (plain := plain_content(thing)) is not None:
        yield place, hashlib.sha256(place.encode() + plain).hexdigest()
    elif depth < _DEEPEST and id(thing) not in visited:
        visited.add(id(thing))
        for name, part in parts_of(thing):
            yield from _places(part, f"{place}.{name}", depth + 1, visited)


def plain_content(thing: Any, depth: int = 0) -> bytes | None:
    """The content of data that holds no code, or None."""
    if isinstance(thing, _PLAIN):
        return repr(thing).encode()
    if isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
        return hashlib.sha256(thing.tobytes()).digest()
    if hasattr(type(thing), "detach") and hasattr(type(thing), "cpu"):  # a torch tensor
        return plain_content(thing.detach().cpu().double().numpy())
    if isinstance(thing, types.CodeType):
        return repr([thing.co_code, thing.co_names, *map(plain_content, thing.co_consts)]).encode()
    if isinstance(thing, dict | list | tuple | set | frozenset) and depth < _DEEPEST:
        items = itertools.islice(thing.items() if isinstance(thing, dict) else thing, _MOST_ITEMS)
        parts = [plain_content(item, depth + 1) for item in items]
        if None not in parts:
            return repr(sorted(parts) if isinstance(thing, set | frozenset) else parts).encode()  # type: ignore[type-var]
    return None


def parts_of(thing: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(thing, dict):
        yield from ((key if isinstance(key, str) else number, item) for number, (key, item) in enumerate(thing.items()))
    elif isinstance(thing, list | tuple):
        yield from enumerate(thing[:_MOST_ITEMS])
    elif isinstance(thing, types.FunctionType):
        yield from _function_parts(thing) if is_users(thing.__module__) else [("name", thing.__qualname__)]
    elif isinstance(thing, type):
        yield from _class_parts(thing)
    elif isinstance(thing, types.ModuleType):
        file = getattr(thing, "__file__", None)
        if is_users(thing.__name__) and file and Path(file).is_file():
            yield "source", Path(file).read_bytes()
    elif isinstance(thing, types.MethodType):
        yield from (("function", thing.__func__), ("self", thing.__self__))
    elif isinstance(thing, functools.partial):
        yield from (("function", thing.func), ("arguments", thing.args), ("keywords", thing.keywords))
    elif wrapped := getattr(thing, "fget", None) if isinstance(thing, property) else _wrapped(thing):
        yield "function", wrapped
    else:
        yield "class", type(thing)
        if isinstance(thing, Game) or is_users(type(thing).__module__):
            yield from ((name, part) for name, part in getattr(thing, "__dict__", {}).items() if name != "_rules")
        elif callable(getattr(type(thing), "state_dict", None)):
            yield from thing.state_dict().items()


def _wrapped(thing: Any) -> Any:
    """The function inside a decorator's object, such as a cache, a static method or a compiled function."""
    return getattr(thing, "__wrapped__", None) if callable(thing) or isinstance(thing, classmethod) else None


def _class_parts(owner: type) -> Iterator[tuple[Any, Any]]:
    if is_users(owner.__module__):
        yield "bases", owner.__bases__
        skipped = ("__module__", "__doc__", "__dict__", "__weakref__", "__slotnames__", "__firstlineno__")
        yield from ((name, part) for name, part in vars(owner).items() if name not in skipped)
    elif owner.__module__.startswith(_OURS):
        yield "source", source_digest(Path(sys.modules[owner.__module__].__file__ or ""))
    else:
        yield "name", owner.__qualname__


def _function_parts(function: types.FunctionType) -> Iterator[tuple[Any, Any]]:
    yield from (("code", function.__code__), ("defaults", (function.__defaults__, function.__kwdefaults__)))
    for number, cell in enumerate(function.__closure__ or ()):
        with contextlib.suppress(ValueError):  # an empty one has no contents
            yield number, cell.cell_contents
    codes = [function.__code__]
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, types.CodeType)]
        yield from ((name, function.__globals__[name]) for name in code.co_names if name in function.__globals__)
