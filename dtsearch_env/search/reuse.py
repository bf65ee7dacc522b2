"""Keeping a subtree from one decision to the next."""

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_env.search.tree import FALL, NO_NODE, RISE, ROOT


@inline_kernel
def _moved_to(nodes: np.ndarray, index: int) -> int:
    return NO_NODE if index == NO_NODE else nodes[index].leader


@kernel
def keep_subtree(nodes: np.ndarray, states: np.ndarray, new_root: int) -> None:
    """Make a node the root, in place, and drop all that is not below it."""
    size = nodes[ROOT].size  # `leader` holds each node's new place, so all must be assessed again
    kept, depth = 0, nodes[new_root].depth
    for index in range(size):
        node = nodes[index]
        inside = index == new_root or (index > new_root and nodes[node.parent].leader != NO_NODE)
        node.leader = kept if inside else NO_NODE
        kept += inside
    for index in range(new_root, size):
        node = nodes[index]
        if node.leader != NO_NODE:
            node.parent, node.next_sibling = _moved_to(nodes, node.parent), _moved_to(nodes, node.next_sibling)
            node.first_child, node.best_child = _moved_to(nodes, node.first_child), _moved_to(nodes, node.best_child)
            node.threshold, node.depth = np.nan, node.depth - depth
            for direction in (RISE, FALL):
                node.top_node[direction] = _moved_to(nodes, node.top_node[direction])
    nodes[new_root].next_in_bucket = 0  # so that the table of transpositions is made anew
    for index in range(new_root, size):
        place = nodes[index].leader
        if place != NO_NODE:
            nodes[place] = nodes[index]
            for word in range(states.shape[1]):  # swapped, as each row of a Python game owns its state's handle
                states[place, word], states[index, word] = states[index, word], states[place, word]
