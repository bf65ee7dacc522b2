"""Ranking nodes by benefit a successor, the maximum over s of VOC(j, s) / s (the paper's section 5).

A node keeps its benefit until it or its window changes. It first gets a cheap upper bound, and the integral is worked
out only for nodes whose bound could put them in the ranking, so the ranking is the one that exact values would give.
Each relevant subtree keeps its leader, so a step visits only what an expansion changed.
"""

import math

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, stack_array
from dtsearch_env.search.backup import standard_backup, standardise
from dtsearch_env.search.chance import local_chance_gain
from dtsearch_env.search.integral import deciding_range, local_gain, mean_slope, value_of_computation
from dtsearch_env.search.normal_tables import MAX_DRAWS, MEAN_OF_MAX
from dtsearch_env.search.relevance import (
    can_pass_threshold,
    first_relevant_child,
    is_reached,
    next_relevant_child,
    pass_window_on,
    receive_window,
)
from dtsearch_env.search.tree import NO_NODE, ROOT

# How a benefit is worked out: MGSS2's; the same with the paper's shortcut for f; MGSS*'s, where s is always l; and with
# s = 1 alone.
EXACT, CRITICAL, WHOLE_PLY, SINGLE_STEP = range(4)
NEGLIGIBLE = 1e-7  # the tables' rounding error. A smaller benefit counts as none.
MAX_COST = 100.0
LOG_RANGE = math.log(MAX_COST / NEGLIGIBLE)
_UNREFINED = 0
_MARGIN = 1.001  # keeps a bound above its value in spite of rounding
_BATCHES = MAX_DRAWS + 1


@inline_kernel
def log_scale(amount: float) -> np.float32:
    """The scale on which costs, benefits and influence are observed: from 0 for none to 1 for MAX_COST."""
    return np.float32(min(math.log(1 + amount / NEGLIGIBLE) / LOG_RANGE, 1.0))


@inline_kernel
def _slope_bound(node: np.record, method: int) -> float:
    return _MARGIN * (1.0 if method == CRITICAL else node.slope)


@inline_kernel
def _fall_bound(node: np.record) -> float:
    """For a node that must fall: a bound on the gain from any number of successors."""
    lowest = standard_backup(node.remaining, standardise(node, node.best))[0]
    gain = node.q_sd * (standard_backup(node.remaining, standardise(node, node.threshold))[0] - lowest)
    return min(gain, node.threshold - node.limit)


@inline_kernel
def _fewest_to_fall(node: np.record) -> int:
    """The fewest successors that could take a node below its threshold."""
    threshold, batch = standardise(node, node.threshold), 1
    while MEAN_OF_MAX[node.remaining - batch] >= threshold:
        batch += 1
    return batch


@inline_kernel
def _only_batch(node: np.record, method: int) -> int:
    """The one s worth trying, or 0. A rise needs one good successor, so VOC(s) <= s VOC(1), and s = 1 is best."""
    if method == WHOLE_PLY:
        return as_int(node.remaining)
    return 1 if method == SINGLE_STEP or (node.rises and not node.is_chance) else 0


@inline_kernel
def _benefit_bound(node: np.record, method: int) -> float:
    if not can_pass_threshold(node):
        return 0.0
    if node.is_chance:
        return _slope_bound(node, method) * local_chance_gain(node, node.remaining)
    batch = _only_batch(node, method)
    if batch:
        low, high = deciding_range(node, batch)
        return _slope_bound(node, method) * local_gain(node, batch, low, high) / batch
    gain = _slope_bound(node, method) * _fall_bound(node)
    return gain / _fewest_to_fall(node) if gain > NEGLIGIBLE else 0.0


@kernel
def _best_fall(nodes: np.ndarray, index: int, method: int) -> tuple[float, int]:
    """The benefit of a node that must fall, and its s. Each s is tried in the order of its bound until none can win."""
    node = nodes[index]
    lows, highs, rates = (
        stack_array(_BATCHES, np.float64),
        stack_array(_BATCHES, np.float64),
        stack_array(_BATCHES, np.float64),
    )
    fewest, most_gain = _fewest_to_fall(node), _fall_bound(node)
    slope_bound = _slope_bound(node, method)
    benefit, best_batch, last = 0.0, fewest, fewest - 1
    while True:
        batch, rate = 0, benefit / slope_bound
        for known in range(fewest, last + 1):
            if rates[known] > rate:
                batch, rate = known, rates[known]
        while last < node.remaining and most_gain > rate * (last + 1):
            last += 1
            lows[last], highs[last] = deciding_range(node, last)
            rates[last] = local_gain(node, last, lows[last], highs[last]) / last
            if rates[last] > rate:
                batch, rate = last, rates[last]
        if batch == 0:
            return benefit, best_batch
        exact = rate * mean_slope(nodes, index, batch, lows[batch], highs[batch], method == CRITICAL)
        rates[batch] = 0.0
        if exact > benefit:
            benefit, best_batch = exact, batch


@kernel
def _best_outcomes(nodes: np.ndarray, index: int, method: int) -> tuple[float, int]:
    """The benefit of a chance node, and its s."""
    node, benefit, best_batch = nodes[index], 0.0, 1
    for batch in range(1, node.remaining + 1):
        if _slope_bound(node, method) * local_chance_gain(node, batch) > benefit * batch:
            rate = value_of_computation(nodes, index, batch, method == CRITICAL) / batch
            if rate > benefit:
                benefit, best_batch = rate, batch
    return benefit, best_batch


@kernel
def _refine(nodes: np.ndarray, index: int, method: int) -> None:
    """Replace a node's bound by its benefit."""
    node = nodes[index]
    batch = _only_batch(node, method)
    if node.benefit <= NEGLIGIBLE:
        benefit, batch = 0.0, 1
    elif batch:
        benefit = value_of_computation(nodes, index, batch, method == CRITICAL) / batch
    elif node.is_chance:
        benefit, batch = _best_outcomes(nodes, index, method)
    else:
        benefit, batch = _best_fall(nodes, index, method)
    node.benefit, node.batch = min(benefit, node.benefit) if benefit > NEGLIGIBLE else 0.0, batch
    _demote(nodes, index)


@inline_kernel
def _ahead(nodes: np.ndarray, first: int, second: int) -> int:
    """The one with the more benefit; of equals, the older."""
    lead = nodes[first].benefit - nodes[second].benefit
    return first if lead > 0 or (lead == 0 and first < second) else second


@inline_kernel
def _is_stale(nodes: np.ndarray, index: int, method: int) -> bool:
    """Bring a node's own window and bound up to date. Returns whether its children must be looked at."""
    node = nodes[index]
    if receive_window(nodes, index):
        node.benefit, node.batch, node.leader = _benefit_bound(node, method), _UNREFINED, index
        if node.first_child == NO_NODE:
            node.assessed = 1
            return False
        pass_window_on(node)
        return True
    return node.assessed != node.size


@kernel
def _assess_below(nodes: np.ndarray, index: int, method: int) -> None:
    leader = index
    child: int = first_relevant_child(nodes, index)
    while child != NO_NODE:
        if _is_stale(nodes, child, method):
            _assess_below(nodes, child, method)
        leader = _ahead(nodes, leader, as_int(nodes[child].leader))
        child = next_relevant_child(nodes, index, child)
    nodes[index].leader, nodes[index].assessed = leader, nodes[index].size


@kernel
def assess(nodes: np.ndarray, method: int) -> None:
    """Bring the relevant nodes up to date. A subtree whose window and size are as they were is not entered."""
    nodes[ROOT].benefit = 0.0
    _assess_below(nodes, as_int(ROOT), method)


@kernel
def _demote(nodes: np.ndarray, fallen: int) -> None:
    """Find new leaders for the subtrees that were led by a node whose benefit has fallen."""
    index = fallen
    while index != NO_NODE and nodes[index].leader == fallen:
        leader = index
        child: int = first_relevant_child(nodes, index)
        while child != NO_NODE:
            leader = _ahead(nodes, leader, as_int(nodes[child].leader))
            child = next_relevant_child(nodes, index, child)
        nodes[index].leader = leader
        index = as_int(nodes[index].parent)


@inline_kernel
def _promote(nodes: np.ndarray, risen: int) -> None:
    index = risen
    while index != NO_NODE and _ahead(nodes, risen, as_int(nodes[index].leader)) == risen:
        nodes[index].leader = risen
        index = as_int(nodes[index].parent)


@inline_kernel
def _top_node(nodes: np.ndarray, method: int, floor: float) -> int:
    top = as_int(nodes[ROOT].leader)
    while nodes[top].benefit > floor and nodes[top].batch == _UNREFINED:
        _refine(nodes, top, method)
        top = as_int(nodes[ROOT].leader)
    return top if nodes[top].benefit > floor else NO_NODE


@kernel
def rank_by_benefit(nodes: np.ndarray, method: int, floor: float, ranked: np.ndarray) -> int:
    """Fill `ranked` with the nodes whose benefit is highest and above `floor`, best first. Returns how many."""
    assess(nodes, method)
    count = 0
    while count < len(ranked):
        if count:  # a ranked node stands aside, by the sign of its benefit, until the rest are found
            nodes[ranked[count - 1]].benefit *= -1
            _demote(nodes, ranked[count - 1])
        top = _top_node(nodes, method, max(floor, NEGLIGIBLE))
        if top == NO_NODE:
            break
        ranked[count] = top
        count += 1
    for place in range(min(count, len(ranked) - 1)):
        nodes[ranked[place]].benefit *= -1
        _promote(nodes, ranked[place])
    return count


@inline_kernel
def reached_benefit(nodes: np.ndarray, index: int, method: int) -> tuple[float, int]:
    """`benefit_of`, for a node that no test prunes."""
    node = nodes[index]
    if node.batch == _UNREFINED:
        _refine(nodes, index, method)
    return node.benefit, as_int(node.batch) if node.benefit > 0 else 0


@kernel
def benefit_of(nodes: np.ndarray, index: int, method: int) -> tuple[float, int]:
    """Any node's benefit and the s that gives it, or two zeros, after `assess`."""
    return reached_benefit(nodes, index, method) if is_reached(nodes, index) else (0.0, 0)
