"""The transposition table: bounds on a position's value at one depth, and the move that was best."""

import numpy as np

from othello.bitboard import Bits
from othello.hashing import hash_position
from othello.jit import inline_kernel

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
