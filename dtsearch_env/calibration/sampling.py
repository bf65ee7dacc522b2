"""Measuring successors: the observations that a calibration is fitted to and checked on."""

from typing import NamedTuple

import numpy as np

from dtsearch_core.jit import kernel
from dtsearch_core.jit.machine import as_int, check_signals, stack_record
from dtsearch_core.seeds import Bits
from dtsearch_env.growth.expansion import expand, make_child, plant_root
from dtsearch_env.growth.kind import NoInfluence, TreeKind
from dtsearch_env.growth.q_model import FEATURE_COUNT, leaf_value, q_features, regression_cell, table_cell
from dtsearch_env.growth.rules import (
    CHANCE_TURN,
    FREE_DECISION,
    MAX_MOVES,
    MOVES,
    Rules,
    copy_row,
    list_moves,
    play,
    score_moves,
    sign_between,
    state_at,
)
from dtsearch_env.search.tree import NODE, ROOT, value_to_parent

# A node just before one more of its successors is evaluated. Values are the children's as leaves, in tree units.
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
        ("tried", np.int16),
        ("draws", np.int16),
    ],
    align=True,
)


# A state, seen one ply deeper: its column in the tables, the change in its value, and the mean square of one outcome's.
CHANGE = np.dtype([("column", np.int64), ("gain", np.float64), ("luck", np.float64)])


class Plies(NamedTuple):
    """Moves of sample games, as rows of the states before them. Each has a seed for the order of the replies."""

    states: np.ndarray
    moves: np.ndarray
    seeds: np.ndarray


def one_ply_changes(rules: Rules, q_model: np.ndarray, states: np.ndarray) -> np.ndarray:
    """A `CHANGE` for each of some unfinished states, given as rows."""
    changes = np.zeros(len(states), CHANGE)
    _measure_changes(rules.record[0], q_model[0], states, rules.new_rows(2), changes)
    return changes


def expansion_stages(rules: Rules, q_model: np.ndarray, plies: Plies) -> np.ndarray:
    """Expand the decision after each ply as a search would, and record every stage."""
    kind = TreeKind(rules, q_model, influence=NoInfluence())
    nodes, rows = np.zeros(MAX_MOVES + 2, NODE), rules.new_rows(MAX_MOVES + 2)
    stages = np.zeros(_count_replies(rules.record[0], plies, rules.new_rows(1)), STAGE)
    return stages[: _record_plies(kind.record[0], nodes, rows, plies, stages)]


@kernel
def _best_successor(rules: np.record, q_model: np.record, state: np.record, child: np.record) -> float:
    moves, best = stack_record(MOVES), -np.inf
    list_moves(rules, state, moves)
    for place in range(state.count):
        play(rules, state, moves.codes[place], child)
        best = max(best, sign_between(state, child) * leaf_value(q_model, rules, child))
    return best


@kernel
def _measure_changes(
    rules: np.record, q_model: np.record, states: np.ndarray, spare: np.ndarray, changes: np.ndarray
) -> None:
    moves, child, grandchild = stack_record(MOVES), state_at(spare, 0), state_at(spare, 1)
    for number in range(len(states)):
        state, change = state_at(states, number), changes[number]
        change.column, own = table_cell(q_model, state)[1], leaf_value(q_model, rules, state)
        if state.turn != CHANCE_TURN:
            change.gain = _best_successor(rules, q_model, state, child) - own
            continue
        list_moves(rules, state, moves)
        score_moves(rules, state, moves)
        for place in range(state.count):
            play(rules, state, moves.codes[place], child)
            is_free = child.turn == FREE_DECISION and child.count > 0
            value = _best_successor(rules, q_model, child, grandchild) if is_free else leaf_value(q_model, rules, child)
            surprise = sign_between(state, child) * value - own
            change.gain += moves.scores[place] * surprise
            change.luck += moves.scores[place] * surprise**2


@kernel
def _count_replies(rules: np.record, plies: Plies, spare: np.ndarray) -> int:
    total, child = 0, state_at(spare, 0)
    for ply in range(len(plies.moves)):
        play(rules, state_at(plies.states, ply), plies.moves[ply], child)
        total += child.count
    return total


@kernel
def _record_node(
    kind: np.record, nodes: np.ndarray, rows: np.ndarray, index: int, seed: Bits, stages: np.ndarray
) -> int:
    node, end = nodes[index], 0
    while node.remaining:
        stage = stages[end]
        features = q_features(node, state_at(rows, index))
        for feature in range(FEATURE_COUNT):
            stage.features[feature] = features[feature]
        stage.phase, stage.rank = regression_cell(node)
        stage.leaf_value, stage.spread = node.leaf_value, node.spread
        stage.value, stage.best_seen = node.value, node.best
        stage.q_mean, stage.q_sd, stage.tried, stage.draws = node.q_mean, node.q_sd, node.tried, node.remaining
        stage.best_unseen = value_to_parent(nodes[expand(kind, nodes, rows, index, seed)])
        end += 1
    for later in range(end - 1, 0, -1):
        stages[later - 1].best_unseen = max(stages[later - 1].best_unseen, stages[later].best_unseen)
    return end


@kernel
def _record_plies(kind: np.record, nodes: np.ndarray, rows: np.ndarray, plies: Plies, stages: np.ndarray) -> int:
    count = 0
    for ply in range(len(plies.moves)):
        check_signals()
        copy_row(plies.states[ply], rows[ROOT])
        plant_root(kind, nodes, rows)
        index = make_child(kind, nodes, rows, as_int(ROOT), plies.moves[ply])
        if not nodes[index].is_chance:
            count += _record_node(kind, nodes, rows, index, plies.seeds[ply], stages[count:])
    return count
