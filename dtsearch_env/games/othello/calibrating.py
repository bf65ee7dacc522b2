"""Measuring the calibration of an Othello evaluator, on its own compiled games."""

import numpy as np

from dtsearch_core.errors import check_integer
from dtsearch_core.seeds import Bits, mix, seed_word
from dtsearch_env.calibration.fit import fit_regressions, fit_stages
from dtsearch_env.calibration.sampling import Plies
from dtsearch_env.calibration.statistics import Calibration, blank_calibration
from dtsearch_env.games.othello.hooks import as_rows
from dtsearch_env.growth.rules import Rules
from othello.evaluator import Evaluator
from othello.search.selfplay import MAX_PLIES, play_games

DEFAULT_GAMES, MAX_GAMES = 200, 200_000
_REGRESSION_GAMES = 4_000
# Searches mostly expand good moves, but not only, and these games are meant to look the same.
_SEARCH_DEPTH, _EXPLORATION = 1, 0.15


def measure(evaluator: Evaluator, rules: Rules, games: int = DEFAULT_GAMES, seed: int = 0) -> Calibration:
    positions = sample_games(evaluator, check_integer("games", games, 50, MAX_GAMES), seed_word(seed))
    calibration = blank_calibration(evaluator_fingerprint=evaluator.fingerprint)
    for empties in range(1, MAX_PLIES + 1):
        at_stage = positions[:, MAX_PLIES - empties]
        if len(states := as_rows(at_stage[at_stage["mover"] != 0])):
            fit_stages(calibration, rules, states, slice(empties, empties + 1))
    # The first plies have a handful of positions, which say nothing about others with as many empty squares.
    calibration.spread[MAX_PLIES - 4 :] = calibration.spread[MAX_PLIES - 5]
    fit_regressions(calibration, rules, plies_of(positions[:_REGRESSION_GAMES]))
    return calibration


def sample_games(evaluator: Evaluator, games: int, seed: Bits) -> np.ndarray:
    return play_games(evaluator, games, seed, _SEARCH_DEPTH, _EXPLORATION)


def plies_of(games: np.ndarray, seed: int = 0) -> Plies:
    """Every move of some games that leads to an unfinished position."""
    game, ply = np.nonzero(games["mover"][:, 1:])
    before, after = games[game, ply], games[game, ply + 1]
    placed = (after["mover"] | after["other"]) ^ (before["mover"] | before["other"])
    seeds = np.array([mix(Bits(seed), number) for number in range(len(games))], Bits)
    return Plies(as_rows(before), np.bitwise_count(placed - Bits(1)).astype(np.int64), seeds[game])
