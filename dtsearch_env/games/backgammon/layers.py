"""Layers of a network whose inputs are mostly zero. Weights are a flat float32 array, with a row for each input."""

import numpy as np

from dtsearch_core.jit import inline_kernel
from dtsearch_core.jit.vectors import load, store, zeros

LANES = 64  # a layer's width is a multiple of this
_MOST_ACTIVE = 136
SPARSE = np.dtype(
    [("count", np.int64), ("places", np.int32, _MOST_ACTIVE), ("values", np.float32, _MOST_ACTIVE)], align=True
)


@inline_kernel
def append(inputs: np.record, count: int, place: int, value: float) -> int:
    """Add an input to the `count` that there are, unless it is zero or less. Returns the new count."""
    inputs.places[np.uint64(count)], inputs.values[np.uint64(count)] = place, value
    return count + (value > 0)


@inline_kernel
def apply_layer(weights: np.ndarray, start: int, inputs: np.record, sums: np.ndarray) -> None:
    """Write the sums of the layer whose weights begin at `start`."""
    for first in range(0, len(sums), LANES):
        total = zeros(LANES, np.float32)
        for entry in range(inputs.count):
            total += load(weights, start + inputs.places[entry] * len(sums) + first, LANES) * inputs.values[entry]
        store(sums, first, total)


@inline_kernel
def rectify(sums: np.ndarray, active: np.record) -> None:
    """The next layer's inputs: the sums that are above zero, and after them a 1 for its biases."""
    count = 0
    for unit in range(len(sums)):
        count = append(active, count, unit, sums[unit])
    active.count = append(active, count, len(sums), 1.0)
