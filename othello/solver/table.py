"""Bounds on scores that are already proved. An entry holds its whole position, so no collision can give a wrong one."""

import numpy as np

from dtsearch_core.jit import inline_kernel
from dtsearch_core.jit.machine import as_int
from othello.bitboard import PASS, SQUARES, Bits

_ENTRY = np.dtype(
    [("mover", "u8"), ("other", "u8"), ("lower", "i1"), ("upper", "i1"), ("move", "i1"), ("empties", "i1")], align=True
)
_MOST_BITS = 22  # 100 MB


def new_table(empties: int) -> np.ndarray:
    """A table in proportion to the work, so that making it is a small part of any solve."""
    return np.zeros(2 ** min(max(empties - 1, 1), _MOST_BITS), _ENTRY)


@inline_kernel
def _pair(table: np.ndarray, mover: Bits, other: Bits) -> Bits:
    """The first of a position's two slots."""
    word = mover * Bits(0x9E3779B97F4A7C15) + (other ^ (other >> Bits(29))) * Bits(0xBF58476D1CE4E5B9)
    return (word >> Bits(64 - _MOST_BITS)) & Bits(len(table) - 2)


@inline_kernel
def look_up(table: np.ndarray, mover: Bits, other: Bits) -> tuple[int, int, int]:
    """The lower bound, the upper bound, and the move to try first or `PASS`."""
    first = _pair(table, mover, other)
    for slot in (first, first + Bits(1)):
        entry = table[slot]
        if entry["mover"] == mover and entry["other"] == other:
            return as_int(entry["lower"]), as_int(entry["upper"]), as_int(entry["move"])
    return -SQUARES, SQUARES, PASS


@inline_kernel
def store(table: np.ndarray, mover: Bits, other: Bits, empties: int, lower: int, upper: int, move: int) -> None:
    """Replace the position's own entry, or else the one of its pair that saves less work."""
    slot = _pair(table, mover, other)
    first, second = table[slot], table[slot + Bits(1)]
    in_first = first["mover"] == mover and first["other"] == other
    in_second = second["mover"] == mover and second["other"] == other
    entry = table[slot + Bits(in_second or (not in_first and second["empties"] < first["empties"]))]
    entry["mover"], entry["other"], entry["empties"] = mover, other, empties
    entry["lower"], entry["upper"], entry["move"] = lower, upper, move
