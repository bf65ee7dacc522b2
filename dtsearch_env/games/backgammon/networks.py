"""The evaluator and the plausible move generator. Each is one network for contact and another for races.

The evaluator gives the equity of the side that is about to roll: the points that it can expect to win. The generator
reads the same board once, and gives a table of prices: for a checker on each point, for a blot there, and so on. A
move's logit is the sum of the prices of its steps, so ranking moves evaluates no board that they lead to.
"""

import math
from typing import Any

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import stack_array, stack_record
from dtsearch_core.jit.vectors import load, maximum, store, total
from dtsearch_core.storage import StoredArrays, StrPath, save_arrays
from dtsearch_env.games.backgammon.board import BAR, OFF, OTHER, points_lost
from dtsearch_env.games.backgammon.features import INPUTS, KINDS, write_inputs
from dtsearch_env.games.backgammon.layers import LANES, SPARSE, apply_layer, rectify
from dtsearch_env.games.backgammon.moves import MOST_STEPS, STEPS, target_of

FILE_KIND, FORMAT_VERSION = "backgammon networks", 1
NAMES = "value", "policy", "doubt"
FIRST_UNITS, SECOND_UNITS = 128, LANES
HEADS = 5  # a win; a gammon and a backgammon for the mover; the same for the other side
DOUBT_INPUTS = SECOND_UNITS + 2
_LEAST_DOUBT, _MOST_DOUBT = -5.0, 2.5
# Prices come in rows of 32, by point. Row n, to 4, is for having n + 1 checkers there, not n; more count as 5.
HIT_ROW, PRICE_ROW = 5, OTHER
PRICES = (HIT_ROW + 1) * PRICE_ROW
SECOND_HIT = HIT_ROW * PRICE_ROW + BAR

# Where each layer starts among one network's weights.
SECOND_LAYER = INPUTS * FIRST_UNITS
HEAD_LAYER = SECOND_LAYER + (FIRST_UNITS + 1) * SECOND_UNITS
HEAD_BIASES = HEAD_LAYER + HEADS * SECOND_UNITS
VALUE_SIZE, POLICY_SIZE = HEAD_BIASES + LANES, SECOND_LAYER + (FIRST_UNITS + 1) * PRICES

MODEL = np.dtype(
    [
        ("value", np.float32, len(KINDS) * VALUE_SIZE),
        ("policy", np.float32, len(KINDS) * POLICY_SIZE),
        ("doubt", np.float32, (len(KINDS), DOUBT_INPUTS)),
        ("steps", np.int8, STEPS.shape),  # here, since a global table would be copied into each kernel
    ],
    align=True,
)
# What one pass through a network leaves behind.
PASS = np.dtype([("kind", np.int64), ("inputs", SPARSE), ("hidden", SPARSE)], align=True)
_CACHE_LINE = 64


def new_model() -> np.ndarray:
    """An array of one `MODEL` with zero weights. It starts on a cache line, so no vector straddles two."""
    room = np.zeros(MODEL.itemsize + _CACHE_LINE, np.uint8)
    model = room[-room.ctypes.data % _CACHE_LINE :][: MODEL.itemsize].view(MODEL)
    model["steps"] = STEPS
    return model


def save_model(path: StrPath, model: np.ndarray, about: dict[str, Any]) -> None:
    save_arrays(path, FILE_KIND, FORMAT_VERSION, {name: model[name][0].astype(np.float16) for name in NAMES}, about)


def load_model(path: StrPath) -> np.ndarray:
    stored, model = StoredArrays(path, FILE_KIND, FORMAT_VERSION), new_model()
    for name in NAMES:
        model[name] = stored.array(name, np.float16, MODEL[name].shape)
    return model


@kernel
def run_layers(weights: np.ndarray, size: int, board: np.ndarray, trace: np.record, sums: np.ndarray) -> None:
    """Write the sums of either network's second layer."""
    first = stack_array(FIRST_UNITS, np.float32)
    trace.kind = write_inputs(board, trace.inputs)
    apply_layer(weights, trace.kind * size, trace.inputs, first)
    rectify(first, trace.hidden)
    apply_layer(weights, trace.kind * size + SECOND_LAYER, trace.hidden, sums)


@inline_kernel
def head_sum(weights: np.ndarray, kind: int, sums: np.ndarray, head: int) -> float:
    start, active = kind * VALUE_SIZE, maximum(load(sums, 0, SECOND_UNITS), 0)
    products = active * load(weights, start + HEAD_LAYER + head * SECOND_UNITS, SECOND_UNITS)
    return np.float64(total(products) + weights[start + HEAD_BIASES + head])


@inline_kernel
def head_points(board: np.ndarray, head: int) -> float:
    """What a head's probability adds to the equity. A side that has borne off a checker cannot be gammoned."""
    return 2.0 if head == 0 else 1.0 * (board[OTHER + OFF] == 0) if head < 3 else -1.0 * (board[OFF] == 0)


@inline_kernel
def equity_from(weights: np.ndarray, kind: int, board: np.ndarray, sums: np.ndarray) -> float:
    equity = -1.0
    for head in range(HEADS):
        x = head_sum(weights, kind, sums, head)
        equity += head_points(board, head) * (1 + x / math.sqrt(1 + x * x)) / 2  # no exp: it varies by platform
    return equity


@kernel
def evaluate(model: np.record, board: np.ndarray) -> float:
    """The mover's equity before its roll. It is exact once the game is over."""
    lost = points_lost(board)
    if lost:
        return -1.0 * lost
    trace, sums = stack_record(PASS), stack_array(SECOND_UNITS, np.float32)
    run_layers(model.value, VALUE_SIZE, board, trace, sums)
    return equity_from(model.value, trace.kind, board, sums)


@kernel
def write_doubt_inputs(model: np.record, board: np.ndarray, inputs: np.ndarray) -> tuple[float, int]:
    """The last hidden units, the log of how steep the heads are, and 1. Returns the equity and the board's kind."""
    trace, sums, steepness = stack_record(PASS), inputs[:SECOND_UNITS], 1e-4
    run_layers(model.value, VALUE_SIZE, board, trace, sums)
    store(sums, 0, maximum(load(sums, 0, SECOND_UNITS), 0))
    for head in range(HEADS):
        square = 1 + head_sum(model.value, trace.kind, sums, head) ** 2
        steepness += abs(head_points(board, head)) / (square * math.sqrt(square))
    inputs[SECOND_UNITS], inputs[SECOND_UNITS + 1] = math.log(steepness), 1.0
    return equity_from(model.value, trace.kind, board, sums), trace.kind


@inline_kernel
def assess(model: np.record, board: np.ndarray) -> tuple[float, float]:
    """What `evaluate` gives, and from the same pass the log of how much more than usual a search may change it."""
    if points_lost(board):
        return evaluate(model, board), 0.0
    inputs, doubt = stack_array(DOUBT_INPUTS, np.float32), 0.0
    equity, kind = write_doubt_inputs(model, board, inputs)
    for place in range(DOUBT_INPUTS):
        doubt += model.doubt[kind, place] * inputs[place]
    return equity, min(max(doubt, _LEAST_DOUBT), _MOST_DOUBT)


@inline_kernel
def write_prices(model: np.record, board: np.ndarray, prices: np.ndarray) -> None:
    run_layers(model.policy, POLICY_SIZE, board, stack_record(PASS), prices)


@inline_kernel
def price_move(
    board: np.ndarray, roll: int, steps: np.ndarray, prices: np.ndarray, slope: float, slopes: np.ndarray | None
) -> float:
    """A move's logit. In training, `slope` times its gradient by the prices is added to `slopes`."""
    logit, hit = np.float32(0), 0
    for step in range(MOST_STEPS):
        point = steps[step]
        if point:
            target = target_of(point, roll, step)
            leaving, arriving = board[point] - 1, board[target] + 0
            for earlier in range(step):
                start, end = steps[earlier], target_of(steps[earlier], roll, earlier)
                leaving += (end == point) - (start == point)
                arriving += (start > 0) * ((end == target) - (start == target))
            # The lower die may have to come first, and then a point seems to go below zero and back.
            lost = min(max(leaving, 0), HIT_ROW - 1) * PRICE_ROW + point
            gained = min(max(arriving, 0), HIT_ROW - 1) * PRICE_ROW + target
            logit += prices[gained] - prices[lost]
            if slopes is not None:
                slopes[gained] += slope
                slopes[lost] -= slope
            if target != OFF and board[OTHER + BAR - target] and not hit >> target & 1:
                logit += prices[HIT_ROW * PRICE_ROW + target] + prices[SECOND_HIT] * np.float32(hit > 0)
                if slopes is not None:
                    slopes[HIT_ROW * PRICE_ROW + target] += slope
                    slopes[SECOND_HIT] += slope * (hit > 0)
                hit |= 1 << target
    return float(logit)


@kernel
def score_moves(
    model: np.record, board: np.ndarray, roll: int, prices: np.ndarray, codes: np.ndarray, logits: np.ndarray
) -> None:
    for place in range(len(codes)):
        logits[place] = price_move(board, roll, model.steps[codes[place]], prices, 0.0, None)
