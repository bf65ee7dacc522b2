"""Gradients of backgammon's two networks, and Adam."""

import math

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import stack_array, stack_record
from dtsearch_core.jit.vectors import load, maximum, store, total, where_positive, zeros
from dtsearch_env.games.backgammon.layers import LANES
from dtsearch_env.games.backgammon.networks import (
    FIRST_UNITS,
    HEAD_BIASES,
    HEAD_LAYER,
    HEADS,
    PASS,
    SECOND_LAYER,
    SECOND_UNITS,
    VALUE_SIZE,
    equity_from,
    head_points,
    head_sum,
    run_layers,
)

GRADIENT, _MOMENTUM, _SQUARES = range(3)  # the rows of an optimiser's array
_LARGEST_ERROR = 0.25  # counts in full; rare wild targets would drown the rest


def new_optimiser(weights: np.ndarray) -> np.ndarray:
    optimiser = np.zeros((3, weights.size), np.float32)
    optimiser[_SQUARES] = 1.0  # so that the first steps are small
    return optimiser


@kernel
def adam_step(weights: np.ndarray, optimiser: np.ndarray, rate: float) -> None:
    """Use up the gradient."""
    gradient, momentum, squares = optimiser[GRADIENT], optimiser[_MOMENTUM], optimiser[_SQUARES]
    single, tiny = np.float32, np.float32(1e-8)
    for place in range(len(weights)):
        slope, gradient[place] = gradient[place], 0
        momentum[place] += single(0.1) * (slope - momentum[place]) + tiny * tiny  # no slow subnormal numbers
        squares[place] += single(0.002) * (slope * slope + tiny - squares[place])
        weights[place] -= single(rate) * momentum[place] / np.sqrt(squares[place])


@inline_kernel
def _add_outer(gradient: np.ndarray, start: int, inputs: np.record, slopes: np.ndarray) -> None:
    for first in range(0, len(slopes), LANES):
        block = load(slopes, first, LANES)
        for entry in range(inputs.count):
            place = start + inputs.places[entry] * len(slopes) + first
            store(gradient, place, load(gradient, place, LANES) + block * inputs.values[entry])


@kernel
def propagate(weights: np.ndarray, size: int, trace: np.record, slopes: np.ndarray, gradient: np.ndarray) -> None:
    """Add to the gradient of either network's two layers, given the loss's slope by each of `run_layers`' sums."""
    start, first_slopes = trace.kind * size, stack_array(FIRST_UNITS, np.float32)
    first_slopes[:] = 0
    for entry in range(trace.hidden.count - 1):
        unit, products = trace.hidden.places[entry], zeros(LANES, np.float32)
        for first in range(0, len(slopes), LANES):
            row = load(weights, start + SECOND_LAYER + unit * len(slopes) + first, LANES)
            products += row * load(slopes, first, LANES)
        first_slopes[unit] = total(products)
    _add_outer(gradient, start + SECOND_LAYER, trace.hidden, slopes)
    _add_outer(gradient, start, trace.inputs, first_slopes)


@kernel
def add_value_gradient(weights: np.ndarray, board: np.ndarray, target: float, gradient: np.ndarray) -> float:
    """Of half the squared error, which grows only linearly past `_LARGEST_ERROR`. Returns the error."""
    trace, sums = stack_record(PASS), stack_array(SECOND_UNITS, np.float32)
    run_layers(weights, VALUE_SIZE, board, trace, sums)
    error, start = equity_from(weights, trace.kind, board, sums) - target, trace.kind * VALUE_SIZE
    active, slopes = maximum(load(sums, 0, SECOND_UNITS), 0), zeros(SECOND_UNITS, np.float32)
    for head in range(HEADS):
        square = 1 + head_sum(weights, trace.kind, sums, head) ** 2
        slope = min(max(error, -_LARGEST_ERROR), _LARGEST_ERROR) * head_points(board, head) / 2
        slope /= square * math.sqrt(square)
        row = start + HEAD_LAYER + head * SECOND_UNITS
        slopes += load(weights, row, SECOND_UNITS) * slope
        store(gradient, row, load(gradient, row, SECOND_UNITS) + active * slope)
        gradient[start + HEAD_BIASES + head] += slope
    store(sums, 0, where_positive(slopes, active))
    propagate(weights, VALUE_SIZE, trace, sums, gradient)
    return error
