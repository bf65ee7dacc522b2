"""The fitted backup: from a node and its two best children, a correction to the paper's backup, and a doubt.

A leaf keeps the shared evaluator's value, and a solved node its exact one. The network sees what the search has found
and how many moves there are, never the board. Values are measured in the node's own spread.
"""

import math

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.dense import two_layers
from dtsearch_core.jit.machine import as_int, stack_array, write_values
from dtsearch_env.search.backup import back_up, unseen_value
from dtsearch_env.search.doubt import SETTLED, log_size
from dtsearch_env.search.parts import UPDATE, Part, record_of
from dtsearch_env.search.tree import GAP_UNITS, NO_NODE, ROOT, note_children, value_to_parent, within_range

INPUTS, UNITS = 40, 32
CORRECTION, LOG_ERROR = range(2)  # the network's outputs
# How far a node's value is drawn towards its static value, the end of its best line and its subtree's mean: a share,
# and what the subtree's size adds to it. The network is fitted to predict values, and these are tuned to win games.
PULLS = ("static_pull", "line_pull", "mean_pull")
FOR_GAMES = (*PULLS, "proves_wins")  # which a model's file does not hold
NETWORK = np.dtype(
    [
        ("hidden_weights", np.float32, (INPUTS, UNITS)),
        ("hidden_biases", np.float32, (UNITS,)),
        ("output_weights", np.float32, (2, UNITS)),
        ("output_biases", np.float32, (2,)),
        # The doubt that influence goes by, against the network's:
        ("doubt_scale", float),
        ("doubt_shrinking", float),
        *((name, float, (2,)) for name in PULLS),
        ("proves_wins", bool),  # one proven win solves a node, by whatever margin
    ],
    align=True,
)

_OWN, _DIFFERENCES = 11, 17  # how many inputs there are of the first two kinds
_INPUT_LIMIT, _OUTPUT_LIMIT = np.float32(6.0), 3.0
_SOLVED_LOG_DOUBT, _LOG_DOUBT_LIMIT = -3.0, 20.0
_ENDGAME = 14
_PULLED_TO, _LARGE_LOG_SIZE = (_OWN, _OWN + 7, _OWN + 8), 7.0  # the inputs that `PULLS` weigh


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
    empties = as_int(node.stage)
    lateness = max(1 - empties * (1 / _ENDGAME), 0.0)
    return (
        np.float64(node.log_size),
        np.float64(node.log_leaf_spread),
        empties * (1 / 16),
        lateness,
        lateness * (empties & 1),
        node.tried * 0.5,
        node.untried * 0.5,
        node.plausibility_gap * (1 / GAP_UNITS),
        abs(node.leaf_value) * (1 / 16),
        np.float64(node.swing / node.spread),
        np.float64(node.implausibility),
    )


@inline_kernel
def _differences(node: np.record, best: np.record, second: np.record, found: tuple[float, ...]) -> tuple[float, ...]:
    """An infinite one is clipped with the rest."""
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
        best.untried * 0.5,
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
        node.log_size, node.line_length, node.log_leaf_spread = 0.0, 0, math.log(np.float64(node.spread))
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
def _run_network(network: np.record, inputs: np.ndarray) -> tuple[float, float]:
    outputs = two_layers(inputs, network["hidden_weights"], network["hidden_biases"], network["output_weights"])
    correction = outputs[CORRECTION] + network["output_biases"][CORRECTION]
    log_error = outputs[LOG_ERROR] + network["output_biases"][LOG_ERROR]
    return correction, min(max(log_error, -_OUTPUT_LIMIT), _OUTPUT_LIMIT)


@inline_kernel
def _pulled(network: np.record, node: np.record, inputs: np.ndarray) -> float:
    largeness, total = min(node.log_size / _LARGE_LOG_SIZE, 1.0), 0.0
    for number, pull in enumerate((network["static_pull"], network["line_pull"], network["mean_pull"])):
        total += (pull[0] + pull[1] * largeness) * inputs[_PULLED_TO[number]]
    return total


@inline_kernel
def _take_a_proven_win(nodes: np.ndarray, node: np.record) -> None:
    """If a child is proven to win, solve the node by the widest such win. Its value then has only the right sign."""
    widest, child = 0.0, as_int(node.first_child)
    while child != NO_NODE:
        if nodes[child].solved and value_to_parent(nodes[child]) > widest:
            widest, node.best_child = value_to_parent(nodes[child]), child
            node.solved, node.remaining = True, 0
        child = as_int(nodes[child].next_sibling)


@kernel
def back_up_node(network: np.record, nodes: np.ndarray, index: int) -> None:
    """Set a node's value and doubt, from children that are up to date."""
    node, inputs = nodes[index], stack_array(INPUTS, np.float32)
    backup = read_inputs(nodes, index, inputs)
    if network["proves_wins"] and node.first_child != NO_NODE:
        _take_a_proven_win(nodes, node)
        backup = node.best if node.solved else backup
    if node.solved:
        node.value, node.correction, node.sharpness = backup, 0.0, SETTLED
        node.log_error = node.log_doubt = _SOLVED_LOG_DOUBT
        return
    correction, log_error = _run_network(network, inputs)
    node.correction = (
        (correction + _pulled(network, node, inputs)) * node.spread if node.first_child != NO_NODE else 0.0
    )
    node.value, node.log_error = within_range(node, backup + node.correction), node.log_leaf_spread + log_error
    log_doubt = node.log_error + network["doubt_scale"] - network["doubt_shrinking"] * node.log_size
    node.log_doubt = min(max(log_doubt, -_LOG_DOUBT_LIMIT), _LOG_DOUBT_LIMIT)
    node.sharpness = math.exp(-np.float64(node.log_doubt))


@kernel
def _propagate(network: np.record, nodes: np.ndarray, index: int, last: int) -> None:
    while index != ROOT:
        back_up_node(network, nodes, index)
        if index == last:
            return
        index = as_int(nodes[index].parent)
    rank_children(nodes, ROOT)
    if network["proves_wins"]:
        _take_a_proven_win(nodes, nodes[ROOT])
    nodes[ROOT].value = nodes[ROOT].best


class FittedBackup(Part):
    """`weights` has the fields of `NETWORK`."""

    hook_type, code = UPDATE, _propagate

    def __init__(self, weights: np.ndarray) -> None:
        super().__init__(record_of(NETWORK, weights))
