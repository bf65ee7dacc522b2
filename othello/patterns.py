"""The patterns that the evaluator reads: groups of squares whose contents, as a base-3 number, index a table.

Every image of a shape under the board's symmetries shares that shape's table. A square counts 0 if it is empty, 1 for
the mover and 2 for the other side.
"""

import numpy as np

from dtsearch_core.jit import inline_kernel
from dtsearch_core.jit.lanes import lanes, load_lanes, store_lanes
from dtsearch_core.jit.machine import as_int
from othello.bitboard import SQUARES, Bits
from othello.notation import parse_transcript

SHAPES = {
    "edge with its X squares": "b2 a1 b1 c1 d1 e1 f1 g1 h1 g2",
    "corner 2 by 5": "a1 b1 c1 d1 e1 a2 b2 c2 d2 e2",
    "corner 3 by 3": "a1 b1 c1 a2 b2 c2 a3 b3 c3",
    "second line": "a2 b2 c2 d2 e2 f2 g2 h2",
    "third line": "a3 b3 c3 d3 e3 f3 g3 h3",
    "fourth line": "a4 b4 c4 d4 e4 f4 g4 h4",
    "diagonal of 8": "a1 b2 c3 d4 e5 f6 g7 h8",
    "diagonal of 7": "b1 c2 d3 e4 f5 g6 h7",
    "diagonal of 6": "c1 d2 e3 f4 g5 h6",
    "diagonal of 5": "d1 e2 f3 g4 h5",
    "diagonal of 4": "e1 f2 g3 h4",
}


def _image(square: int, symmetry: int) -> int:
    rank, file = divmod(square ^ (7 if symmetry & 1 else 0) ^ (56 if symmetry & 2 else 0), 8)
    return 8 * file + rank if symmetry & 4 else 8 * rank + file


def _placements(shape: list[int]) -> list[list[int]]:
    """A shape's images, one for each distinct set of squares."""
    images = [[_image(square, symmetry) for square in shape] for symmetry in range(8)]
    return list({frozenset(image): image for image in reversed(images)}.values())


_SHAPES = [parse_transcript(squares) for squares in SHAPES.values()]
_STARTS = np.cumsum([0] + [3 ** len(shape) for shape in _SHAPES])
PLACEMENTS = [squares for shape in _SHAPES for squares in _placements(shape)]
TABLE_START = np.array([_STARTS[number] for number, shape in enumerate(_SHAPES) for _ in _placements(shape)])
PATTERNS = len(PLACEMENTS)
TABLE_SIZE = int(_STARTS[-1])
INDEX_SLOTS = 48  # the patterns, padded to three vectors of sixteen 16-bit indices


def mirror_entries() -> np.ndarray:
    """For each table entry, the entry for the same discs with the shape read from its other end, or itself."""
    entries = []
    for start, shape in zip(_STARTS, _SHAPES, strict=False):
        images = ([_image(square, symmetry) for square in shape] for symmetry in range(1, 8))
        mirrored = next((image for image in images if set(image) == set(shape) and image != shape), shape)
        digits = np.arange(3 ** len(shape))[:, None] // 3 ** np.arange(len(shape)) % 3
        entries.append(start + digits @ 3 ** np.array([shape.index(square) for square in mirrored]))
    return np.concatenate(entries)


def _row_contributions() -> np.ndarray:
    """What each of a rank's 256 arrangements of discs adds to every pattern's index, flattened."""
    powers = np.zeros((SQUARES, INDEX_SLOTS), dtype=np.int64)
    for pattern, squares in enumerate(PLACEMENTS):
        powers[squares, pattern] = 3 ** np.arange(len(squares))
    occupied = np.arange(256)[:, None] >> np.arange(8) & 1
    return (occupied @ powers.reshape(8, 8, INDEX_SLOTS)).astype(np.uint16).ravel()


_ROW_CONTRIBUTIONS = _row_contributions()


@inline_kernel
def _row_start(discs: Bits, rank: int) -> int:
    return (256 * rank + as_int((discs >> Bits(8 * rank)) & Bits(255))) * INDEX_SLOTS


@inline_kernel
def read_patterns(mover: Bits, other: Bits, indices: np.ndarray) -> None:
    """Write every pattern's index into `indices`, a uint16 array of `INDEX_SLOTS`.

    No index reaches 2**16, so sixteen of them add up side by side in one vector without a carry between them.
    """
    for first in range(0, INDEX_SLOTS, 16):
        own = theirs = lanes(0, 0, 0, 0)
        for rank in range(8):
            own += load_lanes(_ROW_CONTRIBUTIONS, _row_start(mover, rank) + first)
            theirs += load_lanes(_ROW_CONTRIBUTIONS, _row_start(other, rank) + first)
        store_lanes(indices, first, own + theirs + theirs)
