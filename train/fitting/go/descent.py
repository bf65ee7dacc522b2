"""The gradient of the network's loss, and steps of Adam down it.

A lesson's loss has three terms: the squared errors of the ownerships, the squared error of their sum, and the cross
entropy of the candidates' logits against the softmax of their values.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel, vectors
from dtsearch_core.jit.machine import as_int, check_signals, stack_array, stack_record
from dtsearch_env.games.go import rules
from dtsearch_env.games.go.features import CELLS, MARGIN, MAX_POINTS, PATTERNS, VIEW, nearness
from dtsearch_env.games.go.hooks import WORK_BYTES, logit_of, study, work_in
from dtsearch_env.games.go.network import (
    CHANNELS,
    LEAK,
    POOLING,
    ROUNDS,
    TURN,
    WEIGHTS,
    active,
    clear_board,
    from_neighbours,
    mean_activity,
    row,
    set_row,
)
from train.fitting.go.selfplay import CANDIDATES

SUM_WEIGHT, MOVES_WEIGHT = 0.05, 3.0
TEMPERATURE = 0.7  # in points
BATCH = 128
_MOMENTUM, _MEMORY, _EPSILON, _DECAY = 0.9, 0.995, 1.0, 0.01
_PACES, _USUAL_PACE = {"patterns": 1.0, "pattern_logits": 2.0, "nearness_logits": 1.0, "pass_logits": 1.0}, 0.25
_SLOPES = CELLS * CHANNELS
_DEVIATIONS = {"patterns": 0.03, "to_members": 0.1, "to_outsiders": 0.03, "to_neighbours": 0.2, "ownership": 0.2}


def untaught_weights(rng: np.random.Generator) -> np.ndarray:
    weights = np.zeros(1, WEIGHTS)
    for name, deviation in _DEVIATIONS.items():
        weights[name] = rng.normal(0, deviation, WEIGHTS[name].shape)
    weights["ownership"] = np.abs(weights["ownership"]) * (-1) ** np.arange(CHANNELS)
    return weights


class Adam(NamedTuple):
    """For each weight, the optimiser's two running means, and the share of the rate at which it learns."""

    gradients: np.ndarray
    squares: np.ndarray
    paces: np.ndarray

    @classmethod
    def fresh(cls) -> "Adam":
        paces = np.zeros(1, WEIGHTS)
        for name in WEIGHTS.names or ():
            paces[name] = _PACES.get(name, _USUAL_PACE)
        flat = paces.view(np.float32)
        return cls(np.zeros_like(flat), np.zeros_like(flat), flat)

    def teach(self, data: np.ndarray, lessons: np.ndarray, order: np.ndarray, rate: float) -> None:
        """Move the weights in the hooks' `data`, by a step for each batch of the lessons at `order`."""
        gradient, weights = np.zeros(1, WEIGHTS), data.view(np.float32)[: len(self.squares)]
        for first in range(0, len(order), BATCH):
            add_gradients(data, lessons, order[first : first + BATCH], gradient)
            _step(weights, gradient.view(np.float32), self, rate)


@kernel
def _step(weights: np.ndarray, gradient: np.ndarray, adam: Adam, rate: float) -> None:
    """Only weights that the batch has used are moved. The gradient is left at zero."""
    means, squares, paces = adam
    for index in range(len(weights)):
        slope = gradient[index]
        if slope:
            mean = means[index] + np.float32(1 - _MOMENTUM) * (slope - means[index])
            square = squares[index] + np.float32(1 - _MEMORY) * (slope * slope - squares[index])
            step = mean / (math.sqrt(square) + np.float32(_EPSILON)) + np.float32(_DECAY) * weights[index]
            means[index], squares[index], gradient[index] = mean, square, 0
            weights[index] -= np.float32(rate) * paces[index] * step


@inline_kernel
def _add(array: np.ndarray, number: int, vector: Any) -> None:
    set_row(array, number, row(array, number) + vector)


@inline_kernel
def _before_activation(slope: Any, activity: Any) -> Any:
    return slope * LEAK + vectors.where_positive(slope * (1 - LEAK), activity)


@kernel
def _softmax(numbers: np.ndarray, count: int) -> None:
    top, total = -np.inf, 0.0
    for place in range(count):
        top = max(top, numbers[place])
    for place in range(count):
        numbers[place] = math.exp(numbers[place] - top)
        total += numbers[place]
    for place in range(count):
        numbers[place] /= total


@kernel
def _through_the_outputs(
    data: np.record, lesson: np.record, view: np.record, work: np.record, slopes: np.ndarray, gradient: np.record
) -> None:
    """Run the network, and write the loss's slope by each point's last activity."""
    state, weights = lesson.state, data.weights
    ending, lead = study(data, state, view, work)[1], 0.0
    errors, logits = stack_array(MAX_POINTS, np.float32), stack_array(CANDIDATES, np.float64)
    wanted = stack_array(CANDIDATES, np.float64)
    for point in range(view.points):
        errors[point] = work.owners[MARGIN + rules.cell_of(state, point)] - lesson.owners[point]
        lead += errors[point]
    for point in range(view.points):
        cell = MARGIN + rules.cell_of(state, point)
        error = errors[point] + (SUM_WEIGHT * lead if abs(work.owners[cell]) < 1 else 0.0)
        error = 0.0 if state.passes else error  # the network is not told that a pass could end the game
        set_row(slopes, cell, row(weights.ownership, 0) * error)
        _add(gradient.ownership, 0, active(work, ROUNDS, cell) * error)
    for place in range(lesson.candidates):
        logits[place] = logit_of(data, state, view, work, ending, lesson.moves[place])
        wanted[place] = lesson.values[place] / TEMPERATURE
    _softmax(logits, lesson.candidates)
    _softmax(wanted, lesson.candidates)
    for place in range(lesson.candidates):
        error, cell = MOVES_WEIGHT * (logits[place] - wanted[place]), MARGIN + rules.cell_of(state, lesson.moves[place])
        if lesson.moves[place] == view.points:
            gradient.pass_logits[ending] += error
            _add(gradient.passing, 0, mean_activity(view, work) * error)
            for point in range(view.points):
                _add(slopes, as_int(view.cells[point]), row(weights.passing, 0) * (error / view.points))
        else:
            gradient.nearness_logits[nearness(view, cell)] += error
            for pattern in range(PATTERNS):
                gradient.pattern_logits[view.rows[pattern, cell]] += error
            _add(gradient.move, 0, active(work, ROUNDS, cell) * error)
            _add(slopes, cell, row(weights.move, 0) * error)


@kernel
def _through_the_rounds(
    weights: np.record, view: np.record, work: np.record, slopes: np.ndarray, gradient: np.record
) -> None:
    heard, by_sum = work.messages, stack_array(CHANNELS, np.float32)
    for place in range(view.points):
        cell = as_int(view.cells[place])
        set_row(slopes, cell, _before_activation(row(slopes, cell), active(work, ROUNDS, cell)))
    for layer in range(ROUNDS - 1, -1, -1):
        for place in range(view.points):
            cell = as_int(view.cells[place])
            set_row(heard, cell, from_neighbours(slopes, cell, view.stride))
        start = 0
        for group in range(view.groups):
            inside = outside = vectors.zeros(CHANNELS, np.float32)
            for place in range(start, view.ends[group]):
                cell = as_int(view.cells[place])
                inside, outside = inside + row(slopes, cell), outside + row(heard, cell)
                _add(gradient.to_neighbours, layer, row(heard, cell) * vectors.roll(active(work, layer, cell), TURN))
            _add(gradient.biases, layer, inside)
            for channel in range(CHANNELS):
                number, total = layer * CHANNELS + channel, work.sums[layer, group, channel]
                _add(gradient.to_members, number, inside * total)
                _add(gradient.to_outsiders, number, outside * total)
                both = row(weights.to_members, number) * inside + row(weights.to_outsiders, number) * outside
                by_sum[channel] = POOLING * vectors.total(both) if total < 1 else 0.0
            for place in range(start, view.ends[group]):
                cell = as_int(view.cells[place])
                slope = vectors.roll(row(heard, cell) * row(weights.to_neighbours, layer), TURN) + row(by_sum, 0)
                set_row(slopes, cell, _before_activation(slope + row(slopes, cell), active(work, layer, cell)))
            start = as_int(view.ends[group])
    for place in range(view.points):
        cell = as_int(view.cells[place])
        for pattern in range(PATTERNS):
            _add(gradient.patterns, as_int(view.rows[pattern, cell]), row(slopes, cell))


@kernel
def add_gradients(data: np.ndarray, lessons: np.ndarray, order: np.ndarray, gradient: np.ndarray) -> None:
    """Add the gradient of each lesson at `order` to an array of one `WEIGHTS`."""
    check_signals()
    view, work = stack_record(VIEW), work_in(stack_array(WORK_BYTES, np.uint8))
    slopes = stack_array(_SLOPES, np.float32)
    clear_board(slopes, rules.MAX_SIZE + 1)
    for number in order:
        _through_the_outputs(data[0], lessons[number], view, work, slopes, gradient[0])
        _through_the_rounds(data[0].weights, view, work, slopes, gradient[0])
