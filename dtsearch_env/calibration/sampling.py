"""Measuring successors: the observations that a calibration is fitted to and checked on."""

from typing import NamedTuple

import numpy as np

from dtsearch_core.jit import kernel
from dtsearch_core.jit.compiler import Kernel
from dtsearch_core.jit.machine import as_int, check_signals, stack_record
from dtsearch_core.seeds import Bits
from dtsearch_env.growth.expansion import expand, make_child, plant_root
from dtsearch_env.growth.kind import NoInfluence, TreeKind
from dtsearch_env.growth.q_model import (
    FEATURE_COUNT,
    leaf_value,
    luck_bin,
    q_features,
    regression_cell,
    table_cell,
    usual_spread,
    volatility,
)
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


# A state, seen one ply deeper: its column in the tables, whose turn it is, and the change in its value
# over its volatility.
CHANGE = np.dtype([("column", np.int64), ("turn", np.int64), ("gain", np.float64)])

# A chance node just before one more of its outcomes is seen: the luck so far and the luck of all, in spreads.
ROLL = np.dtype([("bin", np.int64), ("seen", np.float64), ("whole", np.float64)])

# A decision, and its two best moves seen one ply deeper.
PAIR = np.dtype(
    [
        ("moves", np.int64),
        ("rank", np.int64),  # how many moves are more plausible than the best
        ("gain", np.float64),
        ("change", np.float64, 2),  # for the decision's player
        ("spread", np.float64, 2),  # 0 where the game is over
    ]
)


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


def leading_pairs(rules: Rules, q_model: np.ndarray, states: np.ndarray) -> np.ndarray:
    """A `PAIR` for each state in which a player has a choice."""
    pairs = np.zeros(len(states), PAIR)
    _measure_pairs(rules.record[0], q_model[0], states, rules.new_rows(3), pairs)
    return pairs[pairs["moves"] > 0]


def expansion_stages(rules: Rules, q_model: np.ndarray, plies: Plies) -> np.ndarray:
    """Expand the decision after each ply as a search would, and record every `STAGE`."""
    return _recorded(_record_decisions, STAGE, rules, q_model, plies)


def rolling_stages(rules: Rules, q_model: np.ndarray, plies: Plies) -> np.ndarray:
    """Expand the chance node after each ply likewise, and record every `ROLL`."""
    return _recorded(_record_rolls, ROLL, rules, q_model, plies)


def _recorded(record: Kernel, dtype: np.dtype, rules: Rules, q_model: np.ndarray, plies: Plies) -> np.ndarray:
    kind, size = TreeKind(rules, q_model, influence=NoInfluence()), 2 + rules.nodes_a_step * MAX_MOVES
    stages = np.zeros(_count_replies(rules.record[0], plies, rules.new_rows(1)), dtype)
    return stages[: record(kind.record[0], np.zeros(size, NODE), rules.new_rows(size), plies, stages)]


@kernel
def _best_successor(rules: np.record, q_model: np.record, state: np.record, child: np.record) -> float:
    moves, best = stack_record(MOVES), -np.inf
    list_moves(rules, state, moves)
    for place in range(state.count):
        play(rules, state, moves.codes[place], child)
        best = max(best, sign_between(state, child) * leaf_value(q_model, rules, child))
    return best


@kernel
def _change(rules: np.record, q_model: np.record, state: np.record, spare: np.ndarray) -> float:
    """How a state's value changes when it is seen one ply deeper."""
    moves, child, grandchild = stack_record(MOVES), state_at(spare, 0), state_at(spare, 1)
    own, gain = leaf_value(q_model, rules, state), 0.0
    if state.turn != CHANCE_TURN:
        return _best_successor(rules, q_model, state, child) - own
    list_moves(rules, state, moves)
    score_moves(rules, state, moves)
    for place in range(state.count):
        play(rules, state, moves.codes[place], child)
        is_free = child.turn == FREE_DECISION and child.count > 0
        value = _best_successor(rules, q_model, child, grandchild) if is_free else leaf_value(q_model, rules, child)
        gain += moves.scores[place] * (sign_between(state, child) * value - own)
    return gain


@kernel
def _measure_changes(
    rules: np.record, q_model: np.record, states: np.ndarray, spare: np.ndarray, changes: np.ndarray
) -> None:
    for number in range(len(states)):
        check_signals()
        state, change = state_at(states, number), changes[number]
        change.column, change.turn = table_cell(q_model, state)[1], state.turn
        change.gain = _change(rules, q_model, state, spare) / volatility(state)


@kernel
def _measure_pairs(
    rules: np.record, q_model: np.record, states: np.ndarray, spare: np.ndarray, pairs: np.ndarray
) -> None:
    moves, child = stack_record(MOVES), state_at(spare, 2)
    for number in range(len(states)):
        check_signals()
        state, pair = state_at(states, number), pairs[number]
        if state.turn == CHANCE_TURN or state.count < 2:
            continue
        list_moves(rules, state, moves)
        score_moves(rules, state, moves)
        best = second = (-np.inf, np.float32(0), 0)  # a value, a score and a place
        for place in range(state.count):
            play(rules, state, moves.codes[place], child)
            found = sign_between(state, child) * leaf_value(q_model, rules, child), moves.scores[place], place
            best, second = (found, best) if found > best else (best, found) if found > second else (best, second)
        pair.moves, pair.gain = state.count, best[0] - leaf_value(q_model, rules, state)
        for place in range(state.count):
            pair.rank += moves.scores[place] > best[1]
        for side, place in enumerate((best[2], second[2])):
            play(rules, state, moves.codes[place], child)
            if child.count:
                pair.change[side] = sign_between(state, child) * _change(rules, q_model, child, spare)
                pair.spread[side] = usual_spread(q_model, child)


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
def _after_ply(kind: np.record, nodes: np.ndarray, rows: np.ndarray, plies: Plies, ply: int) -> int:
    check_signals()
    copy_row(plies.states[ply], rows[ROOT])
    plant_root(kind, nodes, rows)
    return make_child(kind, nodes, rows, as_int(ROOT), plies.moves[ply])


@kernel
def _record_decisions(kind: np.record, nodes: np.ndarray, rows: np.ndarray, plies: Plies, stages: np.ndarray) -> int:
    count = 0
    for ply in range(len(plies.moves)):
        index = _after_ply(kind, nodes, rows, plies, ply)
        if not nodes[index].is_chance:
            count += _record_node(kind, nodes, rows, index, plies.seeds[ply], stages[count:])
    return count


@kernel
def _record_rolls(kind: np.record, nodes: np.ndarray, rows: np.ndarray, plies: Plies, rolls: np.ndarray) -> int:
    count = 0
    for ply in range(len(plies.moves)):
        index, first = _after_ply(kind, nodes, rows, plies, ply), count
        node = nodes[index]
        while node.is_chance and node.remaining:
            rolls[count].bin, rolls[count].seen, count = luck_bin(node), node.seen_luck / node.spread, count + 1
            expand(kind, nodes, rows, index, plies.seeds[ply])
        for roll in range(first, count):
            rolls[roll].whole = node.seen_luck / node.spread
    return count
