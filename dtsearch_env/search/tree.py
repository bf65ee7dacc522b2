"""The search tree: one array of node records, with the root first and every parent before its children.

A node's values are for the side that moves in it. A game appends its own fields to `TREE_FIELDS` and grows the tree
with `attach`, `set_unseen` and `propagate`.
"""

from typing import Any

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_env.search.backup import back_up
from dtsearch_env.search.normal_tables import MAX_DRAWS, MEAN_OF_MAX, SD_OF_MAX

ROOT = 0
NO_NODE = -1
RISE, FALL = range(2)
CEILING = 64 - 1 / 128  # the most that an estimate may be, so that a proven best result beats every one

TREE_FIELDS: list[tuple[str, Any]] = [
    ("value", np.float64),  # the expected best of all successors, seen or not
    ("best", np.float64),  # the best seen successor, -inf if none; a finished game's exact value
    ("second", np.float64),  # the second best, -inf if none
    ("q_mean", np.float64),  # the normal distribution that unseen successors are drawn from
    ("q_sd", np.float64),
    # Kept by `relevance` and `voc`:
    ("threshold", np.float64),  # the value to pass for the best move to change; NaN once the node has changed
    ("limit", np.float64),  # the value past which the top-level move changes no further
    ("child_threshold", np.float64),  # the same two for the best successor
    ("child_limit", np.float64),
    ("benefit", np.float64),  # the most VOC a successor, or a bound on that while `batch` is 0
    ("slope", np.float32),  # bounds how much of a change here reaches the top-level move
    ("child_slope", np.float32),
    ("assessed", np.int32),  # the size of the subtree when it was last brought up to date
    ("leader", np.int32),  # the relevant node of the subtree with the most `benefit`
    ("leaf_value", np.float32),  # the value before any successor was seen
    ("spread", np.float32),  # the standard deviation of its best successor, as judged then
    # Kept by `influence`, with an entry for each direction:
    ("reach", (np.float32, 2)),  # the greatest log influence in its subtree, as seen from here
    ("target", (np.int32, 2)),  # the node that has it
    ("log_spread", np.float32),  # the part of its own promise that only its own expansion changes
    # Shape:
    ("parent", np.int32),
    ("first_child", np.int32),  # the newest
    ("next_sibling", np.int32),
    ("best_child", np.int32),  # of equals, the oldest
    ("size", np.int32),  # nodes in the subtree, with this one; the root's is the tree's
    ("sign", np.int8),  # turns a value here into one for the parent's mover: -1, or 1 if the same side moves again
    ("remaining", np.int8),  # the paper's l: how many draws from q stand for the unseen successors
    ("batch", np.int8),  # the paper's s at which `benefit` is reached
    ("rises", np.bool_),  # whether the value must rise, not fall, to pass `threshold`
    ("solved", np.bool_),  # its value is proven
]
# A tree on which no VOC is worked out can do without these.
VOC_ONLY = ("limit", "child_threshold", "child_limit", "benefit", "slope", "child_slope", "batch", "rises")


@inline_kernel
def _make_leaf(node: np.record, parent: int, sign: int, value: float) -> None:
    node.value = node.leaf_value = node.best = node.q_mean = value
    node.second = -np.inf
    node.q_sd = node.spread = 1.0
    node.threshold = np.nan
    node.parent, node.sign, node["size"] = parent, sign, 1
    node.first_child = node.next_sibling = node.best_child = NO_NODE
    node.remaining = node.assessed = 0
    node.solved = True


@inline_kernel
def plant(nodes: np.ndarray, value: float) -> None:
    """Start a tree with a bare root."""
    _make_leaf(nodes[ROOT], NO_NODE, 1, value)


@inline_kernel
def attach(nodes: np.ndarray, parent: int, sign: int, value: float) -> int:
    """Add a child, as a finished game until `open_leaf` says otherwise. The array must have room for it."""
    index = nodes[ROOT].size
    _make_leaf(nodes[index], parent, sign, value)
    nodes[index].next_sibling = nodes[parent].first_child
    nodes[parent].first_child = index
    return index


@inline_kernel
def open_leaf(node: np.record, successors: int, spread: float) -> None:
    """Give a new leaf the q under which its best successor has the leaf's value as mean and `spread` as deviation."""
    draws = min(successors, MAX_DRAWS)
    deviation = spread / SD_OF_MAX[draws]
    set_unseen(node, draws, node.value - deviation * MEAN_OF_MAX[draws], deviation)
    node.best, node.spread, node.solved = -np.inf, spread, False


@inline_kernel
def set_unseen(node: np.record, successors: int, q_mean: float, q_sd: float) -> None:
    node.remaining, node.q_mean, node.q_sd = min(successors, MAX_DRAWS), q_mean, q_sd


@inline_kernel
def value_to_parent(node: np.record) -> float:
    return node.sign * node.value


@inline_kernel
def rival_of(parent: np.record, child: int) -> float:
    """The best of a child's seen siblings."""
    return parent.second if child == parent.best_child else parent.best


@inline_kernel
def within_range(estimate: float) -> float:
    return min(max(estimate, -CEILING), CEILING)


@inline_kernel
def note_children(node: np.record, best: float, second: float, best_child: int, all_solved: bool) -> None:
    """A child that is proven to give the best possible result solves its parent, whatever moves are left."""
    if best > CEILING:
        node.remaining, all_solved = 0, True
    node.best, node.second, node.best_child, node.solved = best, second, best_child, all_solved


@inline_kernel
def revalue(nodes: np.ndarray, index: int) -> None:
    """Back up a node that has children from them."""
    node = nodes[index]
    best, second, best_child = -np.inf, -np.inf, NO_NODE
    solved, child = node.remaining == 0, node.first_child
    while child != NO_NODE:
        value = value_to_parent(nodes[child])
        second, solved = max(second, min(best, value)), solved and nodes[child].solved
        if value >= best:
            best, best_child = value, child
        child = nodes[child].next_sibling
    note_children(node, best, second, best_child, solved)
    node.value = best if node.solved else within_range(back_up(node, best)[0])
    node.threshold = np.nan


@kernel
def propagate(nodes: np.ndarray, index: int) -> None:
    """Back up from a node that has just had a child attached to the root."""
    changed = True
    while index != NO_NODE:
        node = nodes[index]
        node.size += 1
        if changed:
            before = node.value
            revalue(nodes, index)
            changed = node.value != before or node.solved
        index = node.parent
