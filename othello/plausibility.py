"""The plausible move generator: how promising each move looks, from the discs around and in line with its square.

It makes no successor and computes no flips, so it is free in nodes and is paid for in seconds. A move's score is a sum
of table entries: one for each pattern that holds its square, and one for its eight neighbours.
"""

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, lowest_bit, stack_array
from othello.bitboard import NONE, SQUARES, Bits, count_empties, drop_lowest
from othello.patterns import INDEX_SLOTS, PLACEMENTS, SHAPES, TABLE_SIZE, TABLE_START, read_patterns

PHASES = 3
UNITS_PER_LOGIT = 24
_LONGEST = max(map(len, PLACEMENTS))
_WINDOW_START = TABLE_SIZE * _LONGEST
_WINDOWS = 3**8
ENTRIES = _WINDOW_START + SQUARES * _WINDOWS

# The 2 by 5 corners are left out: they would double the tables and mostly repeat the edges and the 3 by 3 corners.
_SKIPPED_START = np.unique(TABLE_START)[list(SHAPES).index("corner 2 by 5")]
_HOLDERS = [
    [
        (pattern, TABLE_START[pattern] * _LONGEST + squares.index(square))
        for pattern, squares in enumerate(PLACEMENTS)
        if square in squares and TABLE_START[pattern] != _SKIPPED_START
    ]
    for square in range(SQUARES)
]
_FIRST_HOLDER = np.cumsum([0] + [len(holders) for holders in _HOLDERS]).astype(np.uint32)
_HOLDER_PATTERN, _HOLDER_START = np.concatenate(_HOLDERS).astype(np.uint32).T.copy()
MAX_TERMS = max(map(len, _HOLDERS)) + 1

# A 3 by 3 window's nine bits as base-3 digits, without its centre.
_WINDOW_DIGITS = ((np.arange(512)[:, None] >> np.array([0, 1, 2, 3, 5, 6, 7, 8]) & 1) @ 3 ** np.arange(8)).astype(
    np.int16
)
_WINDOW_MASK = np.array([0o666] + [0o777] * 6 + [0o333])  # by file: drops what wrapped round the board's side


@inline_kernel
def phase_of(mover: Bits, other: Bits) -> int:
    return min(count_empties(mover, other) // 20, PHASES - 1)


@inline_kernel
def _window(discs: Bits, square: int) -> int:
    rows = as_int(discs >> Bits(square - 9) if square >= 9 else discs << Bits(9 - square))
    return _WINDOW_DIGITS[Bits(((rows & 7) | (rows >> 5 & 0o70) | (rows >> 10 & 0o700)) & _WINDOW_MASK[square & 7])]


@inline_kernel
def read_terms(mover: Bits, other: Bits, indices: np.ndarray, square: int, terms: np.ndarray) -> int:
    """Write the table entries of a move into `terms`, given the position's pattern indices. Returns how many."""
    terms[0] = _WINDOW_START + square * _WINDOWS + _window(mover, square) + 2 * _window(other, square)
    count = 1
    for holder in range(_FIRST_HOLDER[square], _FIRST_HOLDER[square + 1]):
        terms[count] = _HOLDER_START[holder] + _LONGEST * as_int(indices[_HOLDER_PATTERN[holder]])
        count += 1
    return count


@kernel
def score_moves(table: np.ndarray, mover: Bits, other: Bits, moves: Bits, scores: np.ndarray) -> None:
    """Write the score of each square of `moves` into `scores[square]`. `table` is `tables["plausibility"]`."""
    indices = stack_array(INDEX_SLOTS, np.uint16)
    terms = stack_array(MAX_TERMS, np.uint32)
    read_patterns(mover, other, indices)
    phase = Bits(phase_of(mover, other))
    while moves != NONE:
        square = lowest_bit(moves)
        total = 0
        for term in range(read_terms(mover, other, indices, square, terms)):
            total += table[phase, terms[term]]
        scores[square] = total
        moves = drop_lowest(moves)


@inline_kernel
def top_square(scores: np.ndarray, moves: Bits) -> int:
    """The square of `moves` with the highest score; of equals, the lowest."""
    top = lowest_bit(moves)
    moves = drop_lowest(moves)
    while moves != NONE:
        square = lowest_bit(moves)
        if scores[square] > scores[top]:
            top = square
        moves = drop_lowest(moves)
    return top
