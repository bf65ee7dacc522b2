"""The tree network's losses and their gradients, compiled. Torch takes many times as long over deep, narrow trees.

There are three losses. Root moves' means and errors are fitted to the oracle's differences between moves. A node's own
gain is fitted to what expanding it gained. The promise of a subtree is fitted to the greatest own gain in it.

A row of traces has a pair of layers' inputs, its hidden units, and the loss's derivatives in those and in its outputs.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from agents.tree_network.network import (
    BELOW,
    CONTEXT,
    DOWN_INPUTS,
    DOWN_UNITS,
    INPUTS,
    LAYERS,
    LOG_ERROR,
    MESSAGE,
    MOVE_INPUTS,
    MOVE_UNITS,
    NETWORK,
    OUTPUT_LIMIT,
    OWN,
    RATING,
    SHIFT,
    STANDING,
    STEP,
    SUMMARY,
    TURN,
    UP_INPUTS,
    UP_UNITS,
)
from agents.tree_network.passes import (
    CELL,
    DOWN_TRACE,
    GAP_HALF,
    HALF,
    LAG_SCALE,
    MOVE_TRACE,
    UP_TRACE,
    compare_moves,
    lift,
    link,
    lower,
    product,
    rate_move,
    weights_of,
)
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.compiler import spliced_kernel
from dtsearch_core.jit.machine import as_int, stack_array
from dtsearch_core.jit.vectors import load, store, total, where_positive, zeros
from dtsearch_env.search.parts import record_of
from dtsearch_env.search.tree import NO_NODE, ROOT

# A node of a recorded tree. `label` is the oracle's value of a root move, and `gain` is NaN unless it was tried.
SEEN = np.dtype([("inputs", np.float32, INPUTS), ("parent", np.int32), ("label", np.float32), ("gain", np.float32)])
LOSSES = ("move", "gain", "promise")
RELEVANCE = 2.0  # in tree units: a move counts e times less for each such lag behind the best
LEAST_VARIANCE, USUAL_VARIANCE = 0.25, 4.0

_UP_BACK, _CONTEXT_AT = SUMMARY + MESSAGE, MESSAGE + STANDING
_UP_OUT, _MOVE_OUT, _DOWN_OUT = UP_TRACE + UP_UNITS, MOVE_TRACE + MOVE_UNITS, DOWN_TRACE + DOWN_UNITS
_GAPS, _DRAWS, _NEGLIGIBLE_SHARE = 6, 3, 1e-4
_TRANSPOSED = np.dtype(
    [
        (f"{layer}_{part}", np.float32, shape)
        for layer, (inputs, units, outputs) in LAYERS.items()
        for part, shape in (("hidden", (units, _UP_BACK if layer == "up" else inputs)), ("output", (outputs, units)))
    ]
)
_PULL = np.dtype([("worth", float), ("path", float), ("most", float)])  # two derivatives, and the best gain below


class _Room(NamedTuple):
    cells: np.ndarray
    pulls: np.ndarray
    up: np.ndarray  # traces
    move: np.ndarray
    down: np.ndarray


class Gradients:
    """Works out gradients on batches of trees.

    Args:
        shares: the weight of each of `LOSSES`.
        least_gain: in tree units. Errors in gains far below it hardly count.
    """

    def __init__(self, shares: tuple[float, ...], least_gain: float) -> None:
        self._settings, self._room = (*shares, least_gain), self._room_for(0)

    @staticmethod
    def _room_for(nodes: int) -> _Room:
        traces = (
            np.zeros((nodes, inputs + 2 * units + outputs), np.float32) for inputs, units, outputs in LAYERS.values()
        )
        return _Room(np.zeros(nodes, CELL), np.zeros(nodes, _PULL), *traces)

    def __call__(
        self, weights: Mapping[str, np.ndarray], seen: np.ndarray, spans: np.ndarray
    ) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The mean gradient by layer, with the biases' as its last row, and the mean of each loss.

        `spans`, shape (trees, 2), has where each tree starts and ends in `seen`.
        """
        nodes, losses, gradients = int(np.diff(spans).sum()), np.zeros(len(LOSSES)), {}
        if nodes > len(self._room.cells):
            self._room = self._room_for(2 * nodes)
        transposed = {name: weights[f"{name}_weights"].T for name in _TRANSPOSED.names or ()}
        transposed["up_hidden"] = transposed["up_hidden"][:, INPUTS:]
        records = record_of(NETWORK, weights), record_of(_TRANSPOSED, transposed)
        moves = _batch(*records, self._settings, seen, spans, self._room, losses)
        for layer, (inputs, units, _) in LAYERS.items():
            traces = getattr(self._room, layer)[: moves if layer == "move" else nodes]
            given, hidden, *derivatives = np.split(traces, np.cumsum([inputs, units, units]), axis=1)
            for part, before, after in zip(("hidden", "output"), (given, hidden), derivatives, strict=True):
                sums = before.T @ after, np.ones(len(after), np.float32) @ after
                gradients[f"{layer}_{part}"] = np.vstack(sums) / len(spans)
        return gradients, losses / len(spans)


@spliced_kernel
def _to_hidden(trace: np.ndarray, transposed: np.ndarray, count: int, units: int) -> None:
    """From the derivatives in a pair of layers' outputs, to those in its hidden units."""
    derivatives = product(trace[count + 2 * units :], transposed, units)
    store(trace, count + units, where_positive(derivatives, load(trace, count, units)))


@inline_kernel
def _stop_at_limits(outputs: np.ndarray, derivatives: np.ndarray) -> None:
    for place in range(len(derivatives)):
        derivatives[place] = derivatives[place] if abs(outputs[place]) < OUTPUT_LIMIT else 0.0


@spliced_kernel
def _add(target: np.ndarray, start: int, vector: Any, length: int) -> None:
    store(target, start, load(target, start, length) + vector)


@kernel
def _move_loss(cells: np.ndarray, seen: np.ndarray, moves: int, share: float, traces: np.ndarray) -> float:
    """Over pairs of moves: the Gaussian loss of their difference, weighted towards the noisier ones by its deviation.

    A pair counts by the network's means and not by the labels, so the fit is still the labels' mean. The loss that is
    returned is the plain squared error.
    """
    best, weights, loss = cells[ROOT].mean, 0.0, 0.0
    for move in range(1, moves + 1):
        weights += math.exp((cells[move].mean - best) / RELEVANCE)
        store(traces[move - 1], _MOVE_OUT, zeros(RATING, np.float32))
    for one in range(1, moves + 1):
        own_weight = math.exp((cells[one].mean - best) / RELEVANCE) / weights
        own_variance = USUAL_VARIANCE * math.exp(2.0 * cells[one].log_error)
        for other in range(one + 1, moves + 1 if own_weight > _NEGLIGIBLE_SHARE else 0):
            weight = 2 * own_weight * math.exp((cells[other].mean - best) / RELEVANCE) / weights
            other_variance = USUAL_VARIANCE * math.exp(2.0 * cells[other].log_error)
            variance = own_variance + other_variance + 2 * LEAST_VARIANCE
            error = (cells[one].mean - seen[one].label) - (cells[other].mean - seen[other].label)
            loss += weight * error**2
            weight *= 2 * share / math.sqrt(2 * USUAL_VARIANCE * variance)
            for move, sign, part in ((one, 1, own_variance), (other, -1, other_variance)):
                traces[move - 1, _MOVE_OUT + SHIFT] += weight * sign * error
                traces[move - 1, _MOVE_OUT + LOG_ERROR] += weight * part * (1 - error**2 / variance)
    return loss


@kernel
def _gain_losses(room: _Room, seen: np.ndarray, settings: tuple[float, ...], losses: np.ndarray) -> None:
    """Poisson's for own gains, which fits the mean of numbers that are mostly near zero, and Huber's for promises."""
    cells, pulls, (_, gain_share, promise_share, least_gain) = room.cells, room.pulls, settings
    for index in range(len(seen) - 1, ROOT, -1):
        above = pulls[cells[index].parent]
        above.most = max(above.most, pulls[index].most, np.float64(cells[index].own))
    top = pulls[ROOT].most
    for index in range(len(seen)):
        cell, derivatives = cells[index], room.down[index, _DOWN_OUT:]
        if not math.isnan(seen[index].gain):
            gain = math.exp(np.float64(cell.own))
            error = (gain - seen[index].gain) / math.sqrt((gain + least_gain) * (math.exp(top) + least_gain))
            derivatives[OWN], losses[1] = gain_share * error, losses[1] + abs(error)
        if pulls[index].most > -np.inf:
            weight = math.exp(0.5 * min(max(pulls[index].most, np.float64(cell.below)) - top, 0.0))
            error = weight * min(max(cell.below - pulls[index].most, -1.0), 1.0) / math.sqrt(len(seen))
            derivatives[BELOW], losses[2] = promise_share * error, losses[2] + abs(error)


@kernel
def _undo_lower(transposed: np.record, room: _Room, index: int) -> None:
    cell, pull, trace = room.cells[index], room.pulls[index], room.down[index]
    inputs, derivatives = stack_array(DOWN_INPUTS, np.float32), trace[_DOWN_OUT:]
    derivatives[STEP] += pull.path
    _stop_at_limits(cell.context, derivatives)
    _to_hidden(trace, transposed.down_output, DOWN_INPUTS, DOWN_UNITS)
    store(inputs, 0, product(trace[DOWN_TRACE:_DOWN_OUT], transposed.down_hidden, DOWN_INPUTS))
    _add(room.up[index], _UP_OUT, load(inputs, 0, MESSAGE), MESSAGE)
    if index != ROOT:
        _add(room.down[cell.parent], _DOWN_OUT, load(inputs, _CONTEXT_AT, CONTEXT), CONTEXT)
        room.pulls[cell.parent].path += pull.path


@kernel
def _undo_rating(transposed: np.record, room: _Room, index: int) -> None:
    cell, trace, inputs = room.cells[index], room.move[index - 1], stack_array(MOVE_INPUTS, np.float32)
    if cell.solved or room.cells[ROOT].solved:
        trace[_MOVE_OUT + SHIFT] = 0.0
    room.pulls[index].worth = trace[_MOVE_OUT + SHIFT]
    _to_hidden(trace, transposed.move_output, MOVE_INPUTS, MOVE_UNITS)
    store(inputs, 0, product(trace[MOVE_TRACE:_MOVE_OUT], transposed.move_hidden, MOVE_INPUTS))
    _add(room.up[index], _UP_OUT, load(inputs, 0, MESSAGE), MESSAGE)
    _add(room.up[ROOT], _UP_OUT, load(inputs, _CONTEXT_AT, MESSAGE), MESSAGE)


@kernel
def _undo_lift(transposed: np.record, room: _Room, index: int) -> None:
    cell, trace = room.cells[index], room.up[index]
    inputs, gaps, derivatives = stack_array(_UP_BACK, np.float32), stack_array(_GAPS, np.float64), trace[_UP_OUT:]
    pull = 0.0 if cell.solved else trace[TURN] * room.pulls[index].worth
    for place in range(_GAPS):
        gaps[place] = GAP_HALF * trace[INPUTS + place] / (1.0 - abs(trace[INPUTS + place]))
    derivatives[0] += pull
    for place in range(_DRAWS):
        derivatives[1 + place] += pull * gaps[place] / OUTPUT_LIMIT
    _stop_at_limits(cell.message, derivatives)
    _to_hidden(trace, transposed.up_output, UP_INPUTS, UP_UNITS)
    if cell.first_child != NO_NODE:
        store(inputs, 0, product(trace[UP_TRACE:_UP_OUT], transposed.up_hidden, _UP_BACK))
        for place in range(_GAPS):
            inputs[place] *= (1 - abs(trace[INPUTS + place])) ** 2 / GAP_HALF
        for place in range(_DRAWS):
            inputs[place] += pull * cell.message[1 + place] / OUTPUT_LIMIT
        _undo_pool(room, index, pull, gaps, inputs)


@inline_kernel
def _undo_pool(room: _Room, index: int, pull: float, gaps: np.ndarray, inputs: np.ndarray) -> None:
    """`inputs` has the derivatives in the gaps, in the two totals' inputs, and in the pooled message."""
    cell, trace = room.cells[index], room.up[index]
    to_carried, to_soft, to_sharp = pull + inputs[5] - inputs[0] - inputs[1] - inputs[2], inputs[2], inputs[4]
    to_best, best_child = np.float64(inputs[1] - inputs[3] - inputs[4]), as_int(cell.first_child)
    first, last = load(inputs, SUMMARY, HALF), load(inputs, SUMMARY + HALF, HALF)
    # What any child's weight does through the totals, which divide the means.
    by_sharp = total(first * load(trace, INPUTS + SUMMARY, HALF)) + to_carried * gaps[5] + to_sharp * gaps[4]
    by_soft = total(last * load(trace, INPUTS + SUMMARY + HALF, HALF)) + to_soft * (gaps[2] - gaps[1])
    by_sharp += cell.sharp_total * inputs[_GAPS] * trace[INPUTS + _GAPS] ** 2
    by_soft += cell.soft_total * inputs[_GAPS + 1] * trace[INPUTS + _GAPS + 1] ** 2
    child = as_int(cell.first_child)
    while child != NO_NODE:
        below, (sharp, soft) = room.cells[child], weights_of(cell, room.cells[child])
        sharp, soft, lag = sharp / cell.sharp_total, soft / cell.soft_total, cell.best - below.worth
        _add(room.up[child], _UP_OUT, first * sharp, HALF)
        _add(room.up[child], _UP_OUT + HALF, last * soft, HALF)
        as_sharp = total(first * load(below.message, 0, HALF)) + to_carried * below.correction - to_sharp * lag
        as_soft = total(last * load(below.message, HALF, HALF)) - to_soft * lag
        by_weights = 8 * sharp * (as_sharp - by_sharp) + 2 * soft * (as_soft - by_soft)
        by_weights = 0.0 if cell.is_chance else by_weights / (LAG_SCALE + lag)
        room.pulls[child].worth += sharp * (to_carried + to_sharp) + soft * to_soft + by_weights
        to_best, best_child = to_best - by_weights, child if lag == 0 else best_child
        child = as_int(below.next_sibling)
    room.pulls[best_child].worth += to_best


@kernel
def _forward(network: np.record, seen: np.ndarray, room: _Room) -> int:
    """Returns the number of root moves, which are the first nodes."""
    cells, moves = room.cells, 0
    for index in range(len(seen)):
        link(cells, index, seen[index].parent)
        room.pulls[index].worth, room.pulls[index].path, room.pulls[index].most = 0.0, 0.0, -np.inf
        moves += seen[index].parent == ROOT
    for index in range(len(seen) - 1, ROOT - 1, -1):
        store(room.up[index], 0, load(seen[index].inputs, 0, INPUTS))
        store(room.up[index], _UP_OUT, zeros(MESSAGE, np.float32))
        lift(network, cells, index, room.up[index])
    for move in range(1, moves + 1):
        rate_move(network, cells, move, room.move[move - 1])
    compare_moves(network, cells)
    for index in range(len(seen)):
        store(room.down[index], _DOWN_OUT, zeros(CONTEXT, np.float32))
        lower(network, cells, index, room.down[index])
    return moves


@kernel
def _batch(
    networks: np.ndarray,
    transposed: np.ndarray,
    settings: tuple[float, ...],
    all_seen: np.ndarray,
    spans: np.ndarray,
    whole: _Room,
    losses: np.ndarray,
) -> int:
    """Fill the traces. Returns how many root moves there were."""
    done, moves_done = 0, 0
    for tree in range(len(spans)):
        seen = all_seen[spans[tree, 0] : spans[tree, 1]]
        room = _Room(whole.cells, whole.pulls, whole.up[done:], whole.move[moves_done:], whole.down[done:])
        moves = _forward(networks[0], seen, room)
        losses[0] += _move_loss(room.cells, seen, moves, settings[0], room.move)
        _gain_losses(room, seen, settings, losses)
        for index in range(len(seen)):
            room.pulls[index].path = room.down[index, _DOWN_OUT + OWN] + room.down[index, _DOWN_OUT + BELOW]
        for index in range(len(seen) - 1, ROOT - 1, -1):
            _undo_lower(transposed[0], room, index)
        for move in range(1, moves + 1):
            _undo_rating(transposed[0], room, move)
        for index in range(len(seen)):
            _undo_lift(transposed[0], room, index)
        done, moves_done = done + len(seen), moves_done + moves
    return moves_done
