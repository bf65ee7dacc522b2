"""Successors that a search has already made, kept so that it need not make them again.

A best-first search holds its tree, and pays for a position once. This gives iterative deepening the same right.
"""

import numpy as np

from dtsearch_core.jit import inline_kernel
from dtsearch_core.jit.machine import as_int
from dtsearch_core.seeds import mix
from othello.bitboard import NONE, Bits, advance
from othello.evaluation import evaluate
from othello.search.common import count_node

SETTLED = 0  # in place of the sign that `advance` gives, when there is nothing to search: the game is over
SUCCESSOR = np.dtype(
    [("key", np.uint64), ("mover", np.uint64), ("other", np.uint64), ("value", np.int32), ("sign", np.int32)]
)


@inline_kernel
def successor(
    search: np.void, tables: np.void, kept: np.ndarray, parent: Bits, position: tuple[Bits, Bits], square: int
) -> tuple[tuple[Bits, Bits], int, int]:
    """The position after a move, its static value for the side that moved, and the sign from `advance`.

    `parent` is the position's key from `locate`. One that is not in `kept` is made and counted; if the budget does not
    allow that, the search is marked as stopped, and what is returned means nothing.
    """
    word = mix(parent - search["generation"], square)
    entry = kept[word & Bits(len(kept) - 1)]
    key = word + search["generation"]
    if entry.key != key or not search["keeps_successors"]:
        if search["nodes"] >= search["budget"]:
            search["stopped"] = True
            return position, 0, SETTLED
        count_node(search)
        mover, other, replies, sign = advance(position[0], position[1], square)
        entry.value = sign * evaluate(tables, mover, other, replies)
        entry.key, entry.mover, entry.other = key, mover, other
        entry.sign = SETTLED if replies == NONE else sign
    return (entry.mover, entry.other), as_int(entry.value), as_int(entry.sign)
