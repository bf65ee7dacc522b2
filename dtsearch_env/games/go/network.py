"""One small network that is both the evaluator and the plausible move generator, for a board of any size.

Each point starts with the sum of its patterns' vectors. In each of two rounds it then hears from its group, from its
four neighbours and from their groups. At the end it gives its ownership, from -1 to 1, and its logit as a move.
"""

from typing import Any

import numpy as np

from dtsearch_core.errors import StorageError
from dtsearch_core.jit import inline_kernel, kernel, vectors
from dtsearch_core.jit.machine import as_int
from dtsearch_core.seeds import Bits
from dtsearch_core.storage import StoredArrays, StrPath, save_arrays
from dtsearch_env.games.go.features import CELLS, MARGIN, MAX_POINTS, NEARNESS, PATTERNS, ROWS, nearness

FILE_KIND, FORMAT_VERSION = "go evaluator", 1
CHANNELS, ROUNDS = 16, 2
TURN = CHANNELS // 2  # a neighbour's channels arrive this far round, so that they meet other channels than their own
LEAK = 0.2  # the slope of an activity below zero; with none, half of the channels die in training
POOLING = 0.1  # a group's sum is scaled by this, and cut off at 1
NO_PASS, ENDING_LOSES, ENDING_HOLDS = range(3)  # whether a pass would end the game, and how
_LARGEST_WEIGHT = 1_000

WEIGHTS = np.dtype(
    [
        ("patterns", np.float32, (ROWS, CHANNELS)),
        ("to_members", np.float32, (ROUNDS, CHANNELS, CHANNELS)),  # from a group's sum, by round
        ("to_outsiders", np.float32, (ROUNDS, CHANNELS, CHANNELS)),  # the same, to each member's neighbours
        ("to_neighbours", np.float32, (ROUNDS, CHANNELS)),
        ("biases", np.float32, (ROUNDS, CHANNELS)),
        ("ownership", np.float32, (CHANNELS,)),
        ("move", np.float32, (CHANNELS,)),
        ("passing", np.float32, (CHANNELS,)),
        ("pattern_logits", np.float32, (ROWS,)),
        ("nearness_logits", np.float32, (NEARNESS,)),
        ("pass_logits", np.float32, (3,)),
    ]
)
WORK = np.dtype(
    [
        ("layers", np.float32, (ROUNDS + 1, CELLS, CHANNELS)),
        ("messages", np.float32, (CELLS, CHANNELS)),
        ("sums", np.float32, (ROUNDS, MAX_POINTS, CHANNELS)),  # by group
        ("to_members", np.float32, (MAX_POINTS, CHANNELS)),
        ("owners", np.float32, (CELLS,)),
    ]
)


def save_weights(path: StrPath, weights: np.ndarray, about: dict[str, Any]) -> None:
    """`weights` is an array of one `WEIGHTS`. They are rounded to 16 bits."""
    arrays = {name: weights[name][0].astype(np.float16) for name in WEIGHTS.names or ()}
    save_arrays(path, FILE_KIND, FORMAT_VERSION, arrays, about)


def load_weights(path: StrPath) -> tuple[np.ndarray, dict[str, Any]]:
    """The weights, and what was saved about them."""
    stored, weights = StoredArrays(path, FILE_KIND, FORMAT_VERSION), np.zeros(1, WEIGHTS)
    for name in WEIGHTS.names or ():
        weights[name] = stored.array(name, np.float16, WEIGHTS[name].shape)
        if np.abs(weights[name]).max() > _LARGEST_WEIGHT:
            raise StorageError(f"{path}: expected {name!r} within ±{_LARGEST_WEIGHT:,}")
    return weights, stored.about


@inline_kernel
def row(array: np.ndarray, number: int) -> Any:
    """Of an array that is seen as rows of `CHANNELS`."""
    return vectors.load(array, CHANNELS * number, CHANNELS)


@inline_kernel
def set_row(array: np.ndarray, number: int, vector: Any) -> None:
    vectors.store(array, CHANNELS * number, vector)


@inline_kernel
def active(work: np.record, layer: int, cell: int) -> Any:
    return row(work.layers, layer * CELLS + cell)


@inline_kernel
def from_neighbours(array: np.ndarray, cell: int, stride: int) -> Any:
    return (row(array, cell - 1) + row(array, cell + 1)) + (row(array, cell - stride) + row(array, cell + stride))


@inline_kernel
def clear_board(array: np.ndarray, stride: int) -> None:
    """Zero the rows of the board's cells and of those around it."""
    for cell in range(MARGIN - stride, MARGIN + stride * stride):
        set_row(array, cell, vectors.zeros(CHANNELS, np.float32))


@inline_kernel
def _send(weights: np.record, view: np.record, work: np.record, layer: int) -> None:
    """Write what each group tells its members in a round, and what each point tells its neighbours."""
    start, to_neighbours = Bits(0), row(weights.to_neighbours, layer)
    for group in range(view.groups):
        inside, outside = row(weights.biases, layer), vectors.zeros(CHANNELS, np.float32)
        for channel in range(CHANNELS):
            inside += row(weights.to_members, layer * CHANNELS + channel) * work.sums[layer, group, channel]
            outside += row(weights.to_outsiders, layer * CHANNELS + channel) * work.sums[layer, group, channel]
        set_row(work.to_members, group, inside)
        end = Bits(view.ends[group])
        for place in range(start, end):
            cell = as_int(view.cells[place])
            set_row(work.messages, cell, vectors.roll(active(work, layer, cell), TURN) * to_neighbours + outside)
        start = end


@inline_kernel
def _activate(weights: np.record, view: np.record, work: np.record, layer: int) -> None:
    """Write a layer's activities, and their sums by group."""
    start, stride = Bits(0), view.stride
    for group in range(view.groups):
        total, end = vectors.zeros(CHANNELS, np.float32), Bits(view.ends[group])
        for place in range(start, end):
            at = view.cells[place]
            if layer:
                vector = active(work, layer - 1, at) + row(work.to_members, group)
                vector += from_neighbours(work.messages, as_int(at), stride)
            else:
                vector = row(weights.patterns, view.rows[0, at]) + row(weights.patterns, view.rows[1, at])
                vector += row(weights.patterns, view.rows[2, at])
            vector = vectors.maximum(vector, vector * LEAK)
            set_row(work.layers, layer * CELLS + at, vector)
            total += vector
        if layer < ROUNDS:
            set_row(work.sums, layer * MAX_POINTS + group, vectors.minimum(total * POOLING, 1))
        start = end


@kernel
def run(weights: np.record, view: np.record, work: np.record) -> float:
    """Fill a `WORK`. Returns the sum of the ownerships: the area by which the mover will lead."""
    clear_board(work.messages, view.stride)
    _activate(weights, view, work, 0)
    for layer in range(ROUNDS):
        _send(weights, view, work, layer)
        _activate(weights, view, work, layer + 1)
    lead, ownership = np.float32(0), row(weights.ownership, 0)
    for place in range(view.points):
        at = view.cells[place]
        owner = min(max(vectors.total(active(work, ROUNDS, at) * ownership), np.float32(-1)), np.float32(1))
        work.owners[at], lead = owner, lead + owner
    return np.float64(lead)


@kernel
def move_logit(weights: np.record, view: np.record, work: np.record, cell: int) -> float:
    """After `run`. The cell has `MARGIN` added."""
    logit = vectors.total(active(work, ROUNDS, cell) * row(weights.move, 0))
    for pattern in range(PATTERNS):
        logit += weights.pattern_logits[view.rows[pattern, cell]]
    return logit + weights.nearness_logits[nearness(view, cell)]


@inline_kernel
def mean_activity(view: np.record, work: np.record) -> Any:
    total = vectors.zeros(CHANNELS, np.float32)
    for place in range(view.points):
        total += active(work, ROUNDS, view.cells[place])
    return total * (1 / view.points)


@kernel
def pass_logit(weights: np.record, view: np.record, work: np.record, ending: int) -> float:
    return vectors.total(mean_activity(view, work) * row(weights.passing, 0)) + weights.pass_logits[ending]
