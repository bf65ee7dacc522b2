"""The search tree: one array of node records, with the root first and every parent before its children.

A node's values are for its own player, in tree units: a game's values are rescaled to vary as Othello's discs do. The
tree holds no game states. Those are in a second array, with a row for each node.
"""

import numba
import numpy as np

from dtsearch_core.jit import inline_kernel
from dtsearch_core.jit.machine import as_int

ROOT = 0
NO_NODE = -1
RISE, FALL = range(2)
MAX_DEPTH = 127
GAP_UNITS = 24  # of `plausibility_gap`, to a logit

NODE = np.dtype(
    [
        # First, in one cache line, what a parent reads of each child:
        ("value", np.float64),  # the expected best of all successors, seen or not; at a chance node, their mean
        ("sharpness", np.float64),  # one over the standard deviation of the change that more search would bring
        ("top_influence", np.float32, 2),  # for RISE and FALL: the greatest log influence in the subtree, from here
        ("top_node", np.int32, 2),  # the node that has it
        ("next_sibling", np.int32),
        ("size", np.int32),  # nodes in the subtree, with this one; the root's is the tree's
        ("log_size", np.float32),
        ("log_doubt", np.float32),  # with the fitted backup, minus the logarithm of `sharpness`; else 0
        ("implausibility", np.float32),  # how much less plausible the move to it was than the parent's first, in logits
        ("mean_value", np.float32),  # with the fitted backup, of the leaf values in the subtree
        ("ceiling", np.float32),  # the most that an estimate may be, so that a proven best result beats every one
        ("sign", np.int8),  # turns a value here into one for the parent's player: -1, or 1 for the same player
        ("solved", np.bool_),  # its value is proven
        ("is_chance", np.bool_),
        ("rises", np.bool_),  # whether the value must rise, not fall, to pass `threshold`
        # Its own state:
        ("best", np.float64),  # the best seen successor, -inf if none; a finished game's exact value
        ("second", np.float64),  # the second best, -inf if none
        ("q_mean", np.float64),  # the normal distribution that unseen successors are drawn from
        ("q_sd", np.float64),
        ("parent", np.int32),
        ("first_child", np.int32),  # the newest
        ("best_child", np.int32),  # of equals, the oldest; at a chance node, the likeliest
        ("leaf_value", np.float32),  # the value before any successor was seen
        ("spread", np.float32),  # the standard deviation of its value once all are seen, as judged then
        ("log_spread", np.float32),  # the part of its influence that only its own expansion changes
        ("remaining", np.int16),  # the paper's l: how many draws from q stand for the unseen successors
        ("untried", np.int16),  # how many moves have no child yet, and how many have
        ("tried", np.int16),
        ("move", np.int16),  # the code of the move that led here
        # What q is refitted from:
        ("swing", np.float32),  # its leaf value less the parent's, for the parent's player
        ("best_seen", np.float32),  # the best and the latest of the children's leaf values
        ("last_seen", np.float32),
        ("plausibility_gap", np.int16),  # how much less plausible the next move is than the first was
        ("stage", np.int8),  # from 60 at the start of a game to 0 at its end; in Othello, the empty squares
        ("urgent", np.int8),  # how many of the untried moves the game calls urgent
        ("was_urgent", np.bool_),  # whether the move that led here was one
        # Kept by the fitted backup:
        ("line_length", np.int16),  # of its best line
        ("line_value", np.float32),  # the leaf value at the end of that
        ("correction", np.float32),  # its value less the paper's backup
        ("log_error", np.float32),  # how far it may be from its value after more search, beside a sibling
        ("log_leaf_spread", np.float32),
        # Kept by `relevance` and `voc`:
        ("assessed", np.int32),  # the size of the subtree when it was last brought up to date
        ("threshold", np.float64),  # the value to pass for the best move to change; NaN once the node has changed
        ("limit", np.float64),  # the value past which the top-level move changes no further
        ("child_threshold", np.float64),  # the same two for the best successor
        ("child_limit", np.float64),
        ("benefit", np.float64),  # the most VOC a successor, or a bound on that while `batch` is 0
        ("slope", np.float32),  # bounds how much of a change here reaches the top-level move
        ("child_slope", np.float32),
        ("leader", np.int32),  # the relevant node of the subtree with the most `benefit`
        ("batch", np.int16),  # the paper's s at which `benefit` is reached
        # Set when it is made:
        ("depth", np.int8),  # in plies from the root, up to MAX_DEPTH
        ("is_free", np.bool_),  # its leaf value and spread are from before its roll, and then its first successor's
        # Kept by `transpositions`:
        ("bucket", np.int32),  # the first of the nodes whose states hash to this node's index
        ("next_in_bucket", np.int32),
        # For chance:
        ("probability", np.float32),  # of the outcome that led here
        ("unseen_probability", np.float32),  # the sum over its own unseen outcomes, and the sum of their squares
        ("unseen_squares", np.float32),
        ("next_probability", np.float32),  # the greatest and the least of them; they come likeliest first
        ("last_probability", np.float32),
        ("seen_luck", np.float32),  # the sum of probability times (first value - its leaf value) over seen outcomes
    ],
    align=True,
)
NODES = numba.from_dtype(NODE)[::1]  # as a hook's argument


@inline_kernel
def _make_leaf(node: np.record, parent: int, sign: int, value: float, ceiling: float) -> None:
    node.value = node.leaf_value = node.best = node.q_mean = value
    node.second = -np.inf
    node.q_sd = node.spread = 1.0
    node.threshold = np.nan
    node.parent, node.sign, node["size"], node.ceiling = parent, sign, 1, ceiling
    node.first_child = node.next_sibling = node.best_child = NO_NODE
    node.remaining = node.assessed = node.next_in_bucket = 0
    node.log_doubt = node.log_error = node.log_leaf_spread = node.implausibility = 0.0
    node.solved, node.is_chance, node.is_free = True, False, False


@inline_kernel
def plant(nodes: np.ndarray, value: float, ceiling: float) -> None:
    """Start a tree with a bare root."""
    _make_leaf(nodes[ROOT], NO_NODE, 1, value, ceiling)
    nodes[ROOT].depth = 0


@inline_kernel
def attach(nodes: np.ndarray, parent: int, sign: int, value: float) -> int:
    """Add a child, as a finished game until `set_unseen` says otherwise. The array must have room for it."""
    index = as_int(nodes[ROOT].size)
    _make_leaf(nodes[index], parent, sign, value, nodes[parent].ceiling)
    nodes[index].next_sibling, nodes[index].depth = nodes[parent].first_child, min(nodes[parent].depth + 1, MAX_DEPTH)
    nodes[parent].first_child = index
    while parent != NO_NODE:
        nodes[parent].size += 1
        parent = as_int(nodes[parent].parent)
    return index


@inline_kernel
def set_unseen(node: np.record, draws: int, q_mean: float, q_sd: float) -> None:
    node.remaining, node.q_mean, node.q_sd = draws, q_mean, q_sd


@inline_kernel
def value_to_parent(node: np.record) -> float:
    return node.sign * node.value


@inline_kernel
def rival_of(parent: np.record, child: int) -> float:
    """The best of a child's seen siblings."""
    return parent.second if child == parent.best_child else parent.best


@inline_kernel
def within_range(node: np.record, estimate: float) -> float:
    return min(max(estimate, -node.ceiling), node.ceiling)


@inline_kernel
def note_children(node: np.record, best: float, second: float, best_child: int, all_solved: bool) -> None:
    """A child that is proven to give the best possible result solves its parent, whatever moves are left."""
    if best > node.ceiling:
        node.remaining, all_solved = 0, True
    node.best, node.second, node.best_child, node.solved = best, second, best_child, all_solved
