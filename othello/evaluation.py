"""The static evaluation, compiled: a sum of table entries for patterns, mobility, potential mobility and parity.

Values are whole numbers of `1 / UNITS_PER_DISC` discs, for the side to move, so that searches compare them exactly.
`tables` is the record of type `TABLES` that an `Evaluator` holds.
"""

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import call_python, count_bits, stack_array
from othello import plausibility
from othello.bitboard import NONE, SQUARES, Bits, count_empties, final_score, legal_moves, neighbours
from othello.patterns import INDEX_SLOTS, PATTERNS, TABLE_SIZE, TABLE_START, read_patterns

UNITS_PER_DISC = 128
MAX_VALUE = SQUARES * UNITS_PER_DISC
PHASES = 15
_COUNTS = 5  # each side's mobility and potential mobility, and the empty squares, which carry parity
FEATURES = PATTERNS + _COUNTS
ENTRIES = TABLE_SIZE + _COUNTS * (SQUARES + 1)
FEATURE_START = np.concatenate([TABLE_START, TABLE_SIZE + (SQUARES + 1) * np.arange(_COUNTS)]).astype(np.uint32)
FEATURE_SLOTS = INDEX_SLOTS + _COUNTS

TABLES = np.dtype(
    [
        ("function", np.uint64),  # the id of a Python function that replaces the weights, or 0
        ("weights", np.int16, (PHASES, ENTRIES)),
        ("plausibility", np.int8, (plausibility.PHASES, plausibility.ENTRIES)),
    ],
    align=True,
)


@inline_kernel
def phase_of(mover: Bits, other: Bits) -> int:
    return min(max(count_empties(mover, other) - 1, 0) >> 2, PHASES - 1)


@inline_kernel
def read_features(mover: Bits, other: Bits, moves: Bits, indices: np.ndarray) -> None:
    """Write each feature's index within its own table into `indices`, a uint16 array of `FEATURE_SLOTS`."""
    read_patterns(mover, other, indices)
    empty = ~(mover | other)
    indices[PATTERNS] = count_bits(moves)
    indices[PATTERNS + 1] = count_bits(legal_moves(other, mover))
    indices[PATTERNS + 2] = count_bits(neighbours(other) & empty)
    indices[PATTERNS + 3] = count_bits(neighbours(mover) & empty)
    indices[PATTERNS + 4] = count_bits(empty)


@inline_kernel
def sum_weights(weights: np.ndarray, mover: Bits, other: Bits, moves: Bits) -> int:
    indices = stack_array(FEATURE_SLOTS, np.uint16)
    read_features(mover, other, moves, indices)
    phase = Bits(phase_of(mover, other))
    total = 0
    for feature in range(FEATURES):
        total += weights[phase, FEATURE_START[feature] + indices[feature]]
    return total


@kernel
def evaluate(tables: np.void, mover: Bits, other: Bits, moves: Bits) -> int:
    """The value of a position whose legal moves are `moves`. With none, the game must be over, as after `advance`."""
    if moves == NONE:
        return final_score(mover, other) * UNITS_PER_DISC
    if tables["function"] != NONE:
        return call_python(tables["function"], mover, other)
    return min(max(sum_weights(tables["weights"], mover, other, moves), 1 - MAX_VALUE), MAX_VALUE - 1)
