"""A growth for large searches by influence, which works below one node for a few steps before it tells the root.

Most of a node's time goes to backing up its path. The large subtrees near the root hardly change with one more node,
so they are backed up only after a burst of several.
"""

import numpy as np

from dtsearch_core.jit import kernel
from dtsearch_core.jit.machine import as_int
from dtsearch_core.seeds import Bits
from dtsearch_env.growth.expansion import expand_below
from dtsearch_env.growth.loop import Growth
from dtsearch_env.growth.transpositions import expand_sharing
from dtsearch_env.search.influence import direction_of
from dtsearch_env.search.parts import call_update, record_of
from dtsearch_env.search.tree import ROOT

USUAL_BURST, LONGEST_BURST = 4, 16
_LEAST_SIZE = 32  # of the subtree that a burst works in
_NEWS = 0.25  # in doubts: a burst ends once that subtree's value has moved so far
_BURSTS = np.dtype([("length", np.int64), ("shares", bool)], align=True)


@kernel
def _burst(
    bursts: np.record, kind: np.record, nodes: np.ndarray, rows: np.ndarray, index: int, seed: Bits, most: int
) -> int:
    top = index if bursts.length > 1 else as_int(ROOT)
    while top != ROOT and nodes[top].size < _LEAST_SIZE:
        top = as_int(nodes[top].parent)
    subtree, direction, made = nodes[top], direction_of(nodes, top), as_int(0)
    value, size = subtree.value, nodes[ROOT].size
    while True:
        if bursts.shares:
            made += expand_sharing(kind, nodes, rows, index, seed, top)
        else:
            expand_below(kind, nodes, rows, index, seed, top)
            made += 1
        if top == ROOT:
            return made
        is_news = subtree.solved or abs(subtree.value - value) * subtree.sharpness > _NEWS
        index, has_copied = as_int(subtree.top_node[direction]), nodes[ROOT].size > size + made
        if is_news or has_copied or made >= min(bursts.length, most) or not nodes[index].remaining:
            for part in (kind.backup, kind.keep_influence):
                call_update(part, (nodes, as_int(subtree.parent), as_int(ROOT)))
            return made


class Bursts(Growth):
    """Of up to `length` nodes, for the fitted backup. With `shares`, transpositions are copied."""

    code = _burst

    def __init__(self, length: int, shares: bool) -> None:
        super().__init__(record_of(_BURSTS, {"length": length, "shares": shares}))
        self.room = (2, 2 * length) if shares else (1, length)
