"""Quick, varied games of any `Game` against itself: the sample that it is checked and measured on."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from dtsearch_env.games.compiled import has_priors
from dtsearch_env.games.interface import (
    CHANCE,
    MAX_PLIES,
    Game,
    GameError,
    call,
    checked_moves,
    fault,
    shorten,
    start_of,
    values_of,
    weights_of,
)

_EXPLORATION = 0.15
_CANDIDATES = 4


class Ply(NamedTuple):
    state: Any
    mover: int
    moves: Sequence[Any]  # none in the last ply of a game
    place: int  # of the move that was played


def turn_of(game: Game, state: Any) -> tuple[int, list[Any]]:
    """The checked mover and moves."""
    moves = checked_moves(game, state, call(game, "moves", state))
    mover = call(game, "mover", state) if moves else 0
    if mover not in (0, 1, CHANCE):
        raise fault(game, "mover", state, f"returned {shorten(repr(mover))}, not 0, 1 or CHANCE")
    return int(mover), moves


def roll(game: Game, state: Any, moves: Sequence[Any], rng: np.random.Generator) -> int:
    """The place of a chance outcome, drawn by its probability."""
    chances = weights_of(game, "chances", state, moves)
    return min(int(np.searchsorted(chances.cumsum(), rng.random(), "right")), len(moves) - 1)


def never_ends(game: Game, state: Any) -> GameError:
    return fault(game, "moves", state, f"is still not empty after {MAX_PLIES:,} plies, so the game may never end")


def play_out(game: Game, rng: np.random.Generator, exploration: float | None = None) -> Iterator[Ply]:
    """Each side plays the best of a few moves by the evaluator, and with chance `exploration` any move."""
    state, ranks_moves = start_of(game, rng), has_priors(game)
    exploration = _EXPLORATION if exploration is None else exploration
    for _ in range(MAX_PLIES + 1):
        mover, moves = turn_of(game, state)
        if mover == CHANCE:
            place = roll(game, state, moves, rng)
        elif len(moves) < 2 or rng.random() < exploration:
            place = int(rng.integers(len(moves) or 1))
        else:
            logits = np.log(weights_of(game, "priors", state, moves) + 1e-9) if ranks_moves else 0.0
            places = np.argsort(-logits - rng.gumbel(size=len(moves)))[:_CANDIDATES].tolist()
            values = values_of(game, [call(game, "play", state, moves[place]) for place in places])
            place = places[int(np.argmin(values) if mover else np.argmax(values))]
        yield Ply(state, mover, moves, place)
        if not moves:
            return
        state = call(game, "play", state, moves[place])
    raise never_ends(game, state)
