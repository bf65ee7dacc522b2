"""Influence on a tree of beliefs. It has the shape of `dtsearch_env.search.influence`, with a model's constants."""

import math

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int
from dtsearch_env.search.backup import unseen_value
from dtsearch_env.search.doubt import log_logistic
from dtsearch_env.search.influence import child_direction, direction_of, own_room, step_room, unseen_spread
from dtsearch_env.search.tree import FALL, NO_NODE, RISE, ROOT, rival_of, value_to_parent

_TO_DISCS = -3.3  # puts influence near the scale of a node's cost
_CURVE_LIMIT, _IMPLAUSIBLE = 6.0, 4.0


@inline_kernel
def note_spread(fitted: np.void, node: np.record) -> None:
    """Keep the part of a node's promise that only its own expansion changes."""
    if node.remaining:
        node.log_spread = fitted["spread_power"] * math.log(unseen_spread(node))


@inline_kernel
def promise(fitted: np.void, node: np.record, direction: int) -> float:
    """The logarithm of how much one more successor of the node may do to move it that way."""
    if node.remaining == 0:
        return -np.inf
    own = node.log_spread + fitted["own_doubt"] * (node.log_error - node.log_leaf_spread) + own_room(node, direction)
    if node.first_child == NO_NODE:
        return own + fitted["leaf"][direction]
    chance = log_logistic(1.5 * (unseen_value(node) - node.best) / unseen_spread(node))
    size = fitted["unseen_size"][direction] * node.log_size
    return own + fitted["unseen"][direction] + fitted["unseen_chance"][direction] * chance + size


@inline_kernel
def _inner_weight(nodes: np.ndarray, fitted: np.void, index: int, direction: int) -> float:
    """The logarithm of how much a node below a top-level move matters to a parent that must move in `direction`."""
    node = nodes[index]
    parent = nodes[node.parent]
    lead = (value_to_parent(node) - max(rival_of(parent, index), unseen_value(parent))) * node.sharpness
    as_best = fitted["best"][direction] + fitted["best_size"][direction] * node.log_size
    return (
        log_logistic(fitted["lead_slope"][direction] * lead + fitted["lead_shift"][direction])
        + fitted["size"][direction] * node.log_size
        + fitted["parent_size"][direction] * parent.log_size
        + as_best * (index == parent.best_child)
        + fitted["implausibility"][direction] * min(node.implausibility, _IMPLAUSIBLE)
        + fitted["relative_doubt"][direction] * (node.log_doubt - parent.log_doubt)
        + step_room(nodes, index, direction, node.sharpness)
    )


@inline_kernel
def _root_weight(nodes: np.ndarray, fitted: np.void, index: int) -> float:
    """The logarithm of how much a top-level move matters."""
    node, root = nodes[index], nodes[ROOT]
    best, sharpness = nodes[root.best_child], np.float64(node.sharpness)
    if not (node.solved or best.solved):
        sharpness /= max(1 + fitted["root_rival"] * (sharpness / best.sharpness - 1), 0.01)
    gap = abs(value_to_parent(node) - rival_of(root, index)) * sharpness
    closeness = -fitted["root_slope"] * gap - fitted["root_curve"] * min(gap, _CURVE_LIMIT) ** 2
    bonus = fitted["root_best"] * (index == root.best_child) + fitted["root_doubt"] * node.log_doubt
    return _TO_DISCS + closeness + bonus + step_room(nodes, index, RISE, node.sharpness)


@inline_kernel
def step_weight(nodes: np.ndarray, fitted: np.void, index: int, direction: int) -> float:
    if nodes[index].parent == ROOT:
        return _root_weight(nodes, fitted, index)
    return _inner_weight(nodes, fitted, index, direction)


@inline_kernel
def log_influence(nodes: np.ndarray, fitted: np.void, index: int) -> float:
    direction = direction_of(nodes, index)
    total = promise(fitted, nodes[index], direction)
    while index != ROOT:
        direction ^= nodes[index].sign < 0
        total = step_weight(nodes, fitted, index, direction) + fitted["discount"] * total
        index = as_int(nodes[index].parent)
    return total


@kernel
def refresh(nodes: np.ndarray, fitted: np.void, index: int) -> None:
    """Find the most influential node of a subtree, in each direction, from those of its children."""
    node = nodes[index]
    rise, fall = (promise(fitted, node, RISE), index), (promise(fitted, node, FALL), index)
    child = as_int(node.first_child)
    while child != NO_NODE:
        below = nodes[child]
        up, down = (RISE, FALL) if below.sign > 0 else (FALL, RISE)
        reach = _inner_weight(nodes, fitted, child, RISE) + fitted["discount"] * below.reach[up]
        rise = (reach, as_int(below.target[up])) if reach > rise[0] else rise
        reach = _inner_weight(nodes, fitted, child, FALL) + fitted["discount"] * below.reach[down]
        fall = (reach, as_int(below.target[down])) if reach > fall[0] else fall
        child = as_int(below.next_sibling)
    node.reach[RISE], node.target[RISE] = rise
    node.reach[FALL], node.target[FALL] = fall


@inline_kernel
def most_influential(nodes: np.ndarray, fitted: np.void) -> tuple[int, float]:
    """The node, and the logarithm of its influence, which is minus infinity if the tree is complete."""
    target, highest, child = as_int(NO_NODE), -np.inf, as_int(nodes[ROOT].first_child)
    while child != NO_NODE:
        direction = child_direction(nodes, child, RISE)
        reach = _root_weight(nodes, fitted, child) + fitted["discount"] * nodes[child].reach[direction]
        if reach > highest:
            target, highest = as_int(nodes[child].target[direction]), reach
        child = as_int(nodes[child].next_sibling)
    return target, highest
