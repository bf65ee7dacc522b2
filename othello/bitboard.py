"""The rules, compiled. A position is two uint64 bitboards, the mover's and the other side's, with a1 as bit 0.

Numba turns a mix of uint64 and int64 into floats, so Python callers pass `np.uint64`, and so do the constants here.
"""

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.lanes import keep_where, lanes, union
from dtsearch_core.jit.machine import count_bits, lowest_bit, reverse_bytes

Bits = np.uint64
SQUARES = 64
PASS = 64
NONE = Bits(0)
ONE = Bits(1)
CORNERS = Bits(0x8100000000000081)
START_BLACK = Bits(0x0000000810000000)
START_WHITE = Bits(0x0000001008000000)
_ALL = Bits(0xFFFFFFFFFFFFFFFF)
_INNER_FILES = Bits(0x7E7E7E7E7E7E7E7E)
_NOT_FILE_A = Bits(0xFEFEFEFEFEFEFEFE)
_NOT_FILE_H = Bits(0x7F7F7F7F7F7F7F7F)


@inline_kernel
def square_bit(square: int) -> Bits:
    return ONE << Bits(square)


@inline_kernel
def drop_lowest(bits: Bits) -> Bits:
    return bits & (bits - ONE)


@inline_kernel
def nth_square(bits: Bits, position: int) -> int:
    for _ in range(position):
        bits = drop_lowest(bits)
    return lowest_bit(bits)


@inline_kernel
def count_empties(mover: Bits, other: Bits) -> int:
    return count_bits(~(mover | other))


@inline_kernel
def _runs(origin: Bits, other: Bits) -> tuple:
    """The unbroken runs of `other` that start next to `origin`, up and down each of the four lines, and the steps."""
    step = lanes(1, 8, 7, 9)
    leap = step + step
    start = lanes(origin, origin, origin, origin)
    # Leaving out the outer files stops a run from wrapping into the next row.
    track = lanes(other, other, other, other) & lanes(_INNER_FILES, _ALL, _INNER_FILES, _INNER_FILES)
    pairs_up = track & (track << step)
    pairs_down = pairs_up >> step
    up = track & (start << step)
    down = track & (start >> step)
    up |= track & (up << step)
    down |= track & (down >> step)
    for _ in range(2):
        up |= pairs_up & (up << leap)
        down |= pairs_down & (down >> leap)
    return up, down, step


@inline_kernel
def legal_moves(mover: Bits, other: Bits) -> Bits:
    up, down, step = _runs(mover, other)
    return union((up << step) | (down >> step)) & ~(mover | other)


@inline_kernel
def flips(mover: Bits, other: Bits, square: int) -> Bits:
    """The discs that a move on an empty square turns: none if it is illegal."""
    up, down, step = _runs(square_bit(square), other)
    anchors = lanes(mover, mover, mover, mover)
    return union(keep_where((up << step) & anchors, up) | keep_where((down >> step) & anchors, down))


@inline_kernel
def play(mover: Bits, other: Bits, square: int) -> tuple[Bits, Bits]:
    """The position after a legal move, for the side that moves next."""
    turned = flips(mover, other, square)
    return other ^ turned, mover | turned | square_bit(square)


@inline_kernel
def advance(mover: Bits, other: Bits, square: int) -> tuple[Bits, Bits, Bits, int]:
    """Play a move, then a forced pass if one follows.

    Returns the position, its legal moves (none if the game is over), and the factor that turns a value for its mover
    into one for the side that played: -1, or 1 after a pass.
    """
    mover, other = play(mover, other, square)
    moves = legal_moves(mover, other)
    if moves != NONE:
        return mover, other, moves, -1
    return other, mover, legal_moves(other, mover), 1


@inline_kernel
def final_score(mover: Bits, other: Bits) -> int:
    """The mover's disc difference in a finished game. Empty squares go to the winner."""
    lead = count_bits(mover) - count_bits(other)
    if lead == 0:
        return 0
    empties = count_empties(mover, other)
    return lead + empties if lead > 0 else lead - empties


@inline_kernel
def neighbours(discs: Bits) -> Bits:
    """`discs` and every square that touches one."""
    row = discs | ((discs << ONE) & _NOT_FILE_A) | ((discs >> ONE) & _NOT_FILE_H)
    return row | (row << Bits(8)) | (row >> Bits(8))


@inline_kernel
def _swap_bits(bits: Bits, mask: int, distance: int) -> Bits:
    differing = (bits ^ (bits >> Bits(distance))) & Bits(mask)
    return bits ^ differing ^ (differing << Bits(distance))


@kernel
def transform(bits: Bits, symmetry: int) -> Bits:
    """One of the eight symmetries: bit 0 of `symmetry` mirrors files, bit 1 ranks, and bit 2 then swaps the two."""
    if symmetry & 1:
        bits = _swap_bits(bits, 0x5555555555555555, 1)
        bits = _swap_bits(bits, 0x3333333333333333, 2)
        bits = _swap_bits(bits, 0x0F0F0F0F0F0F0F0F, 4)
    if symmetry & 2:
        bits = reverse_bytes(bits)
    if symmetry & 4:
        bits = _swap_bits(bits, 0x00AA00AA00AA00AA, 7)
        bits = _swap_bits(bits, 0x0000CCCC0000CCCC, 14)
        bits = _swap_bits(bits, 0x00000000F0F0F0F0, 28)
    return bits


@kernel
def canonical(mover: Bits, other: Bits) -> tuple[Bits, Bits]:
    """The least of a position's eight images, which is the same for all of them."""
    least_mover, least_other = mover, other
    for symmetry in range(1, 8):
        image_mover, image_other = transform(mover, symmetry), transform(other, symmetry)
        if image_mover < least_mover or (image_mover == least_mover and image_other < least_other):
            least_mover, least_other = image_mover, image_other
    return least_mover, least_other
