"""A game's fingerprint: a key that changes with its code, its parameters and its weights.

It has two sources. One is all that can be reached from the game. The other is how the game behaves in a few fixed
playouts, which catches what cannot be reached, such as weights inside a library's native object. Whatever those
playouts change is a counter or a memo, and is left out.
"""

import hashlib
import itertools
import types
import weakref
from collections.abc import Iterator
from typing import Any

import numpy as np

from dtsearch_env.games.contract import check_declarations, check_one_game
from dtsearch_env.games.interface import CHANCE, Game, call, values_of, weights_of
from dtsearch_env.games.selfplay import play_out
from dtsearch_env.measuring.reach import DEEPEST, file_content, installed_games, is_users, parts_of, plain_content

_PLAYOUTS, _PLIES = 3, 40
_FEW_KEYS = 64
_FIRST_SEED = [2**32, 0]  # not one of `check_game`'s, whose states a memo may already hold

Place = tuple[Any, ...]  # the names that lead from the game to a piece of data or code

_checked: set[int] = set()  # the ids of live games
# By the class, since its games may share a memo that only the first of them fills.
_changeable: "weakref.WeakKeyDictionary[type, set[Place]]" = weakref.WeakKeyDictionary()


def fingerprint(game: Game) -> str:
    """Two digests, of the behaviour and of all that can be reached. A game is checked, briefly, when first seen."""
    owners = (owner.__module__ for owner in type(game).__mro__ if issubclass(owner, Game))
    installed_games.update(module.partition(".")[0] for module in owners if not is_users(module))
    changeable, before = _changeable.setdefault(type(game), set()), _reach(game)
    if id(game) not in _checked:
        check_declarations(game)
        check_one_game(game, _FIRST_SEED)
        _checked.add(id(game))
        weakref.finalize(game, _checked.discard, id(game))
        unused, before = before, _reach(game)
        # What was None, or not there, has been loaded on first use.
        changeable |= {
            place for place, content in unused.items() if content != b"None" and before.get(place) != content
        }
    behaviour, after = _behaviour(game), _reach(game)
    changeable |= {place for place in before.keys() | after.keys() if before.get(place) != after.get(place)}
    steady = sorted(
        repr(entry) for entry in after.items() if changeable.isdisjoint(itertools.accumulate(zip(entry[0])))
    )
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


def _reach(game: Game) -> dict[Place, bytes]:
    return dict(_places(game, (), {}))


def _places(thing: Any, place: Place, visited: dict[int, Any]) -> Iterator[tuple[Place, bytes]]:
    """The content of each piece of data or code that can be reached from `thing`, or a digest of it."""
    is_settings = isinstance(thing, dict) and len(thing) <= _FEW_KEYS and all(isinstance(key, str) for key in thing)
    if not is_settings and (plain := plain_content(thing)) is not None:  # else one counter would hide its neighbours
        plain += file_content(thing) or b""
        yield place, plain if len(plain) < 64 else hashlib.sha256(plain).digest()
    elif len(place) < 2 * DEEPEST and id(thing) not in visited:
        visited[id(thing)] = thing  # which keeps its id from being used again
        if isinstance(thing, dict | list):  # once this changes, all its items are left out
            yield place, str(len(thing)).encode()
        kind = plain_content(thing.__code__) if isinstance(thing, types.FunctionType) else type(thing).__name__.encode()
        inside = (*place, hashlib.sha256(kind or b"").hexdigest()[:8])
        for name, part in parts_of(thing):
            yield from _places(part, (*inside, name), visited)
