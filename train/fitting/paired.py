"""Fitting the paired search, for a game in which a roll follows every move. It needs no oracle.

Every probe is made for the close moves of many positions. Each level then learns to predict what all the probes
say, and how far off it may be. Last, the worth of a probe is tuned by playing the search again from those records.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import minimize

from dtsearch_core.console import progress_bar
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import check_signals, stack_array
from dtsearch_core.seeds import Bits
from dtsearch_env import Calibration, Game
from dtsearch_env.backups.paired import (
    CONTENDERS,
    CONTEST,
    FEATURE_COUNT,
    LEVELS,
    MOST_OUTCOMES,
    PLIES,
    PROBES,
    WIDE,
    WIDE_REPLIES,
    next_to_expand,
    value_moves,
    weigh_level,
    write_doubt_features,
    write_mean_corrections,
)
from dtsearch_env.games.compiled import rules_of
from dtsearch_env.growth.expansion import expand, start_tree
from dtsearch_env.growth.paired_search import PAIRED, best_challenger, leader_of, paired_search
from dtsearch_env.search.tree import NODE, ROOT

# What all the probes say. The last ply has few samples, and less to add.
FINAL_WEIGHTS = np.array([1.0, 1.0, 0.55])
_FREEDOM = 3.0  # of the Student's t that stands for the change in a gap
_RIDGE, _ROUNDS, _LEAST_CHANGE = 1.0, 12, 1e-3
# What is tuned: the worth at the first three levels; a parabola in the logarithm of the later ones; the other fields of
# `WORTH`; and `shared`.
_STARTS = np.array([-6, -6, -6, -6.4, -0.5, 0, 0.7, 1.6, 0.4, 0.5, 0.8])
_STEPS = np.array([0.6, 0.6, 0.6, 0.6, 0.3, 0.1, 0.2, 0.4, 0.4, 0.5, 0.2])
_TRIALS = 500


def fit_paired(
    game: Game, calibration: Calibration, states: Sequence[Any], margin: float, costs: Sequence[float]
) -> np.ndarray:
    """An array of one `PAIRED`.

    Args:
        margin: moves that are further than this from the best leaf value are left out. It is in the game's units.
        costs: of a node, in the game's units. The search is tuned for all at once.
    """
    constants = np.zeros(1, PAIRED)
    contests, prices = probe_fully(game, calibration, states, margin)
    constants["weights"]["plies"], constants["weights"]["doubt"] = _fit_levels(contests)
    weigh_all(constants, contests)
    truths = contests["estimate"][:, :, PROBES].copy()
    falling = np.sort(costs)[::-1] / calibration.unit

    def loss(steps: np.ndarray) -> float:
        _set_tuned(constants, _STARTS + steps * _STEPS)
        totals = np.zeros((len(costs), 2))
        replay(constants, contests, prices, truths, np.log(falling), totals)
        return float(np.log(totals[:, 0] + falling * totals[:, 1] + _LEAST_CHANGE).sum())

    best = np.zeros(len(_STARTS))
    for size in (1.0, 0.5, 0.25):  # the simplex starts afresh, as it stalls on a loss that has steps
        options = {"initial_simplex": best + size * np.eye(len(best) + 1, len(best), -1), "maxfev": _TRIALS}
        best = minimize(loss, best, method="Nelder-Mead", options=options | {"adaptive": True}).x
    loss(best)
    return constants


def probe_fully(
    game: Game, calibration: Calibration, states: Sequence[Any], margin: float
) -> tuple[np.ndarray, np.ndarray]:
    """A `CONTEST` for each state that has close moves, and the nodes of each probe, by state and move."""
    rules = rules_of(game)
    search = paired_search(np.zeros(1, PAIRED), rules, calibration.model("plausible", "rich"), 0.0)
    held, room = (
        search.priority.constants,
        1 + rules.most_moves + CONTENDERS * MOST_OUTCOMES * (2 * PROBES + WIDE_REPLIES),
    )
    nodes, rows, count = np.zeros(room, NODE), rules.new_rows(room), 0
    contests, prices = np.zeros(len(states), CONTEST), np.zeros((len(states), CONTENDERS, PROBES), np.int16)
    with progress_bar("probing moves", len(states)) as advance:
        for state in states:
            rules.write(state, rows[ROOT])
            if _probe(search.kind.record, held, nodes, rows, margin / calibration.unit, prices[count]):
                contests[count], count = held["contest"][0], count + 1
            advance(1)
    return contests[:count], prices[:count]


@kernel
def _probe(
    kinds: np.ndarray, held: np.ndarray, nodes: np.ndarray, rows: np.ndarray, margin: float, prices: np.ndarray
) -> bool:
    start_tree(kinds[0], nodes, rows)
    contest = held[0].contest
    while contest.estimate[contest.count - 1, 0] < contest.estimate[0, 0] - margin:
        contest.count -= 1
    for move in range(contest.count if contest.count > 1 else 0):
        while contest.level[move] < PROBES:
            if nodes[ROOT].size + 2 > len(nodes):
                raise ValueError("the paired search is for rolls of up to 21 outcomes")
            prices[move, contest.level[move]] += 1
            expand(kinds[0], nodes, rows, next_to_expand(nodes, contest.node[move], contest.level[move]), Bits(0))
    return contest.count > 1


def _fit_levels(contests: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weights of the plies and of the doubt, from each pair of moves that has one of the best two."""
    pairs = [
        (at, one, other)
        for at, count in enumerate(contests["count"])
        for other in range(count)
        for one in range(min(other, 2))
    ]
    places = np.array(pairs, np.int64).reshape(-1, 3)
    gaps, features = np.zeros((len(pairs), PLIES)), np.zeros((len(pairs), FEATURE_COUNT))
    _describe_pairs(contests, places, PROBES, gaps, features)
    targets, plies, doubt = gaps @ FINAL_WEIGHTS, np.tile(FINAL_WEIGHTS, (LEVELS, 1)), np.zeros((LEVELS, FEATURE_COUNT))
    for level in range(PROBES):
        _describe_pairs(contests, places, level, gaps, features)
        plies[level], doubt[level] = fit_level(gaps, features, targets)
    return plies, doubt


def fit_level(gaps: np.ndarray, features: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weights of the gaps that predict the targets, and of the features that predict the log scale of the errors.

    The scale is that of a Student's t, by maximum likelihood. Both fits are drawn slightly to zero.
    """
    weights, doubt = np.zeros(gaps.shape[1]), np.zeros(features.shape[1])
    curvature = features.T @ features + _RIDGE * np.eye(len(doubt))
    for _ in range(_ROUNDS):
        errors, scales = np.abs(targets - gaps @ weights) + _LEAST_CHANGE, np.exp(features @ doubt)
        slopes = (_FREEDOM + 1) / (_FREEDOM * (scales / errors) ** 2 + 1) - 1
        doubt += np.linalg.solve(curvature, features.T @ slopes - _RIDGE * doubt)
        # Wild pairs would rule least squares, and the t's own weights would ignore the pairs that cost most.
        weighted = gaps.T / np.hypot(scales, errors / _FREEDOM)
        weights = np.linalg.solve(weighted @ gaps + _RIDGE * np.eye(len(weights)), weighted @ targets)
    return weights, doubt


@kernel
def _describe_pairs(
    contests: np.ndarray, places: np.ndarray, level: int, gaps: np.ndarray, features: np.ndarray
) -> None:
    means = stack_array(PLIES, np.float64)
    for pair in range(len(places)):
        contest, one, other = contests[places[pair, 0]], places[pair, 1], places[pair, 2]
        write_doubt_features(contest, one, other, level, features[pair])
        write_mean_corrections(contest, one, level, gaps[pair])
        write_mean_corrections(contest, other, level, means)
        for ply in range(PLIES):
            gaps[pair, ply] -= means[ply]


@kernel
def weigh_all(constants: np.ndarray, contests: np.ndarray) -> None:
    """Work out the estimates and doubts of every level, by these constants."""
    for contest in contests:
        contest.level[:] = -1
        for move in range(contest.count):
            for level in range(LEVELS):
                contest.level[move] = level
                weigh_level(constants[0].weights, contest, move)


def _set_tuned(constants: np.ndarray, tuned: np.ndarray) -> None:
    worth, first = constants["worth"], WIDE + 2
    later = np.polynomial.polynomial.polyval(np.log(np.arange(1, LEVELS - first + 1)), tuned[first : first + 3])
    worth["by_level"] = np.concatenate([tuned[:first], later])
    worth["doubt_power"], worth["gap_power"], worth["log_gap_scale"], worth["level_pair"] = tuned[-5:-1]
    constants["weights"]["shared"] = tuned[-1]


@inline_kernel
def _past_free_probes(prices: np.ndarray, level: int) -> int:
    while level < PROBES and not prices[level]:
        level += 1
    return level


@kernel
def replay(
    constants: np.ndarray,
    contests: np.ndarray,
    prices: np.ndarray,
    truths: np.ndarray,
    bars: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Search each contest from its records. For each of the falling bars, add its regret and nodes to `totals`."""
    check_signals()
    for at in range(len(contests)):
        contest, nodes, bar, best = contests[at], 0, 0, -math.inf
        for move in range(contest.count):
            contest.level[move], best = _past_free_probes(prices[at, move], 0), max(best, truths[at, move])
        while bar < len(bars):
            value_moves(constants[0].weights.shared, contest)
            leader = leader_of(contest)
            challenger, log_worth = best_challenger(constants[0].worth, contest, leader)
            while bar < len(bars) and not log_worth > bars[bar]:
                totals[bar, 0] += best - truths[at, leader]
                totals[bar, 1] += nodes
                bar += 1
            level = min(contest.level[leader], contest.level[challenger])
            for move in (leader, challenger):
                if bar < len(bars) and contest.level[move] == level:
                    nodes += prices[at, move, level]
                    contest.level[move] = _past_free_probes(prices[at, move], level + 1)
