"""Fitting the plausible move generator: a softmax over moves that imitates the evaluator's view of the successors."""

import math
from collections.abc import Callable

import numpy as np

from dtsearch_core.jit import kernel
from dtsearch_core.jit.machine import lowest_bit, stack_array
from dtsearch_core.seeds import below, fraction, mix
from othello import plausibility
from othello.bitboard import NONE, SQUARES, START_BLACK, START_WHITE, Bits, advance, drop_lowest, legal_moves
from othello.evaluation import UNITS_PER_DISC, evaluate
from othello.evaluator import Evaluator
from othello.hashing import random_square
from othello.patterns import INDEX_SLOTS, read_patterns
from othello.plausibility import MAX_TERMS, read_terms, top_square

TEMPERATURE = 1.0  # discs: a move this much worse than another is e times less likely in the target
EXPLORATION = 0.15
MAX_RANDOM_OPENING = 12
FIRST_RATE, LAST_RATE = 0.06, 0.004
_GAMES_A_BATCH = 2_000


def fit_plausibility(evaluator: Evaluator, games: int, seed: Bits, advance_bar: Callable[[int], None]) -> np.ndarray:
    """The evaluator's `plausibility` table."""
    table = np.zeros((plausibility.PHASES, plausibility.ENTRIES), np.float32)
    for first in range(0, games, _GAMES_A_BATCH):
        count = min(_GAMES_A_BATCH, games - first)
        rate = FIRST_RATE * (LAST_RATE / FIRST_RATE) ** ((first / games) ** 2)
        _learn_from_games(evaluator.tables, table, Bits(mix(seed, first)), count, rate)
        advance_bar(count)
    return np.clip(np.round(table * plausibility.UNITS_PER_LOGIT), -127, 127).astype(np.int8)


@kernel
def _softmax(logits: np.ndarray, moves: Bits) -> None:
    top, total, rest = logits[top_square(logits, moves)], 0.0, moves
    while rest != NONE:
        logits[lowest_bit(rest)] = math.exp(logits[lowest_bit(rest)] - top)
        total += logits[lowest_bit(rest)]
        rest = drop_lowest(rest)
    while moves != NONE:
        logits[lowest_bit(moves)] /= total
        moves = drop_lowest(moves)


@kernel
def _target(tables: np.void, mover: Bits, other: Bits, moves: Bits, shares: np.ndarray) -> None:
    rest = moves
    while rest != NONE:
        next_mover, next_other, replies, sign = advance(mover, other, lowest_bit(rest))
        value = sign * evaluate(tables, next_mover, next_other, replies)
        shares[lowest_bit(rest)] = value / (UNITS_PER_DISC * TEMPERATURE)
        rest = drop_lowest(rest)
    _softmax(shares, moves)


@kernel
def _move_towards(table: np.ndarray, mover: Bits, other: Bits, moves: Bits, target: np.ndarray, rate: float) -> None:
    indices, terms = stack_array(INDEX_SLOTS, np.uint16), stack_array(MAX_TERMS, np.uint32)
    shares = stack_array(SQUARES, np.float64)
    read_patterns(mover, other, indices)
    phase = plausibility.phase_of(mover, other)
    plausibility.score_moves(table, mover, other, moves, shares)
    _softmax(shares, moves)
    while moves != NONE:
        square = lowest_bit(moves)
        for term in range(read_terms(mover, other, indices, square, terms)):
            table[phase, terms[term]] += rate * (target[square] - shares[square])
        moves = drop_lowest(moves)


@kernel
def _learn_from_games(tables: np.void, table: np.ndarray, key: Bits, games: int, rate: float) -> None:
    target = stack_array(SQUARES, np.float64)
    for game in range(games):
        draw = mix(key, game)
        random_plies = below(draw, MAX_RANDOM_OPENING + 1)
        mover, other = START_BLACK, START_WHITE
        moves = legal_moves(mover, other)
        while moves != NONE:
            _target(tables, mover, other, moves, target)
            _move_towards(table, mover, other, moves, target, rate)
            draw = mix(draw, 0)
            explores = random_plies > 0 or fraction(draw) < EXPLORATION
            square = random_square(mix(draw, 1), moves) if explores else top_square(target, moves)
            mover, other, moves, _ = advance(mover, other, square)
            random_plies -= 1
