"""The transposition table: bounds on a position's value at one depth, and the move that was best."""

import numpy as np

from dtsearch_core.jit import inline_kernel
from othello.bitboard import Bits
from othello.hashing import hash_position
from othello.search.common import INFINITE

ENTRY = np.dtype(
    [("key", np.uint64), ("lower", np.int16), ("upper", np.int16), ("depth", np.int16), ("move", np.int16)], align=True
)


def new_table(bits: int) -> np.ndarray:
    return np.zeros(2**bits, ENTRY)


@inline_kernel
def locate(table: np.ndarray, generation: Bits, mover: Bits, other: Bits) -> tuple[Bits, Bits]:
    """A position's slot, and the key that the slot holds if it is about this position.

    The generation enters the key but not the slot, so a new generation sees exactly what it would in an empty table.
    """
    word = hash_position(0, mover, other)
    return word & Bits(len(table) - 1), word + generation


@inline_kernel
def settles(entry: np.void, depth: int, takes_deeper: bool, alpha: int, beta: int) -> bool:
    """Whether the entry answers a search of this depth and window."""
    deep_enough = entry["depth"] == depth or (takes_deeper and entry["depth"] > depth)
    return deep_enough and (entry["lower"] >= beta or entry["upper"] <= alpha or entry["lower"] == entry["upper"])


@inline_kernel
def remember(entry: np.void, key: Bits, depth: int, square: int, value: int, alpha: int, beta: int) -> None:
    entry["key"], entry["depth"], entry["move"] = key, depth, square
    entry["lower"] = value if value > alpha else -INFINITE
    entry["upper"] = value if value < beta else INFINITE
