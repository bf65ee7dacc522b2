"""Chance nodes. One is worth Σ p v over its seen outcomes, plus the unseen probability times q's mean.

That is linear, so a change in a child reaches the node scaled by p, and more outcomes move it by a normal amount.
"""

import math

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_env.search.backup import standard_backup
from dtsearch_env.search.tree import NO_NODE, value_to_parent, within_range


@kernel
def average_outcomes(nodes: np.ndarray, index: int) -> None:
    """Back up a chance node that has children."""
    node = nodes[index]
    total, mass = node.unseen_probability * node.q_mean, np.float64(node.unseen_probability)
    solved, child = node.remaining == 0, node.first_child
    while child != NO_NODE:
        total += nodes[child].probability * value_to_parent(nodes[child])
        mass += nodes[child].probability
        solved &= nodes[child].solved
        node.best_child, child = child, nodes[child].next_sibling
    node.value = node.best = total / mass if solved else within_range(node, total / mass)
    node.solved, node.threshold = solved, np.nan


@inline_kernel
def outcome_needed(parent: np.record, child: np.record, value: float) -> float:
    """What one outcome must be worth, to the chance node's player, for that node to be worth `value`."""
    return value_to_parent(child) + (value - parent.value) / child.probability


@inline_kernel
def with_outcome(parent: np.record, child: np.record, value: float) -> float:
    """The inverse of `outcome_needed`."""
    return parent.value + child.probability * (value - value_to_parent(child))


@inline_kernel
def deviation_after(node: np.record, outcomes: int) -> float:
    """How far that many more outcomes move a chance node: q's deviation times √Σp².

    The sum is exact for one outcome, for all, and wherever there are two sizes of p, as with dice. Else it is a bound.
    """
    from_first = outcomes * node.next_probability**2
    from_last = node.unseen_squares - (node.remaining - outcomes) * node.last_probability**2
    return node.q_sd * math.sqrt(max(min(from_first, from_last), node.next_probability**2))


@inline_kernel
def deciding_change(node: np.record, deviation: float) -> tuple[float, float]:
    """The change, in deviations and in the node's direction, from its threshold to its limit."""
    return abs(node.threshold - node.value) / deviation, abs(node.limit - node.value) / deviation


@inline_kernel
def local_chance_gain(node: np.record, outcomes: int) -> float:
    """The VOC if every change in the node reached the top-level move whole."""
    deviation = deviation_after(node, outcomes)
    low, high = deciding_change(node, deviation)
    return deviation * max(standard_backup(1, -low)[0] - standard_backup(1, -high)[0], 0.0)
