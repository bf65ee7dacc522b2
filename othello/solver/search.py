"""The search far from the end: a table, and moves in the order that is likely to settle the question soonest."""

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import check_signals, count_bits, lowest_bit, stack_array
from othello.bitboard import (
    CORNERS,
    NONE,
    PASS,
    SQUARES,
    Bits,
    drop_lowest,
    final_score,
    legal_moves,
    play,
    square_bit,
)
from othello.evaluation import MAX_VALUE, UNITS_PER_DISC, sum_weights
from othello.plausibility import top_square
from othello.solver.geometry import odd_quadrants, score_ceiling
from othello.solver.last_squares import WORST, search_last_squares
from othello.solver.table import look_up, store

SEARCH = np.dtype([("nodes", np.int64), ("move", np.int64), ("next_signal_check", np.int64)])
_SIGNAL_INTERVAL = 2**20
# The fewest empty squares at which each technique repays its cost, as timed on self-play endgames.
_TABLE_EMPTIES, _EVALUATOR_EMPTIES, _SUCCESSOR_LOOK_UP_EMPTIES = 7, 12, 13
# A move's rank is in the evaluator's units.
_REPLY_COST, _CORNER_BONUS, _PARITY_BONUS = 2 * UNITS_PER_DISC, UNITS_PER_DISC, UNITS_PER_DISC // 2
_HOPELESS = 10 * UNITS_PER_DISC  # moves this far below the threshold need no order among themselves
_DEEPEST_ESTIMATE = 8


@inline_kernel
def _allow_interrupt(search: np.void) -> None:
    if search["nodes"] > search["next_signal_check"]:
        search["next_signal_check"] = search["nodes"] + _SIGNAL_INTERVAL
        check_signals()


@kernel
def estimate(search: np.void, tables: np.void, mover: Bits, other: Bits, depth: int, alpha: int, beta: int) -> int:
    """Alpha-beta on the evaluator, in its units. It only orders moves, so no score depends on it."""
    moves = legal_moves(mover, other)
    if moves == NONE:
        if legal_moves(other, mover) == NONE:
            return final_score(mover, other) * UNITS_PER_DISC
        return -estimate(search, tables, other, mover, depth, -beta, -alpha)
    if depth == 0:
        return sum_weights(tables["weights"], mover, other, moves)
    scores = stack_array(SQUARES, np.int32)
    if depth > 1:
        _allow_interrupt(search)
        _rank_fastest_first(search, mover, other, moves, scores)
    while moves != NONE and alpha < beta:
        square = top_square(scores, moves) if depth > 1 else lowest_bit(moves)
        moves ^= square_bit(square)
        next_mover, next_other = play(mover, other, square)
        search["nodes"] += depth == 1
        alpha = max(alpha, -estimate(search, tables, next_mover, next_other, depth - 1, -beta, -alpha))
    return alpha


@kernel
def _rank_fastest_first(search: np.void, mover: Bits, other: Bits, moves: Bits, scores: np.ndarray) -> None:
    """Score each move by how few replies it leaves, since those trees are the smallest. A corner counts twice."""
    odd = odd_quadrants(~(mover | other))
    while moves != NONE:
        square = lowest_bit(moves)
        next_mover, next_other = play(mover, other, square)
        search["nodes"] += 1
        replies = legal_moves(next_mover, next_other)
        scores[square] = (
            _CORNER_BONUS * count_bits(square_bit(square) & CORNERS)
            + _PARITY_BONUS * count_bits(square_bit(square) & odd)
            - _REPLY_COST * (count_bits(replies) + count_bits(replies & CORNERS))
        )
        moves = drop_lowest(moves)


@kernel
def _add_estimates(
    search: np.void, tables: np.void, mover: Bits, other: Bits, moves: Bits, threshold: int, scores: np.ndarray
) -> None:
    empties = count_bits(~(mover | other))
    depth = min((empties - _EVALUATOR_EMPTIES) // 2, _DEEPEST_ESTIMATE)
    beta = _HOPELESS - threshold * UNITS_PER_DISC
    while moves != NONE:
        square = lowest_bit(moves)
        next_mover, next_other = play(mover, other, square)
        scores[square] -= estimate(search, tables, next_mover, next_other, depth, -MAX_VALUE, beta)
        moves = drop_lowest(moves)


@inline_kernel
def _proved_move(
    search: np.void, table: np.ndarray, mover: Bits, other: Bits, moves: Bits, threshold: int
) -> tuple[int, int]:
    """A move that the table already shows to be above the threshold, with its bound, or `PASS`."""
    while moves != NONE:
        square = lowest_bit(moves)
        next_mover, next_other = play(mover, other, square)
        search["nodes"] += 1
        _, upper, _ = look_up(table, next_mover, next_other)
        if -upper > threshold:
            return square, -upper
        moves = drop_lowest(moves)
    return PASS, WORST


@kernel
def search_threshold(
    search: np.void, tables: np.void, table: np.ndarray, mover: Bits, other: Bits, threshold: int
) -> int:
    """A bound on the score: a lower one above the odd `threshold`, or an upper one below it.

    A new lower bound leaves the move that reaches it in `search["move"]`.
    """
    moves = legal_moves(mover, other)
    if moves == NONE:
        if legal_moves(other, mover) == NONE:
            return final_score(mover, other)
        return -search_threshold(search, tables, table, other, mover, -threshold)
    ceiling = score_ceiling(mover, other, threshold)
    if ceiling < threshold:
        return ceiling
    lower, upper, known_move = look_up(table, mover, other)
    if not lower < threshold < upper:
        return lower if lower > threshold else upper
    _allow_interrupt(search)
    empties = count_bits(~(mover | other))
    best_square, best = PASS, WORST
    if empties >= _SUCCESSOR_LOOK_UP_EMPTIES:
        best_square, best = _proved_move(search, table, mover, other, moves, threshold)
    scores = stack_array(SQUARES, np.int32)
    hint, ranked = known_move, False
    while moves != NONE and best < threshold:
        if hint == PASS and not ranked and drop_lowest(moves) != NONE:
            _rank_fastest_first(search, mover, other, moves, scores)
            if empties >= _EVALUATOR_EMPTIES:
                _add_estimates(search, tables, mover, other, moves, threshold, scores)
            ranked = True
        square = top_square(scores, moves) if hint == PASS else hint
        hint = PASS
        moves ^= square_bit(square)
        next_mover, next_other = play(mover, other, square)
        search["nodes"] += not ranked
        if empties > _TABLE_EMPTIES:
            value = -search_threshold(search, tables, table, next_mover, next_other, -threshold)
        else:
            odd = odd_quadrants(~(next_mover | next_other))
            value = -search_last_squares(search, next_mover, next_other, odd, empties - 1, -threshold)
        if value > best:
            best_square, best = square, value
    if best > threshold:
        store(table, mover, other, empties, best, upper, best_square)
    else:  # upper bounds say little about which move is best
        store(table, mover, other, empties, lower, best, known_move)
    search["move"] = best_square
    return best
