"""Priorities: which node the search loop takes next. Each is a `Part`."""

import math

import numpy as np

from dtsearch_core.jit import kernel
from dtsearch_core.jit.machine import as_int, stack_array
from dtsearch_env.growth.loop import PRIORITY
from dtsearch_env.search.influence import INFLUENCE, log_influence, most_influential
from dtsearch_env.search.parts import Part, record_of
from dtsearch_env.search.tree import NO_NODE, ROOT
from dtsearch_env.search.voc import EXACT, WHOLE_PLY, benefit_of, log_scale, rank_by_benefit

VOC_SHARE, _VOC_CANDIDATES = 0.3, 3

_VOC = np.dtype([("method", np.int64), ("floor", np.float64)])
_MIXED = np.dtype([("influence", INFLUENCE), ("myopic", np.int64)], align=True)


@kernel
def _by_voc(constants: np.record, nodes: np.ndarray) -> tuple[int, float, int]:
    top = stack_array(1, np.int64)
    if not rank_by_benefit(nodes, constants.method, constants.floor, top):
        return as_int(NO_NODE), -np.inf, 0
    node = nodes[top[0]]
    return top[0], np.float64(log_scale(node.benefit)), as_int(node.untried) if constants.method == WHOLE_PLY else 1


class ByVoc(Part):
    """The most VOC a successor, by one of `voc`'s methods. Nodes with no more than `floor` are not worked out.

    It is on the observation's scale, so that rounding cannot part a player from the same meta-policy.
    """

    hook_type, code = PRIORITY, _by_voc

    def __init__(self, method: int, floor: float) -> None:
        super().__init__(record_of(_VOC, {"method": method, "floor": floor}))
        self.method = method


@kernel
def _by_influence(constants: np.record, nodes: np.ndarray) -> tuple[int, float, int]:
    index, priority = most_influential(nodes)
    return index, priority, 1


class ByInfluence(Part):
    """The logarithm of influence."""

    hook_type, code = PRIORITY, _by_influence


@kernel
def _by_both(constants: np.record, nodes: np.ndarray) -> tuple[int, float, int]:
    index, priority = most_influential(nodes)
    if nodes[ROOT].size > constants.myopic:
        return index, priority, 1
    candidates = stack_array(_VOC_CANDIDATES, np.int64)
    count = rank_by_benefit(nodes, EXACT, 0.0, candidates)
    highest = math.exp(priority) + VOC_SHARE * benefit_of(nodes, index, EXACT)[0]
    for candidate in candidates[:count]:
        priority = math.exp(log_influence(constants.influence, nodes, candidate)) + VOC_SHARE * nodes[candidate].benefit
        if priority > highest:
            index, highest = candidate, priority
    return index, math.log(highest), 1


class ByInfluenceAndVoc(Part):
    """The logarithm of influence plus a share of VOC, which has a say while the tree has at most `myopic` nodes."""

    hook_type, code = PRIORITY, _by_both

    def __init__(self, influence: np.ndarray, myopic: int) -> None:
        super().__init__(record_of(_MIXED, {"influence": influence, "myopic": myopic}))
