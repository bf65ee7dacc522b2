"""Ranking nodes by benefit a successor, the maximum over s of VOC(j, s) / s (the paper's section 5).

A node keeps its benefit until it or its window changes. It first gets a cheap upper bound, and the integral is worked
out only for nodes whose bound could put them in the ranking, so the ranking is the one that exact values would give.
"""

import numpy as np

from dtsearch_env.search.backup import standard_backup, standardise
from dtsearch_env.search.integral import deciding_range, local_gain, mean_slope, value_of_computation
from dtsearch_env.search.normal_tables import MAX_DRAWS, MEAN_OF_MAX
from dtsearch_env.search.relevance import (
    can_pass_threshold,
    is_assessed,
    next_relevant,
    pass_window_on,
    receive_window,
)
from dtsearch_env.search.tree import NO_NODE, ROOT
from othello.jit import inline_kernel, kernel
from othello.jit.machine import stack_array

# How a benefit is worked out: MGSS2's, the same with the paper's shortcut for f, and MGSS*'s, where s is always l.
EXACT, CRITICAL, WHOLE_PLY = range(3)
NEGLIGIBLE = 1e-7  # discs: the tables' rounding error. A smaller benefit counts as none.
_UNREFINED = 0
_MARGIN = 1.001  # keeps a bound above its value in spite of rounding
_BATCHES = MAX_DRAWS + 1


@inline_kernel
def _slope_bound(node: np.record, method: int) -> float:
    return _MARGIN * (1.0 if method == CRITICAL else node.slope)


@inline_kernel
def _fall_bound(node: np.record) -> tuple[int, float]:
    """For a node that must fall: the fewest successors that could do it, and a bound on the gain from any number."""
    threshold = standardise(node, node.threshold)
    batch = 1
    while MEAN_OF_MAX[node.remaining - batch] >= threshold:
        batch += 1
    lowest = standard_backup(node.remaining, standardise(node, node.best))[0]
    gain = node.q_sd * (standard_backup(node.remaining, threshold)[0] - lowest)
    return batch, min(gain, node.threshold - node.limit)


@inline_kernel
def _only_batch(node: np.record, method: int) -> int:
    """The one s worth trying, or 0. A rise needs one good successor, so VOC(s) <= s VOC(1), and s = 1 is best."""
    return node.remaining if method == WHOLE_PLY else 1 if node.rises else 0


@inline_kernel
def _benefit_bound(node: np.record, method: int) -> float:
    if not can_pass_threshold(node):
        return 0.0
    batch = _only_batch(node, method)
    if batch:
        low, high = deciding_range(node, batch)
        gain = local_gain(node, batch, low, high)
    else:
        batch, gain = _fall_bound(node)
    return _slope_bound(node, method) * gain / batch


@kernel
def _best_fall(nodes: np.ndarray, index: int, method: int) -> tuple[float, int]:
    """The benefit of a node that must fall, and its s. Each s is tried in the order of its bound until none can win."""
    node = nodes[index]
    lows, highs, rates = (
        stack_array(_BATCHES, np.float64),
        stack_array(_BATCHES, np.float64),
        stack_array(_BATCHES, np.float64),
    )
    fewest, most_gain = _fall_bound(node)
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
def _refine(nodes: np.ndarray, index: int, method: int) -> None:
    """Replace a node's bound by its benefit."""
    node = nodes[index]
    batch = _only_batch(node, method)
    if node.benefit <= NEGLIGIBLE:
        benefit, batch = 0.0, 1
    elif batch:
        benefit = value_of_computation(nodes, index, batch, method == CRITICAL) / batch
    else:
        benefit, batch = _best_fall(nodes, index, method)
    node.benefit, node.batch = min(benefit, node.benefit) if benefit > NEGLIGIBLE else 0.0, batch


@kernel
def assess(nodes: np.ndarray, method: int, floor: float) -> int:
    """Bring the relevant nodes up to date. Returns a list, through `link`, of those that might beat `floor`."""
    candidates = NO_NODE
    index = nodes[ROOT].first_child
    while index != NO_NODE:
        node = nodes[index]
        if receive_window(nodes, index):
            node.benefit, node.batch = _benefit_bound(node, method), _UNREFINED
            if node.first_child != NO_NODE:
                pass_window_on(node)
        node.assessed = nodes[ROOT].size
        if node.benefit > floor:
            node.link, candidates = candidates, index
        index = next_relevant(nodes, index)
    return candidates


@inline_kernel
def _top_of(nodes: np.ndarray, candidates: int) -> tuple[int, int]:
    """The listed node with the most benefit (of equals, the oldest), and the one before it in the list."""
    top, before_top, most = candidates, NO_NODE, nodes[candidates].benefit
    previous, index = candidates, nodes[candidates].link
    while index != NO_NODE:
        benefit = nodes[index].benefit
        if benefit >= most and (benefit > most or index < top):
            top, before_top, most = index, previous, benefit
        previous, index = index, nodes[index].link
    return top, before_top


@kernel
def rank_by_benefit(nodes: np.ndarray, method: int, floor: float, ranked: np.ndarray) -> int:
    """Fill `ranked` with the nodes whose benefit is highest and above `floor`, best first. Returns how many."""
    floor = max(floor, NEGLIGIBLE)
    candidates = assess(nodes, method, floor)
    count = 0
    while candidates != NO_NODE and count < len(ranked):
        top, before = _top_of(nodes, candidates)
        if nodes[top].benefit <= floor:
            break
        if nodes[top].batch == _UNREFINED:
            _refine(nodes, top, method)
            continue
        ranked[count] = top
        count += 1
        if before == NO_NODE:
            candidates = nodes[top].link
        else:
            nodes[before].link = nodes[top].link
    return count


@kernel
def benefit_of(nodes: np.ndarray, index: int, method: int) -> tuple[float, int]:
    """Any node's benefit and the s that gives it, or two zeros, after `assess`."""
    if not is_assessed(nodes, index):
        return 0.0, 0
    node = nodes[index]
    if node.batch == _UNREFINED:
        _refine(nodes, index, method)
    return node.benefit, node.batch if node.benefit > 0 else 0
