"""The paper's section 4: which nodes could change the best move, and what each would have to be worth to do it.

A top-level move matters if it passes its rival: the best move, or for the best move the second best. That threshold is
pushed down the tree through the inverse backups, together with the limit past which a further change is filtered out.
"""

import enum

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int
from dtsearch_env.search.backup import back_up, push_down, unseen_value
from dtsearch_env.search.chance import outcome_needed
from dtsearch_env.search.tree import NO_NODE, ROOT, rival_of, within_range

# A falling value nears its asymptote for ever. Its limit is set where this share of the possible fall is left.
_SATURATION = 1e-4


class Verdict(enum.IntEnum):
    """Whether expanding a node can change the best move, and if not, which of the paper's four tests says so."""

    RELEVANT = 0
    PARENT_IRRELEVANT = 1
    NOT_BEST_SUCCESSOR = 2  # its parent must fall, which only the best successor can bring about
    THRESHOLD_OUT_OF_REACH = 3  # the paper's γ
    CEILING_TOO_LOW = 4  # the paper's δ: the second best successor takes over before the threshold is passed


@inline_kernel
def receive_window(nodes: np.ndarray, index: int) -> bool:
    """Give a node its threshold and limit from its parent. Returns whether its cached results are out of date."""
    node = nodes[index]
    parent = nodes[node.parent]
    if node.parent == ROOT:
        rises = index != parent.best_child
        threshold, limit, slope = rival_of(parent, index), np.inf if rises else -np.inf, np.float32(1)
    elif parent.is_chance:
        rises, slope = parent.rises, parent.slope * node.probability
        threshold, limit = outcome_needed(parent, node, parent.threshold), outcome_needed(parent, node, parent.limit)
    else:
        rises, threshold, limit, slope = parent.rises, parent.child_threshold, parent.child_limit, parent.child_slope
    if (threshold if rises else -threshold) >= node.ceiling:  # no estimate can pass it
        threshold = np.inf if rises else -np.inf
    threshold, limit = node.sign * threshold, node.sign * within_range(node, limit)
    if threshold == node.threshold and limit == node.limit and slope == node.slope:
        return False
    node.threshold, node.limit, node.slope, node.rises = threshold, limit, slope, rises == (node.sign > 0)
    return True


@inline_kernel
def pass_window_on(node: np.record) -> None:
    """Work out what a node's best successor must be worth."""
    if node.is_chance:  # each outcome works out its own
        node.child_threshold = node.threshold
        return
    threshold = push_down(node, node.threshold)
    if node.rises:
        node.child_threshold = max(threshold, node.best)
        node.child_limit = push_down(node, node.limit)
        steepest = node.child_limit
    else:
        limit = node.limit
        if node.remaining > 0:
            asymptote = unseen_value(node)
            limit = max(limit, asymptote + _SATURATION * (node.threshold - asymptote))
        node.child_threshold = min(threshold, node.best)
        node.child_limit = max(push_down(node, limit), node.second)
        steepest = node.child_threshold
    node.child_slope = node.slope * back_up(node, steepest)[1]


@inline_kernel
def _needs_best_child(node: np.record) -> bool:
    return not (node.rises or node.is_chance)


@inline_kernel
def judge_child(node: np.record, child: int) -> int:
    """The verdict on the whole subtree of a child, for a node that has passed its window on."""
    if _needs_best_child(node) and child != node.best_child:
        return Verdict.NOT_BEST_SUCCESSOR.value
    if np.isinf(node.child_threshold):
        return Verdict.THRESHOLD_OUT_OF_REACH.value
    if _needs_best_child(node) and node.second >= node.child_threshold:
        return Verdict.CEILING_TOO_LOW.value
    return Verdict.RELEVANT.value


@inline_kernel
def can_pass_threshold(node: np.record) -> bool:
    """Whether the node's own unseen successors could do it. They can never take it below its best seen one."""
    is_blocked = _needs_best_child(node) and not node.best < node.threshold
    return node.remaining > 0 and not np.isinf(node.threshold) and not is_blocked


@inline_kernel
def first_relevant_child(nodes: np.ndarray, index: int) -> int:
    """Of the root, or of a node that has passed its window on. NO_NODE if there is none."""
    node = nodes[index]
    if index == ROOT or node.first_child == NO_NODE:
        return as_int(node.first_child)
    if judge_child(node, node.best_child) != Verdict.RELEVANT.value:
        return NO_NODE
    return as_int(node.best_child if _needs_best_child(node) else node.first_child)


@inline_kernel
def next_relevant_child(nodes: np.ndarray, index: int, child: int) -> int:
    return as_int(nodes[child].next_sibling) if index == ROOT or not _needs_best_child(nodes[index]) else NO_NODE


@inline_kernel
def is_reached(nodes: np.ndarray, index: int) -> bool:
    """Whether no test prunes the node or one of its ancestors, after `voc.assess`. The root is not reached."""
    while index != ROOT:
        parent = as_int(nodes[index].parent)
        if parent == ROOT:
            return True
        if judge_child(nodes[parent], index) != Verdict.RELEVANT.value:
            break
        index = parent
    return False


@kernel
def verdict_on(nodes: np.ndarray, index: int) -> int:
    """The verdict on expanding a node other than the root, after `voc.assess`."""
    node = nodes[index]
    if is_reached(nodes, index):
        blocked = node.remaining > 0 and not can_pass_threshold(node)
        return Verdict.THRESHOLD_OUT_OF_REACH.value if blocked else Verdict.RELEVANT.value
    if is_reached(nodes, as_int(node.parent)):
        return judge_child(nodes[node.parent], index)
    return Verdict.PARENT_IRRELEVANT.value
