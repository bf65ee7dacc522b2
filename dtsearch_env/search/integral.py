"""VOC(j, s), the value of evaluating s more successors of node j: the paper's equations 11 to 14, in all four cases.

Write u for the best of the s new successors, in standard deviations of q, and t = l - s. Integrating by parts,

    VOC = ∫ f'(b_t(u)) w(u) du,   w = Φ^t - Φ^l if j must rise,   w = Φ^l if it must fall,

over the u that put j between its threshold and its limit. The integral of w is a difference of tabled backups: the
`local_gain`. What is left is the mean of f', the product of the backups' slopes on the way to the top-level move.
"""

import math

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, stack_array
from dtsearch_env.search.backup import back_up, standard_backup, standard_inverse, standardise
from dtsearch_env.search.chance import deciding_change, deviation_after, local_chance_gain, with_outcome
from dtsearch_env.search.normal_tables import MEAN_OF_MAX, Z_LIMIT, gauss_rule
from dtsearch_env.search.tree import ROOT

POINTS = 5
_ABSCISSAE, _WEIGHTS = gauss_rule(POINTS)
_TAIL = 1e-3  # the share of w that the mean of f' leaves out
_TAIL_SQUARED_Z = -2 * math.log(_TAIL)


@inline_kernel
def deciding_range(node: np.record, batch: int) -> tuple[float, float]:
    """The range of u over which the node's new value moves the top-level move past its rival. It may be empty."""
    left = node.remaining - batch
    threshold = standard_inverse(left, standardise(node, node.threshold))
    limit = standard_inverse(left, standardise(node, node.limit))
    best = standardise(node, node.best)
    return (max(threshold, best), min(limit, Z_LIMIT)) if node.rises else (max(limit, best), threshold)


@inline_kernel
def local_gain(node: np.record, batch: int, low: float, high: float) -> float:
    """The VOC if every change in the node reached the top-level move whole."""
    if not low < high:
        return 0.0
    gain = standard_backup(node.remaining, high)[0] - standard_backup(node.remaining, low)[0]
    if node.rises:
        left = node.remaining - batch
        gain = standard_backup(left, high)[0] - standard_backup(left, low)[0] - gain
    return node.q_sd * max(gain, 0.0)


@inline_kernel
def _sample(node: np.record, batch: int, low: float, high: float, values: np.ndarray, masses: np.ndarray) -> None:
    """Gauss points over the part of the range that holds w's mass: the node's new value at each, and its weight."""
    draws = node.remaining
    if node.rises:
        high = min(high, math.sqrt(max(low, 1.0) ** 2 + _TAIL_SQUARED_Z))
    else:
        excess = standard_backup(draws, high)[0] - MEAN_OF_MAX[draws]
        low = max(low, standard_inverse(draws, MEAN_OF_MAX[draws] + _TAIL * excess), -Z_LIMIT)
    for point in range(POINTS):
        best = low + (high - low) * _ABSCISSAE[point]
        value, none_left_better = standard_backup(draws - batch, best)
        none_better = standard_backup(draws, best)[1]
        values[point] = node.q_mean + node.q_sd * value
        masses[point] = _WEIGHTS[point] * max(none_left_better - none_better if node.rises else none_better, 1e-30)


@inline_kernel
def _sample_chance(node: np.record, batch: int, values: np.ndarray, masses: np.ndarray) -> None:
    """As `_sample`, where w is the chance that a normal change goes further."""
    deviation = deviation_after(node, batch)
    low, high = deciding_change(node, deviation)
    high = min(high, math.sqrt(low**2 + _TAIL_SQUARED_Z))
    for point in range(POINTS):
        change = low + (high - low) * _ABSCISSAE[point]
        values[point] = node.value + deviation * (change if node.rises else -change)
        masses[point] = _WEIGHTS[point] * max(standard_backup(1, -change)[1], 1e-30)


@inline_kernel
def _is_below_chance(nodes: np.ndarray, index: int) -> bool:
    while index != ROOT and not nodes[nodes[index].parent].is_chance:
        index = as_int(nodes[index].parent)
    return index != ROOT


@inline_kernel
def _filter_exactly(nodes: np.ndarray, index: int, values: np.ndarray, masses: np.ndarray) -> None:
    """Scale each point's weight by f' there. Inside the window no sibling intervenes (the paper's eqs. 9 and 10)."""
    while nodes[index].parent != ROOT:
        child, index = nodes[index], nodes[index].parent
        for point in range(POINTS):
            if nodes[index].is_chance:
                values[point] = with_outcome(nodes[index], child, child.sign * values[point])
                masses[point] *= child.probability
            else:
                values[point], slope = back_up(nodes[index], child.sign * values[point])
                masses[point] *= slope


@inline_kernel
def _filter_critically(nodes: np.ndarray, index: int, values: np.ndarray, masses: np.ndarray) -> None:
    """The paper's shortcut (section 5): f is the one backup that is flattest at its threshold, the rest are shifts."""
    node = nodes[index]
    critical, flattest = node.parent, np.inf
    while nodes[index].parent != ROOT:
        index = nodes[index].parent
        slope = back_up(nodes[index], nodes[index].child_threshold)[1]
        if slope < flattest:
            critical, flattest = index, slope
    ancestor = nodes[critical]
    direction = 1 if ancestor.rises == node.rises else -1
    for point in range(POINTS):
        masses[point] *= back_up(ancestor, ancestor.child_threshold + direction * (values[point] - node.threshold))[1]


@kernel
def mean_slope(nodes: np.ndarray, index: int, batch: int, low: float, high: float, critical: bool) -> float:
    """The mean of f' under w."""
    if nodes[index].parent == ROOT:
        return 1.0
    values, masses = stack_array(POINTS, np.float64), stack_array(POINTS, np.float64)
    if nodes[index].is_chance:
        _sample_chance(nodes[index], batch, values, masses)
    else:
        _sample(nodes[index], batch, low, high, values, masses)
    whole = filtered = 0.0
    for point in range(POINTS):
        whole += masses[point]
    if critical and not _is_below_chance(nodes, index):  # the shortcut knows only max and min nodes
        _filter_critically(nodes, index, values, masses)
    else:
        _filter_exactly(nodes, index, values, masses)
    for point in range(POINTS):
        filtered += masses[point]
    return filtered / whole


@kernel
def value_of_computation(nodes: np.ndarray, index: int, batch: int, critical: bool) -> float:
    """VOC(j, s) of a relevant node that has its window, for 1 <= s <= l."""
    if nodes[index].is_chance:
        low, high, gain = 0.0, 0.0, local_chance_gain(nodes[index], batch)
    else:
        low, high = deciding_range(nodes[index], batch)
        gain = local_gain(nodes[index], batch, low, high)
    return gain * mean_slope(nodes, index, batch, low, high, critical) if gain > 0 else 0.0
