"""Where a match's pairs of games start."""

import itertools
import statistics
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from dtsearch_core.errors import InputError
from dtsearch_env import CHANCE, Game
from dtsearch_env.games.interface import MAX_PLIES, call, start_of, values_of
from dtsearch_env.games.selfplay import never_ends, play_out, roll, turn_of
from dtsearch_env.measuring.calibrating import calibration_for

OPENING_PLIES = 8
MOST_OPENINGS = 200_000  # that are drawn and told apart
_PILOT_GAMES, _SHARE_OF_A_GAME = 15, 6
_PATIENCE = 200  # this many draws in a row that give nothing new exhaust a length of opening


class Opening(NamedTuple):
    start: Any
    places: tuple[int, ...]  # of its moves and chance outcomes, each among those of its state
    end: Any
    seed: int | None = None  # that `Game.start` drew the start from


def random_opening(game: Game, rng: np.random.Generator, plies: int, seed: int = 0) -> Opening | None:
    """That many random moves by the players, with chance's between them. None if they leave no choice to make."""
    start = state = start_of(game, np.random.default_rng(seed))
    places: list[int] = []
    while (turn := turn_of(game, state))[1]:
        mover, moves = turn
        if not plies and (len(moves) > 1 or game.name == "othello"):
            return Opening(start, tuple(places), state, seed)
        if len(places) == MAX_PLIES:
            raise never_ends(game, state)
        places.append(roll(game, state, moves, rng) if mover == CHANCE else int(rng.integers(len(moves))))
        state, plies = call(game, "play", state, moves[places[-1]]), plies - (mover != CHANCE and plies > 0)
    return None


def othello_opening(game: Game, rng: np.random.Generator) -> Opening:
    """No game of Othello ends before its ninth ply, and two pairs seldom share an opening, so they are not compared."""
    opening = random_opening(game, rng, OPENING_PLIES)
    assert opening
    return opening


def distinct_openings(game: Game, count: int, seed: int, plies: int | None) -> list[Opening]:
    """That many random openings that end in different states, or all that a small game has.

    Unless `plies` is given, they start at a sixth of a random game's length, from 1 to 8, or at 0 in a game that
    `decides_at_start`. Whenever a length is exhausted they get a ply longer, up to half of that game.
    """
    lengths: Sequence[int] = [plies] if plies is not None else _lengths(game)
    found: dict[Any, Opening] = {}
    rngs = (np.random.default_rng([seed, draw, 1]) for draw in itertools.count())
    for length in lengths:
        misses = 0
        while len(found) < min(count, MOST_OPENINGS) and misses < _PATIENCE:
            rng, before = next(rngs), len(found)
            opening = random_opening(game, rng, length, int(rng.integers(2**63)))
            if opening:
                found.setdefault(opening.end, opening)
            misses = 0 if len(found) > before else misses + 1
    if not found:
        if plies is None:
            return distinct_openings(game, count, seed, 0)
        raise InputError(f"no player had a choice of moves after {plies} random plies of {game.name}")
    return list(found.values())


def value_of_a_draw(game: Game) -> float:
    """0, but in a game whose results run from 0 up, as a loss's 0 to a win's 1, the middle of that range."""
    bounds = game.value_range
    if bounds is None and min(values_of(game, [plies[-1].state for plies in _pilots(game)])) == 0:
        bounds = calibration_for(game).value_range
    return (bounds[0] + bounds[1]) / 2 if bounds and bounds[0] >= 0 else 0.0


def _lengths(game: Game) -> range:
    length = statistics.median_low(sum(ply.mover != CHANCE for ply in plies[:-1]) for plies in _pilots(game))
    first = 0 if game.decides_at_start or length < 2 else min(max(length // _SHARE_OF_A_GAME, 1), OPENING_PLIES)
    return range(first, max(first, length // 2) + 1)


def _pilots(game: Game) -> Iterator[list[Any]]:
    return (list(play_out(game, np.random.default_rng([3, seed]), exploration=1.0)) for seed in range(_PILOT_GAMES))
