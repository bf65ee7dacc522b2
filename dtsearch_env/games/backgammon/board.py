"""Backgammon's board and rolls.

A board is 64 int8 counts of checkers: the mover's from 0, and the other side's from `OTHER`. Each side numbers the
points for itself and moves down, from `BAR` through 24 to 1 and `OFF`. A set of points is an int with a bit for each.
"""

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, lowest_bit, reverse_bytes
from dtsearch_core.jit.vectors import lanes_above, load, store
from dtsearch_core.seeds import Bits

OFF, HOME, BAR, OTHER, BOARD_SIZE, CHECKERS = 0, 6, 25, 32, 64, 15
POINTS = (1 << BAR) - 2

# A roll is its place here: the higher die first, and the doubles last.
ROLLS = np.array([(high, low) for high in range(2, 7) for low in range(1, high)] + [(die, die) for die in range(1, 7)])
FIRST_DOUBLE, ROLL_COUNT, THROW_COUNT = 15, 21, 36
THROWS = np.array([*range(ROLL_COUNT), *range(FIRST_DOUBLE)])  # the roll of each of the 36 equally likely throws

START = np.zeros(BOARD_SIZE, np.int8)
START[[6, 8, 13, 24]] = START[[OTHER + 6, OTHER + 8, OTHER + 13, OTHER + 24]] = 5, 3, 5, 2


@inline_kernel
def chance_of(roll: int) -> float:
    return (2 if roll < FIRST_DOUBLE else 1) / THROW_COUNT


@inline_kernel
def held(board: np.ndarray, side: int, least: int) -> int:
    """The points, and the bar, where a side (0 or `OTHER`) has that many checkers or more."""
    return as_int(lanes_above(load(board, side, OTHER), least - 1) & ~1)


@inline_kernel
def facing(points: int) -> int:
    """A set of points as the other side numbers them."""
    bits = as_int(reverse_bytes(Bits(points)) >> Bits(32))
    bits = (bits & 0x0F0F0F0F) << 4 | (bits >> 4) & 0x0F0F0F0F
    bits = (bits & 0x33333333) << 2 | (bits >> 2) & 0x33333333
    return as_int(((bits & 0x55555555) << 1 | (bits >> 1) & 0x55555555) >> (OTHER - 1 - BAR))


@inline_kernel
def lowest(points: int) -> int:
    return as_int(lowest_bit(Bits(points)))


@inline_kernel
def rearmost(points: int) -> int:
    """The highest point of a set, or `OFF` for an empty one."""
    return BAR - lowest(facing(points | 1))


@inline_kernel
def has_contact(board: np.ndarray) -> bool:
    """Whether a checker has yet to pass one of the other side's."""
    return rearmost(held(board, 0, 1)) + rearmost(held(board, OTHER, 1)) > BAR


@inline_kernel
def pips(board: np.ndarray, side: int) -> int:
    total = 0
    for point in range(1, BAR + 1):
        total += point * board[side + point]
    return total


@inline_kernel
def copy_board(board: np.ndarray, target: np.ndarray) -> None:
    store(target, 0, load(board, 0, BOARD_SIZE))


@kernel
def points_lost(board: np.ndarray) -> int:
    """By the mover: 0 while the game goes on, then 1, 2 for a gammon or 3 for a backgammon."""
    if board[OTHER + OFF] < CHECKERS:
        return 0
    return 1 if board[OFF] else 3 if held(board, 0, 1) >> (BAR - HOME) else 2
