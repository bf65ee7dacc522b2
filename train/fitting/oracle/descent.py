"""Gradient descent on the oracle's network, one position at a time, in floats."""

import math
from typing import NamedTuple

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel, vectors
from dtsearch_core.jit.machine import check_signals, stack_array
from dtsearch_core.seeds import below, mix
from othello.bitboard import Bits, legal_moves, transform
from othello.oracle.features import CHANNELS, FEATURES, FEATURES_A_TURN, TURNS, WIDTH, read_features, shared_blocks
from othello.oracle.network import (
    BLOCK_PLACES,
    HEAD,
    HIDDEN,
    LAYER_PLACES,
    OUTPUT_PLACES,
    OUTPUT_UNITS,
    PHASES,
    Network,
    aligned_zeros,
    count_blocks,
    phase_of,
)

FLOAT_HEAD = np.dtype(
    [
        ("hidden_weights", np.float32, (WIDTH, HIDDEN)),
        ("hidden_biases", np.float32, (HIDDEN,)),
        ("output_weights", np.float32, (HIDDEN,)),
        ("direct_weights", np.float32, (WIDTH,)),
    ]
)
LARGEST_WEIGHT = 127 / 2**BLOCK_PLACES
LARGEST_ERROR = 1.0  # in outputs, so 16 discs: Huber's loss
_FIRST_SQUARES = 0.02
_BLOCKS_A_POSITION = TURNS * FEATURES
_SIGNAL_INTERVAL = 2**14


class Student(NamedTuple):
    """The network before rounding. `squares` is AdaGrad's sum of squared gradients, one for each stored entry."""

    blocks: np.ndarray
    heads: np.ndarray
    squares: np.ndarray

    @classmethod
    def untaught(cls, rng: np.random.Generator) -> "Student":
        blocks = aligned_zeros((count_blocks(), CHANNELS), np.float32)
        heads = np.zeros(PHASES, FLOAT_HEAD)
        # The phases start alike, so that they ask the same of the entries that they share.
        for name, deviation in (("hidden_weights", 0.12), ("output_weights", 0.15), ("direct_weights", 0.03)):
            heads[name] = rng.normal(0, deviation, FLOAT_HEAD[name].shape)
        heads["hidden_biases"] = 0.1
        return cls(blocks, heads, np.zeros(len(blocks) // TURNS, np.float32))

    def rounded(self) -> Network:
        heads = np.zeros(PHASES, HEAD)
        paired = self.heads["hidden_weights"].reshape(PHASES, -1, 2, HIDDEN).swapaxes(2, 3)
        heads["hidden_weights"] = np.round(paired * 2**LAYER_PLACES)
        heads["hidden_biases"] = np.round(self.heads["hidden_biases"] * 2 ** (BLOCK_PLACES + LAYER_PLACES))
        heads["output_weights"] = np.round(self.heads["output_weights"] * 2**LAYER_PLACES)
        heads["direct_weights"] = np.round(self.heads["direct_weights"] * 2 ** (OUTPUT_PLACES - BLOCK_PLACES))
        return Network(np.round(self.blocks * 2**BLOCK_PLACES).astype(np.int8), heads)

    def study(self, lessons: np.ndarray, block_rate: float, head_rate: float, seed: Bits) -> float:
        """Take a step on each lesson in turn, under a random symmetry. Returns the mean squared error, in outputs."""
        return _study(self, shared_blocks(), lessons, block_rate, head_rate, seed) / len(lessons)


@inline_kernel
def _sum_blocks(blocks: np.ndarray, chosen: np.ndarray, sums: np.ndarray) -> None:
    first = second = third = fourth = vectors.zeros(CHANNELS, np.float32)
    for feature in range(FEATURES):
        first += vectors.load(blocks, CHANNELS * chosen[TURNS * feature], CHANNELS)
        second += vectors.load(blocks, CHANNELS * chosen[TURNS * feature + 1], CHANNELS)
        third += vectors.load(blocks, CHANNELS * chosen[TURNS * feature + 2], CHANNELS)
        fourth += vectors.load(blocks, CHANNELS * chosen[TURNS * feature + 3], CHANNELS)
    for corner, block in enumerate((first, second, third, fourth)):
        vectors.store(sums, CHANNELS * corner, block)


@inline_kernel
def _step_head(head: np.record, sums: np.ndarray, target: float, rate: float, slopes: np.ndarray) -> float:
    """Move a head towards the target. Returns the error, and writes the way downhill for `sums` into `slopes`."""
    hidden = vectors.load(head.hidden_biases, 0, HIDDEN)
    for unit in range(WIDTH):
        hidden += vectors.load(head.hidden_weights, HIDDEN * unit, HIDDEN) * max(sums[unit], np.float32(0))
    inputs, active = vectors.load(sums, 0, WIDTH), vectors.maximum(hidden, 0)
    direct, outputs = vectors.load(head.direct_weights, 0, WIDTH), vectors.load(head.output_weights, 0, HIDDEN)
    error = target - vectors.total(active * outputs) - vectors.total(inputs * direct)
    pull = min(max(error, -LARGEST_ERROR), LARGEST_ERROR)
    hidden_slopes = vectors.where_positive(outputs * pull, hidden)
    step = hidden_slopes * rate
    for unit in range(WIDTH):
        row = vectors.load(head.hidden_weights, HIDDEN * unit, HIDDEN)
        slopes[unit] = vectors.total(row * hidden_slopes)
        vectors.store(head.hidden_weights, HIDDEN * unit, row + step * max(sums[unit], np.float32(0)))
    vectors.store(slopes, 0, vectors.where_positive(vectors.load(slopes, 0, WIDTH), inputs) + direct * pull)
    vectors.store(head.hidden_biases, 0, vectors.load(head.hidden_biases, 0, HIDDEN) + step)
    vectors.store(head.output_weights, 0, outputs + active * (pull * rate * 0.25))
    vectors.store(head.direct_weights, 0, direct + inputs * (pull * rate * 0.1))
    return error


@inline_kernel
def _step_blocks(student: Student, chosen: np.ndarray, slopes: np.ndarray, rate: float) -> None:
    whole = vectors.load(slopes, 0, WIDTH)
    square = vectors.total(whole * whole)
    for feature in range(FEATURES):
        entry = Bits(chosen[TURNS * feature] // TURNS)
        student.squares[entry] += square
        step = np.float32(rate) / math.sqrt(student.squares[entry] + np.float32(_FIRST_SQUARES))
        for corner in range(TURNS):
            start = CHANNELS * chosen[TURNS * feature + corner]
            block = vectors.load(student.blocks, start, CHANNELS)
            block += vectors.load(slopes, CHANNELS * corner, CHANNELS) * step
            block = vectors.minimum(vectors.maximum(block, -LARGEST_WEIGHT), LARGEST_WEIGHT)
            vectors.store(student.blocks, start, block)


@kernel
def _study(
    student: Student, sharing: np.ndarray, lessons: np.ndarray, block_rate: float, head_rate: float, seed: Bits
) -> float:
    indices, entries = stack_array(FEATURES, np.uint16), stack_array(FEATURES, np.uint32)
    chosen = stack_array(_BLOCKS_A_POSITION, np.int32)
    sums, slopes = stack_array(WIDTH, np.float32), stack_array(WIDTH, np.float32)
    loss = 0.0
    for number in range(len(lessons)):
        if number % _SIGNAL_INTERVAL == 0:
            check_signals()
        lesson, symmetry = lessons[number], below(mix(seed, number), 8)
        mover, other = transform(lesson.mover, symmetry), transform(lesson.other, symmetry)
        read_features(mover, other, legal_moves(mover, other), indices, entries)
        for turn in range(TURNS):
            for feature in range(turn * FEATURES_A_TURN, (turn + 1) * FEATURES_A_TURN):
                for corner in range(TURNS):
                    chosen[TURNS * feature + (corner + turn) % TURNS] = sharing[entries[feature], corner]
        _sum_blocks(student.blocks, chosen, sums)
        head = student.heads[phase_of(mover, other)]
        loss += _step_head(head, sums, lesson.target / OUTPUT_UNITS, head_rate, slopes) ** 2
        _step_blocks(student, chosen, slopes, block_rate)
    return loss
