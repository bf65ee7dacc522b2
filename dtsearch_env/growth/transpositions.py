"""Sharing transpositions: a node copies what the search has already found below its twin, for no new node.

A twin is another node with the same state. The tree stays a tree, so influence still has one path to each node.
This needs plausible ordering, no VOC, and a compiled game such as Othello, in which twins are equally deep.

Expanded nodes are found through a chained hash table that lives in the nodes themselves. It is exact, so a search does
not depend on how much room it has. The root is nobody's twin: its `next_in_bucket` is the number of buckets.
"""

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int
from dtsearch_core.seeds import Bits
from dtsearch_env.growth.expansion import count_successor, expand_below
from dtsearch_env.growth.q_model import update_q
from dtsearch_env.growth.rules import copy_row, hash_state, is_same_state, state_at
from dtsearch_env.search.parts import call_update
from dtsearch_env.search.tree import FALL, GAP_UNITS, NO_NODE, RISE, ROOT

LARGEST_TREE = 2_000_000  # past this, nothing is copied
_UNLISTED = 0


@inline_kernel
def _bucket_of(rules: np.record, nodes: np.ndarray, rows: np.ndarray, index: int) -> np.record:
    return nodes[hash_state(rules, rows[index], Bits(0)) & Bits(nodes[ROOT].next_in_bucket - 1)]


@kernel
def _find_twin(rules: np.record, nodes: np.ndarray, rows: np.ndarray, index: int) -> int:
    """The twin that has tried the most moves, and of equals the largest. If none is ahead, the node itself."""
    twin, other = index, as_int(_bucket_of(rules, nodes, rows, index).bucket)
    while other != NO_NODE:
        ahead = nodes[other].tried - nodes[twin].tried
        is_larger = ahead == 0 and twin != index and nodes[other].size > nodes[twin].size
        if (ahead > 0 or is_larger) and is_same_state(rules, rows[other], rows[index]):
            twin = other
        other = as_int(nodes[other].next_in_bucket)
    return twin


@inline_kernel
def _list(rules: np.record, nodes: np.ndarray, rows: np.ndarray, index: int) -> None:
    if nodes[index].next_in_bucket == _UNLISTED:
        holder = _bucket_of(rules, nodes, rows, index)
        nodes[index].next_in_bucket, holder.bucket = holder.bucket, index


@kernel
def _rebuild_table(rules: np.record, nodes: np.ndarray, rows: np.ndarray) -> None:
    size, buckets = as_int(nodes[ROOT].size), 1
    while 2 * buckets <= size:
        buckets *= 2
    for index in range(size):
        nodes[index].bucket, nodes[index].next_in_bucket = NO_NODE, _UNLISTED
    nodes[ROOT].next_in_bucket = buckets
    for index in range(1, size):
        if nodes[index].tried:
            _list(rules, nodes, rows, index)


@inline_kernel
def _copy_children(nodes: np.ndarray, rows: np.ndarray, newest: int, count: int, parent: int, end: int) -> int:
    """Copy that many siblings from `newest` back, to the places from `end` on, oldest first. Returns the newest's."""
    source = newest
    for place in range(end + count - 1, end - 1, -1):
        nodes[place], nodes[source].leader = nodes[source], place
        copy_row(rows[source], rows[place])
        nodes[place].parent, nodes[place].next_in_bucket = parent, _UNLISTED
        nodes[place].next_sibling = place - 1 if place > end else NO_NODE
        source = as_int(nodes[source].next_sibling)
    return end + count - 1


@kernel
def _copy_subtrees(nodes: np.ndarray, rows: np.ndarray, index: int, twin: int) -> None:
    """Give a node the children that only its twin has, with all below them. `leader` holds each source's new place."""
    node, first, missing = nodes[index], as_int(nodes[ROOT].size), as_int(nodes[twin].tried - nodes[index].tried)
    newest = _copy_children(nodes, rows, as_int(nodes[twin].first_child), missing, index, first)
    nodes[first].next_sibling, node.first_child = node.first_child, newest
    place = first
    while place <= newest:
        copy = nodes[place]
        if copy.tried:
            newest = _copy_children(nodes, rows, as_int(copy.first_child), as_int(copy.tried), place, newest + 1)
            copy.first_child, copy.best_child = newest, nodes[copy.best_child].leader
        place += 1
    for place in range(first, newest + 1):
        for direction in (RISE, FALL):
            nodes[place].top_node[direction] = nodes[nodes[place].top_node[direction]].leader
    while index != NO_NODE:
        nodes[index].size += newest + 1 - first
        index = as_int(nodes[index].parent)


@kernel
def _catch_up(kind: np.record, nodes: np.ndarray, rows: np.ndarray, index: int, top: int) -> bool:
    """If a twin has tried more moves, copy those and back up to `top`. Twins try their moves in the same order."""
    ahead: int = _find_twin(kind.rules, nodes, rows, index)
    if ahead == index or nodes[ROOT].size > LARGEST_TREE:
        return False
    node, twin, place = nodes[index], nodes[ahead], as_int(nodes[ROOT].size)
    _copy_subtrees(nodes, rows, index, ahead)
    copy_row(rows[ahead], rows[index])  # for its queue of moves
    while node.tried < twin.tried:  # its q depends on the way to it, and so is not copied
        count_successor(node, nodes[place])
        place += 1
        is_last = node.tried == twin.tried
        node.plausibility_gap = twin.plausibility_gap if is_last else round(nodes[place].implausibility * GAP_UNITS)
        update_q(kind.q_model, node, state_at(rows, index))
    for part in (kind.backup, kind.keep_influence):
        call_update(part, (nodes, as_int(node.first_child), top))
    return True


@kernel
def expand_sharing(kind: np.record, nodes: np.ndarray, rows: np.ndarray, index: int, seed: Bits, top: int) -> int:
    """As `expand_below`, but it returns the nodes that it made: 1, or 0 if it only copied. The tree may double."""
    if nodes[ROOT].size >= 2 * nodes[ROOT].next_in_bucket:
        _rebuild_table(kind.rules, nodes, rows)
    if _catch_up(kind, nodes, rows, index, top):
        return as_int(0)
    new = expand_below(kind, nodes, rows, index, seed, top)
    _list(kind.rules, nodes, rows, index)
    _catch_up(kind, nodes, rows, new, top)
    return as_int(1)
