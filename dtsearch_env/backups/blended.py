"""A backup that lets the evaluator's errors cancel.

The paper's backup believes the one leaf at the end of the best line. This one also listens to a close second best, to
the other successors and, while the subtree is small, to the node's own static value.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int
from dtsearch_env.search.backup import back_up
from dtsearch_env.search.chance import average_outcomes
from dtsearch_env.search.doubt import DOUBT, STANDARD_SHRINKING, doubt_record, log_logistic, shrink_doubt
from dtsearch_env.search.parts import UPDATE, Part, record_of
from dtsearch_env.search.tree import NO_NODE, note_children, value_to_parent, within_range

BLEND = np.dtype(
    [
        ("softness", float),
        ("mean_share", float),
        ("mean_reach", float),  # in spreads: the mean successor counts as no further below the best than this
        ("static_share", float),
        ("lift", float),  # in spreads: makes up for what the other terms take from a node on average
        ("doubt", DOUBT),
    ]
)
STANDARD_BLEND = {
    "softness": 0.65,
    "mean_share": 0.11,
    "mean_reach": math.inf,
    "static_share": 0.23,
    "shrinking": STANDARD_SHRINKING,
}


@inline_kernel
def _blend(constants: np.record, nodes: np.ndarray, index: int) -> None:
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
        doubt = (1 / nodes[best_child].sharpness + 1 / nodes[second_child].sharpness) / 2
        value -= constants.softness * doubt * log_logistic(2 * (best - second) / doubt)
    spread, static_share = (nodes[best_child].spread, 0.0) if node.is_free else (node.spread, constants.static_share)
    mean_gap = max(total / (node.size - 1) - best, -constants.mean_reach * spread)
    value = back_up(node, value)[0] + (constants.mean_share * mean_gap + constants.lift * spread)
    node.value = within_range(node, value + static_share / math.sqrt(node.size) * (node.leaf_value - value))


@kernel
def _propagate(constants: np.record, nodes: np.ndarray, index: int, last: int) -> None:
    while True:
        node = nodes[index]
        if node.first_child != NO_NODE and node.is_chance:
            average_outcomes(nodes, index)
        elif node.first_child != NO_NODE:
            _blend(constants, nodes, index)
        shrink_doubt(constants.doubt, node)
        if index == last:
            return
        index = as_int(node.parent)


class BlendedBackup(Part):
    hook_type, code = UPDATE, _propagate

    def __init__(self, constants: Mapping[str, Any] = STANDARD_BLEND) -> None:
        super().__init__(record_of(BLEND, {**constants, "doubt": doubt_record(constants["shrinking"])}))
