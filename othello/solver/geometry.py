"""What the shape of the empty squares tells the solver: which discs can never be turned, and each quadrant's parity."""

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.lanes import lanes, load_lanes, union
from dtsearch_core.jit.machine import count_bits, lowest_bit
from othello.bitboard import NONE, SQUARES, Bits, drop_lowest

_INNER_FILES, _INNER_RANKS, _INNER = Bits(0x7E7E7E7E7E7E7E7E), Bits(0x00FFFFFFFFFFFF00), Bits(0x007E7E7E7E7E7E00)
_SELDOM_STABLE = 4  # a cut that needs all but this many discs to be stable is not worth looking for


def _groups(labels: np.ndarray) -> np.ndarray:
    """For each square, the squares that share its label."""
    return np.packbits(labels[:, None] == labels, axis=1, bitorder="little").view("<u8").ravel()


_RANK, _FILE = np.divmod(np.arange(SQUARES), 8)
# Four words a square: its rank, its file and its two diagonals.
LINES = np.stack([_groups(labels) for labels in (_RANK, _FILE, _RANK + _FILE, _RANK - _FILE)], axis=1).ravel()
QUADRANT = _groups(_RANK // 4 * 2 + _FILE // 4)


@inline_kernel
def odd_quadrants(empty: Bits) -> Bits:
    odd = NONE
    for corner in (0, 7, 56, 63):
        odd |= QUADRANT[corner] * Bits(count_bits(empty & QUADRANT[corner]) & 1)
    return odd


@kernel
def stable_discs(own: Bits, empty: Bits) -> Bits:
    """Discs that no move can turn: each of their four lines is full, or has the rim or another of them next door."""
    step = lanes(1, 8, 7, 9)
    exposed = lanes(0, 0, 0, 0)
    while empty != NONE:
        exposed |= load_lanes(LINES, 4 * lowest_bit(empty))
        empty = drop_lowest(empty)
    exposed &= lanes(_INNER_FILES, _INNER_RANKS, _INNER, _INNER)
    stable = NONE
    while True:
        loose = lanes(~stable, ~stable, ~stable, ~stable)
        grown = own & ~union(exposed & (loose << step) & (loose >> step))
        if grown == stable:
            return stable
        stable = grown


@inline_kernel
def score_ceiling(mover: Bits, other: Bits, threshold: int) -> int:
    """An upper bound on the mover's score from the other side's stable discs, if it may fall below the threshold."""
    if SQUARES - 2 * (count_bits(other) - _SELDOM_STABLE) > threshold:
        return SQUARES
    return SQUARES - 2 * count_bits(stable_discs(other, ~(mover | other)))
