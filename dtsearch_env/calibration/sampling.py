"""Measuring successors: the observations that a calibration is fitted to and checked on."""

from typing import NamedTuple

import numpy as np

from dtsearch_core.jit import kernel
from dtsearch_core.jit.machine import check_signals, count_bits, lowest_bit
from dtsearch_core.seeds import mix
from dtsearch_env.calibration.model import FEATURE_COUNT, q_features, regression_cell
from dtsearch_env.expansion import add_child, expand, leaf_value, new_tree, plant_root
from dtsearch_env.search.tree import ROOT, value_to_parent
from othello.bitboard import NONE, SQUARES, Bits, advance, drop_lowest, legal_moves
from othello.evaluator import Evaluator
from othello.search.selfplay import play_games

# Searches mostly expand good moves, but not only, and these games are meant to look the same.
_SEARCH_DEPTH = 1
_EXPLORATION = 0.15

# A node just before one more of its successors is evaluated. Values are the children's as leaves, in discs.
STAGE = np.dtype(
    [
        ("features", np.float32, (FEATURE_COUNT,)),
        ("leaf_value", np.float32),
        ("spread", np.float32),
        ("value", np.float32),  # backed up from what has been seen
        ("q_mean", np.float32),
        ("q_sd", np.float32),
        ("best_seen", np.float32),
        ("best_unseen", np.float32),
        ("phase", np.int8),
        ("rank", np.int8),
        ("tried", np.int8),
        ("draws", np.int8),
    ],
    align=True,
)


class BestSuccessors(NamedTuple):
    counts: np.ndarray
    gains: np.ndarray  # the best successor's leaf value less the position's own


def sample_games(evaluator: Evaluator, games: int, seed: Bits) -> np.ndarray:
    return play_games(evaluator, games, seed, _SEARCH_DEPTH, _EXPLORATION)


def best_successors(model: np.void, evaluator: Evaluator, positions: np.ndarray) -> BestSuccessors:
    positions = positions[positions["mover"] != 0]
    found = BestSuccessors(np.zeros(len(positions), np.int64), np.zeros(len(positions)))
    _measure_best(model, evaluator.knowledge, positions, *found)
    return found


def expansion_stages(model: np.void, evaluator: Evaluator, games: np.ndarray, seed: Bits) -> np.ndarray:
    """Expand each position of the games as a search would, and record every stage."""
    stages = np.zeros(_count_moves(games), STAGE)
    count = _record_games(new_tree(2 * SQUARES), model, evaluator.knowledge, games, seed, stages)
    return stages[:count]


@kernel
def _measure_best(
    model: np.void, knowledge: np.void, positions: np.ndarray, counts: np.ndarray, gains: np.ndarray
) -> None:
    for number in range(len(positions)):
        mover, other = positions[number].mover, positions[number].other
        moves = rest = legal_moves(mover, other)
        best = -np.inf
        while rest != NONE:
            next_mover, next_other, replies, sign = advance(mover, other, lowest_bit(rest))
            best = max(best, sign * leaf_value(model, knowledge, next_mover, next_other, replies))
            rest = drop_lowest(rest)
        counts[number], gains[number] = count_bits(moves), best - leaf_value(model, knowledge, mover, other, moves)


@kernel
def _count_moves(games: np.ndarray) -> int:
    total = 0
    for game in range(games.shape[0]):
        for ply in range(games.shape[1]):
            total += count_bits(legal_moves(games[game, ply].mover, games[game, ply].other))
    return total


@kernel
def _record_node(
    nodes: np.ndarray, model: np.void, knowledge: np.void, index: int, seed: Bits, stages: np.ndarray, first: int
) -> int:
    node = nodes[index]
    end = first
    while node.remaining:
        stage = stages[end]
        features = q_features(node)
        for feature in range(FEATURE_COUNT):
            stage.features[feature] = features[feature]
        stage.phase, stage.rank = regression_cell(node)
        stage.leaf_value, stage.spread, stage.value, stage.best_seen = (
            node.leaf_value,
            node.spread,
            node.value,
            node.best,
        )
        stage.q_mean, stage.q_sd, stage.tried, stage.draws = node.q_mean, node.q_sd, node.tried, node.remaining
        stage.best_unseen = value_to_parent(nodes[expand(nodes, model, knowledge, index, seed)])
        end += 1
    for later in range(end - 1, first, -1):
        stages[later - 1].best_unseen = max(stages[later - 1].best_unseen, stages[later].best_unseen)
    return end


@kernel
def _record_games(
    nodes: np.ndarray, model: np.void, knowledge: np.void, games: np.ndarray, seed: Bits, stages: np.ndarray
) -> int:
    count = 0
    for game in range(games.shape[0]):
        check_signals()
        for ply in range(1, games.shape[1]):
            before, after = games[game, ply - 1], games[game, ply]
            if after.mover == NONE:
                break
            plant_root(nodes, model, knowledge, before.mover, before.other)
            square = lowest_bit((after.mover | after.other) ^ (before.mover | before.other))
            index = add_child(nodes, model, knowledge, ROOT, square)
            count = _record_node(nodes, model, knowledge, index, mix(seed, game), stages, count)
    return count
