"""What the oracle's network reads, and how the board's symmetries share its weights.

A feature picks one entry of a table, and an entry is a block of `CHANNELS` numbers for each corner, clockwise from a1.
The features are read four times, with the board turned by a quarter each time, and the blocks turn with it. So one
table serves all four sides, and the network can still tell which patterns lie near each other.
"""

import functools

import numpy as np

from dtsearch_core.jit import inline_kernel, vectors
from dtsearch_core.jit.machine import as_int, count_bits
from othello.bitboard import NONE, SQUARES, Bits, legal_moves, neighbours
from othello.notation import parse_transcript
from othello.solver.geometry import QUADRANT

SHAPES = {
    "edge with its X squares": "b2 a1 b1 c1 d1 e1 f1 g1 h1 g2",
    "corner 3 by 3": "a1 b1 c1 a2 b2 c2 a3 b3 c3",
    "corner 2 by 4": "a1 b1 c1 d1 a2 b2 c2 d2",
    "corner 4 by 2": "a1 a2 a3 a4 b1 b2 b3 b4",
    "inner 3 by 3": "b2 c2 d2 b3 c3 d3 b4 c4 d4",
    "second line": "a2 b2 c2 d2 e2 f2 g2 h2",
    "third line": "a3 b3 c3 d3 e3 f3 g3 h3",
    "fourth line": "a4 b4 c4 d4 e4 f4 g4 h4",
    "diagonal of 8": "a1 b2 c3 d4 e5 f6 g7 h8",
    "diagonal of 7": "b1 c2 d3 e4 f5 g6 h7",
    "diagonal of 6": "c1 d2 e3 f4 g5 h6",
    "diagonals of 5 and 4": "d1 e2 f3 g4 h5 e1 f2 g3 h4",
}
TURNS, CHANNELS = 4, 16
WIDTH = TURNS * CHANNELS
PATTERNS = len(SHAPES)
FEATURES_A_TURN = PATTERNS + 2  # then the corner's quadrant, and one count over the whole board
FEATURES = TURNS * FEATURES_A_TURN

_CORNERS = (0, 7, 63, 56)
_SHAPES = [parse_transcript(squares) for squares in SHAPES.values()]
_STARTS = np.cumsum([0] + [3 ** len(shape) for shape in _SHAPES])
_QUADRANT_START = int(_STARTS[-1])
_COUNT_START = _QUADRANT_START + 17 * 16 * 16
ENTRIES = _COUNT_START + TURNS * (SQUARES + 1)
_PLACEMENTS = TURNS * PATTERNS
_GRID = np.arange(SQUARES).reshape(8, 8)
# Where each square goes under each symmetry. The first four are the quarter turns, clockwise.
_IMAGES = np.array([np.rot90(grid, turn).ravel() for grid in (_GRID, _GRID.T) for turn in range(TURNS)])


def _rank_contributions() -> np.ndarray:
    """What each of a rank's 256 arrangements of discs adds to the base-3 index of every placement of a shape."""
    powers = np.zeros((SQUARES, TURNS, PATTERNS), np.int64)
    for turn in range(TURNS):
        for pattern, shape in enumerate(_SHAPES):
            powers[_IMAGES[turn, shape], turn, pattern] = 3 ** np.arange(len(shape))
    discs = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
    return (discs @ powers.reshape(8, 8, _PLACEMENTS)).astype(np.uint16)


_RANK_CONTRIBUTIONS = _rank_contributions()


@functools.cache
def shared_blocks() -> np.ndarray:
    """Which stored block stands at each corner of each entry, of shape (ENTRIES, 4).

    Entries that are mirror images of each other are stored once, as four blocks in a row.
    """
    first = np.arange(ENTRIES)
    corners = np.tile(np.arange(TURNS), (ENTRIES, 1))
    for start, shape in zip(_STARTS, _SHAPES, strict=False):
        own = start + np.arange(3 ** len(shape))
        digits = (own - start)[:, None] // 3 ** np.arange(len(shape)) % 3
        for image in _IMAGES:
            for twin_start, twin in zip(_STARTS, _SHAPES, strict=False):
                if set(image[shape]) == set(twin):
                    entries = twin_start + digits @ 3 ** np.array([twin.index(square) for square in image[shape]])
                    earlier = entries < first[own]
                    first[own[earlier]] = entries[earlier]
                    corners[own[earlier]] = [_CORNERS.index(image[corner]) for corner in _CORNERS]
    return (TURNS * np.unique(first, return_inverse=True)[1][:, None] + corners).astype(np.int32)


@inline_kernel
def _access(moves: Bits, corner: int) -> int:
    """A side's moves in a corner's quadrant, up to 7, and whether the corner is one of them."""
    return 2 * min(count_bits(moves & QUADRANT[corner]), 7) + as_int((moves >> Bits(corner)) & Bits(1) != NONE)


@inline_kernel
def read_features(mover: Bits, other: Bits, moves: Bits, indices: np.ndarray, entries: np.ndarray) -> None:
    """Write the `FEATURES` entries into `entries`, turn by turn. `indices` is uint16 scratch space of that length."""
    own = theirs = vectors.zeros(_PLACEMENTS, np.uint16)
    for rank in range(8):
        own_row, their_row = (mover >> Bits(8 * rank)) & Bits(255), (other >> Bits(8 * rank)) & Bits(255)
        own += vectors.load(_RANK_CONTRIBUTIONS, (256 * rank + as_int(own_row)) * _PLACEMENTS, _PLACEMENTS)
        theirs += vectors.load(_RANK_CONTRIBUTIONS, (256 * rank + as_int(their_row)) * _PLACEMENTS, _PLACEMENTS)
    vectors.store(indices, 0, own + theirs + theirs)
    empty, replies = ~(mover | other), legal_moves(other, mover)
    frontier_lead = count_bits(neighbours(other) & empty) - count_bits(neighbours(mover) & empty)
    counts = count_bits(moves), count_bits(replies), count_bits(empty), min(max(frontier_lead + 32, 0), SQUARES)
    for turn in range(TURNS):
        first, corner = turn * FEATURES_A_TURN, _CORNERS[turn]
        for pattern in range(PATTERNS):
            entries[first + pattern] = _STARTS[pattern] + indices[turn * PATTERNS + pattern]
        access = 16 * _access(moves, corner) + _access(replies, corner)
        entries[first + PATTERNS] = _QUADRANT_START + 256 * count_bits(empty & QUADRANT[corner]) + access
        entries[first + PATTERNS + 1] = _COUNT_START + turn * (SQUARES + 1) + counts[turn]
