"""The fitted backup: from a node and its two best children, a correction to the paper's backup, and a doubt.

A leaf keeps the shared evaluator's value, and a solved node its exact one. The network sees what the search has found
and how many moves there are, never the board. Values are measured in the node's own spread.
"""

import math

import numpy as np

from agents.fitted.model import CORRECTION, INPUTS, LOG_ERROR
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.dense import two_layers
from dtsearch_core.jit.machine import as_int, count_bits, stack_array
from dtsearch_env.expansion import NODE, node_type
from dtsearch_env.meta.features import write_values
from dtsearch_env.search.backup import back_up, unseen_value
from dtsearch_env.search.doubt import SETTLED, log_size
from dtsearch_env.search.tree import NO_NODE, VOC_ONLY, note_children, value_to_parent, within_range
from othello.bitboard import count_empties
from othello.plausibility import UNITS_PER_LOGIT

_BELIEF_FIELDS = [
    ("implausibility", np.float32),  # how much less plausible the move to it was than the parent's first, in logits
    ("swing", np.float32),  # its leaf value less the parent's, for the parent's mover
    ("log_size", np.float32),
    ("log_leaf_spread", np.float32),
    ("mean_value", np.float32),  # of the leaf values in its subtree
    ("line_value", np.float32),  # the leaf value at the end of its best line
    ("line_length", np.float32),
    ("correction", np.float32),  # its value less the paper's backup
    ("log_error", np.float32),  # the network's: how far it may be from its value after more search, beside a sibling
    ("log_doubt", np.float32),  # the same, as influence takes it
    ("sharpness", np.float32),  # one over that doubt
]
FITTED_NODE = node_type([(name, NODE[name]) for name in NODE.names or () if name not in VOC_ONLY] + _BELIEF_FIELDS)

_OWN, _DIFFERENCES = 11, 17  # how many inputs there are of the first two kinds
_INPUT_LIMIT, _OUTPUT_LIMIT = np.float32(6.0), 3.0
_SOLVED_LOG_DOUBT, _LOG_DOUBT_LIMIT = -3.0, 20.0
_ENDGAME = 14


@inline_kernel
def rank_children(nodes: np.ndarray, index: int) -> tuple[int, float, float]:
    """Set a node's best, second and mean. Returns the second best child, the third best value and the mean child's."""
    node = nodes[index]
    best, second, third, best_child, second_child = -np.inf, -np.inf, -np.inf, NO_NODE, NO_NODE
    values, leaf_values, solved = 0.0, 0.0, node.remaining == 0
    child = as_int(node.first_child)
    while child != NO_NODE:
        below = nodes[child]
        value = value_to_parent(below)
        values += value * below.size
        leaf_values += below.sign * below.size * below.mean_value
        solved &= below.solved
        third = max(third, min(second, value))
        if value >= best:
            best, best_child, second, second_child = value, child, best, best_child
        elif value > second:
            second, second_child = value, child
        child = as_int(below.next_sibling)
    note_children(node, best, second, best_child, solved)
    node.mean_value, node.log_size = (leaf_values + node.leaf_value) / node.size, log_size(node)
    node.line_value = nodes[best_child].sign * nodes[best_child].line_value
    node.line_length = nodes[best_child].line_length + 1
    return second_child, third, values / (node.size - 1)


@inline_kernel
def _own_inputs(node: np.record) -> tuple[float, ...]:
    empties = count_empties(node.mover, node.other)
    lateness = max(1 - empties * (1 / _ENDGAME), 0.0)
    return (
        np.float64(node.log_size),
        np.float64(node.log_leaf_spread),
        empties * (1 / 16),
        lateness,
        lateness * (empties & 1),
        node.tried * 0.5,
        count_bits(node.untried) * 0.5,
        node.plausibility_gap * (1 / UNITS_PER_LOGIT),
        abs(node.leaf_value) * (1 / 16),
        np.float64(node.swing / node.spread),
        np.float64(node.implausibility),
    )


@inline_kernel
def _differences(node: np.record, best: np.record, second: np.record, found: tuple[float, ...]) -> tuple[float, ...]:
    """In discs. An infinite one is clipped with the rest."""
    backup, third, mean_child = found
    is_open = best.first_child != NO_NODE
    return (
        node.leaf_value - backup,
        backup - node.best,
        node.best - node.second,
        node.best - third,
        unseen_value(node) - node.best,
        node.q_sd if node.remaining else 0.0,
        mean_child - node.best,
        node.line_value - node.best,
        node.mean_value - node.best,
        node.best_seen - node.best,
        best.sign * (best.leaf_value - best.value),
        best.sign * (best.mean_value - best.value),
        best.sign * np.float64(best.correction),
        np.float64(best.spread),
        best.best - best.second if is_open else 0.0,
        unseen_value(best) - best.best if is_open else 0.0,
        second.sign * (second.leaf_value - second.value),
    )


@inline_kernel
def _shape_inputs(node: np.record, best: np.record, second: np.record) -> tuple[float, ...]:
    return (
        2 / node.size,
        node.line_length * 0.4,
        1.0 * (as_int(node.line_length) & 1),
        np.float64(best.log_size),
        np.float64(best.log_error - node.log_leaf_spread),
        best.tried * 0.5,
        count_bits(best.untried) * 0.5,
        np.float64(best.implausibility),
        1.0 * (best.first_child == NO_NODE),
        np.float64(second.log_size),
        np.float64(second.log_error - node.log_leaf_spread),
        1.0 * (node.tried > 1),
    )


@inline_kernel
def read_inputs(nodes: np.ndarray, index: int, inputs: np.ndarray) -> float:
    """Write the network's inputs for a node whose children are up to date. Returns the paper's backup."""
    node = nodes[index]
    if node.first_child == NO_NODE:
        backup = node.value
        node.mean_value = node.line_value = backup
        node.log_size, node.line_length, node.log_leaf_spread = 0.0, 0.0, math.log(np.float64(node.spread))
        for place in range(_OWN, INPUTS):
            inputs[place] = 0.0
    else:
        second_child, third, mean_child = rank_children(nodes, index)
        best, second = nodes[node.best_child], nodes[node.best_child if second_child == NO_NODE else second_child]
        backup = back_up(node, node.best)[0]
        write_values(inputs, _OWN, _differences(node, best, second, (backup, third, mean_child)))
        write_values(inputs, _OWN + _DIFFERENCES, _shape_inputs(node, best, second))
    write_values(inputs, 0, _own_inputs(node))
    scale = np.float32(1) / node.spread
    for place in range(INPUTS):
        value = inputs[place] * (scale if _OWN <= place < _OWN + _DIFFERENCES else np.float32(1))
        inputs[place] = min(max(value, -_INPUT_LIMIT), _INPUT_LIMIT)
    return backup


@inline_kernel
def _run_network(fitted: np.void, inputs: np.ndarray) -> tuple[float, float]:
    outputs = two_layers(inputs, fitted["hidden_weights"], fitted["hidden_biases"], fitted["output_weights"])
    correction = outputs[CORRECTION] + fitted["output_biases"][CORRECTION]
    log_error = outputs[LOG_ERROR] + fitted["output_biases"][LOG_ERROR]
    return correction, min(max(log_error, -_OUTPUT_LIMIT), _OUTPUT_LIMIT)


@kernel
def believe(nodes: np.ndarray, fitted: np.void, index: int) -> None:
    """Set a node's value and doubt, from children that are up to date."""
    node, inputs = nodes[index], stack_array(INPUTS, np.float32)
    backup = read_inputs(nodes, index, inputs)
    if node.solved:
        node.value, node.correction, node.sharpness = backup, 0.0, SETTLED
        node.log_error = node.log_doubt = _SOLVED_LOG_DOUBT
        return
    correction, log_error = _run_network(fitted, inputs)
    node.correction = correction * node.spread if node.first_child != NO_NODE else 0.0
    node.value, node.log_error = within_range(backup + node.correction), node.log_leaf_spread + log_error
    log_doubt = node.log_error + fitted["doubt_scale"] - fitted["doubt_shrinking"] * node.log_size
    node.log_doubt = min(max(log_doubt, -_LOG_DOUBT_LIMIT), _LOG_DOUBT_LIMIT)
    node.sharpness = math.exp(-np.float64(node.log_doubt))
