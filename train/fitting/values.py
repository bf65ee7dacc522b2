"""Fitting the evaluator's weights by TD(λ) on its own games."""

from collections.abc import Callable

import numpy as np

from dtsearch_core.jit import kernel
from dtsearch_core.jit.machine import lowest_bit, stack_array
from dtsearch_core.seeds import below, fraction, mix
from othello.bitboard import (
    NONE,
    SQUARES,
    START_BLACK,
    START_WHITE,
    Bits,
    advance,
    drop_lowest,
    final_score,
    legal_moves,
)
from othello.evaluation import (
    ENTRIES,
    FEATURE_SLOTS,
    FEATURE_START,
    FEATURES,
    PHASES,
    UNITS_PER_DISC,
    phase_of,
    read_features,
    sum_weights,
)
from othello.hashing import random_square
from othello.patterns import TABLE_SIZE, mirror_entries

TRACE_DECAY = 0.7
EXPLORATION = 0.08  # searches meet the aftermath of bad moves, so the games must too
MAX_RANDOM_OPENING = 14
FIRST_RATE, LAST_RATE = 0.003, 0.0002
NEIGHBOUR_SHARE = 0.5  # adjacent phases learn from a position too, which smooths the steps between phases
_GAMES_A_BATCH = 2_000
_PLY = np.dtype([("mover", Bits), ("other", Bits), ("best", float), ("sign", int), ("greedy", bool)], align=True)


def fit_values(games: int, seed: Bits, advance_bar: Callable[[int], None]) -> np.ndarray:
    """The evaluator's `weights`, learnt from nothing."""
    # An entry's phases share a cache line, since every update touches three of them.
    weights = np.zeros((ENTRIES, PHASES + 1), np.float32).T[:PHASES]
    mirror = np.concatenate([mirror_entries(), np.arange(TABLE_SIZE, ENTRIES)])
    plies = np.zeros(SQUARES, _PLY)
    for first in range(0, games, _GAMES_A_BATCH):
        count = min(_GAMES_A_BATCH, games - first)
        rate = FIRST_RATE * (LAST_RATE / FIRST_RATE) ** ((first / games) ** 2)
        _learn_from_games(weights, mirror, plies, Bits(mix(seed, first)), count, rate)
        advance_bar(count)
    return np.round(weights * UNITS_PER_DISC).astype(np.int16)


@kernel
def _greedy_move(weights: np.ndarray, mover: Bits, other: Bits, moves: Bits) -> tuple[int, float]:
    best_square, best = 0, -np.inf
    while moves != NONE:
        square = lowest_bit(moves)
        next_mover, next_other, replies, sign = advance(mover, other, square)
        if replies == NONE:
            value = float(sign * final_score(next_mover, next_other))
        else:
            value = sign * sum_weights(weights, next_mover, next_other, replies)
        if value > best:
            best_square, best = square, value
        moves = drop_lowest(moves)
    return best_square, best


@kernel
def _play_game(weights: np.ndarray, plies: np.ndarray, key: Bits) -> int:
    mover, other = START_BLACK, START_WHITE
    moves = legal_moves(mover, other)
    opening = below(key, MAX_RANDOM_OPENING + 1)
    length = 0
    while moves != NONE:
        ply = plies[length]
        greedy_square, best = _greedy_move(weights, mover, other, moves)
        draw = mix(key, length)
        explores = length < opening or fraction(draw) < EXPLORATION
        square = random_square(mix(draw, 0), moves) if explores else greedy_square
        ply.mover, ply.other, ply.best, ply.greedy = mover, other, best, square == greedy_square
        mover, other, moves, ply.sign = advance(mover, other, square)
        length += 1
    return length


@kernel
def _move_towards(weights: np.ndarray, mirror: np.ndarray, ply: np.record, target: float, rate: float) -> None:
    moves = legal_moves(ply.mover, ply.other)
    step = rate * (target - sum_weights(weights, ply.mover, ply.other, moves))
    indices = stack_array(FEATURE_SLOTS, np.uint16)
    read_features(ply.mover, ply.other, moves, indices)
    phase = phase_of(ply.mover, ply.other)
    for feature in range(FEATURES):
        entry = FEATURE_START[feature] + indices[feature]
        for nearby in range(max(phase - 1, 0), min(phase + 2, PHASES)):
            weights[nearby, entry] += step if nearby == phase else step * NEIGHBOUR_SHARE
            weights[nearby, mirror[entry]] = weights[nearby, entry]


@kernel
def _learn_from_games(
    weights: np.ndarray, mirror: np.ndarray, plies: np.ndarray, key: Bits, games: int, rate: float
) -> None:
    for game in range(games):
        length = _play_game(weights, plies, mix(key, game))
        target = 0.0
        for number in range(length - 1, -1, -1):
            ply = plies[number]
            # The trace is cut at an exploring move: what followed it says nothing about the best one.
            if ply.greedy and number < length - 1:
                target = TRACE_DECAY * ply.sign * target + (1 - TRACE_DECAY) * ply.best
            else:
                target = ply.best
            _move_towards(weights, mirror, ply, target, rate)
