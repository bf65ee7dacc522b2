"""A backup that lets the evaluator's errors cancel, for players. The environment keeps the paper's.

The paper's backup believes the one leaf at the end of the best line. This one also listens to a close second best, to
the other successors and, while the subtree is small, to the node's own static value.
"""

import math

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_env.search.backup import back_up
from dtsearch_env.search.doubt import log_logistic, sharpness
from dtsearch_env.search.tree import NO_NODE, note_children, value_to_parent, within_range

# Tuned with influence's constants.
_SOFTNESS = 0.65
_MEAN_SHARE = 0.11
_STATIC_SHARE = 0.23


@inline_kernel
def _blend(nodes: np.ndarray, index: int) -> None:
    node = nodes[index]
    best, second, best_child, second_child = -np.inf, -np.inf, NO_NODE, NO_NODE
    total, solved = 0.0, node.remaining == 0
    child = node.first_child
    while child != NO_NODE:
        value = value_to_parent(nodes[child])
        total, solved = total + value * nodes[child].size, solved and nodes[child].solved
        if value >= best:
            best, best_child, second, second_child = value, child, best, best_child
        elif value > second:
            second, second_child = value, child
        child = nodes[child].next_sibling
    note_children(node, best, second, best_child, solved)
    node.threshold = np.nan
    if node.solved:
        node.value = best
        return
    value = best
    if second_child != NO_NODE:
        doubt = (1 / sharpness(nodes[best_child]) + 1 / sharpness(nodes[second_child])) / 2
        value -= _SOFTNESS * doubt * log_logistic(2 * (best - second) / doubt)
    value = back_up(node, value)[0] + _MEAN_SHARE * (total / (node.size - 1) - best)
    node.value = within_range(value + _STATIC_SHARE / math.sqrt(node.size) * (node.leaf_value - value))


@kernel
def propagate_blended(nodes: np.ndarray, index: int) -> None:
    """As `tree.propagate`."""
    while index != NO_NODE:
        nodes[index].size += 1
        _blend(nodes, index)
        index = nodes[index].parent
