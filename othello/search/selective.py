"""The recursion of the engineered alpha-beta: principal-variation search over a table, with ProbCut if asked for."""

import numpy as np

from othello.bitboard import NONE, SQUARES, Bits, advance, count_empties, legal_moves, square_bit
from othello.evaluation import MAX_VALUE, evaluate
from othello.jit import inline_kernel, kernel
from othello.jit.machine import as_int, stack_array
from othello.plausibility import score_moves, top_square
from othello.search.common import INFINITE, child_window, count_node
from othello.search.probcut import (
    MOVE,
    MOVE_UP_TO_DEPTH,
    SHALLOW,
    SHALLOW_FROM_DEPTH,
    SHAPE,
    STATIC,
    depth_row,
    predict,
    shallow_depth,
    shallow_value_for,
    stage_of,
)
from othello.search.successors import SETTLED, successor
from othello.search.table import locate, remember, settles

SEARCH = np.dtype(
    [
        ("nodes", np.int64),
        ("budget", np.int64),
        ("generation", np.uint64),
        ("threshold", np.float64),  # ProbCut's, in standard deviations; 0 turns it off
        ("lines", np.float32, SHAPE),
        ("keeps_successors", bool),
        ("thrifty", bool),  # nodes come first: deeper values may stand in, and leaves are kept too
        ("stopped", bool),  # the budget ran out, so values on their way up mean nothing
    ],
    align=True,
)
WIDENINGS = 3
# Tuned multiples of the threshold, for the tests other than the shallow search.
_STATIC_SHARE, _STATIC_SHARE_A_PLY, _STATIC_SHARE_LIMIT = 1.25, 0.15, 2.6
_MOVE_SHARE = 0.6


@inline_kernel
def _threshold(search: np.void, spare_depth: int) -> float:
    """Depth past the end of the game widens the threshold, until nothing is cut and the value is exact."""
    return search["threshold"] * (1 + spare_depth) if spare_depth < WIDENINGS else 0.0


@inline_kernel
def _static_range(lines: np.ndarray, threshold: float, static: int, plies: int) -> tuple[int, int]:
    sigmas = threshold * min(_STATIC_SHARE + _STATIC_SHARE_A_PLY * plies, _STATIC_SHARE_LIMIT)
    return predict(lines[STATIC], static, 0, -sigmas), predict(lines[STATIC], static, 0, sigmas)


@inline_kernel
def _shallow_test(lines: np.ndarray, threshold: float, upward: bool, edge: int) -> int:
    """The value that a shallow search must pass for the deep one to pass `edge`, or INFINITE if none would do."""
    bound = shallow_value_for(lines[SHALLOW], edge, threshold if upward else -threshold)
    return bound if max(abs(bound), abs(edge)) < MAX_VALUE else INFINITE


@kernel
def _last_two_plies(
    search: np.void, knowledge: np.void, position: tuple[Bits, Bits], square: int, alpha: int, beta: int
) -> int:
    """A move's value after the best reply, keeping nothing: looking these up takes longer than the few repeats."""
    mover, other, moves, sign = advance(position[0], position[1], square)
    count_node(search)
    if moves == NONE:
        return sign * evaluate(knowledge, mover, other, moves)
    return sign * _last_ply(search, knowledge, mover, other, moves, child_window(sign, alpha, beta)[1])


@inline_kernel
def _last_ply(search: np.void, knowledge: np.void, mover: Bits, other: Bits, moves: Bits, beta: int) -> int:
    scores = stack_array(SQUARES, np.int32)
    score_moves(knowledge["plausibility"], mover, other, moves, scores)
    best = -INFINITE
    while moves != NONE and best < beta:
        square = top_square(scores, moves)
        moves ^= square_bit(square)
        next_mover, next_other, replies, sign = advance(mover, other, square)
        count_node(search)
        best = max(best, sign * evaluate(knowledge, next_mover, next_other, replies))
    return best


@kernel
def search_position(
    search: np.void,
    knowledge: np.void,
    table: np.ndarray,
    kept: np.ndarray,
    position: tuple[Bits, Bits],
    static: int,
    depth: int,
    alpha: int,
    beta: int,
) -> int:
    """The value of a position in which the mover has a move, or a bound on it outside the window.

    Numba has no mutual recursion, so all that searches deeper is in this one function.
    """
    mover, other = position
    slot, key = locate(table, search["generation"], mover, other)
    entry = table[slot]
    if entry.key == key and settles(entry, depth, search["thrifty"], alpha, beta):
        return as_int(entry.lower if entry.lower >= beta else entry.upper)

    empties = count_empties(mover, other)
    plies = min(depth, empties)
    threshold = _threshold(search, depth - plies)
    lines = search["lines"][stage_of(empties), depth_row(plies)]
    if threshold > 0:
        least, most = _static_range(lines, threshold, static, plies)
        if least >= beta or most <= alpha:
            return least if least >= beta else most
        upward = least + most > alpha + beta  # only the likelier cut is tried
        edge = beta if upward else alpha
        bound = _shallow_test(lines, threshold, upward, edge) if plies >= SHALLOW_FROM_DEPTH else INFINITE
        if bound != INFINITE:
            shallow = shallow_depth(plies)
            value = search_position(search, knowledge, table, kept, position, static, shallow, bound, bound + 1)
            if search["stopped"] or (value > bound) == upward:
                return edge

    moves = legal_moves(mover, other)
    scores = stack_array(SQUARES, np.int32)
    score_moves(knowledge["plausibility"], mover, other, moves, scores)
    top = top_square(scores, moves)
    first = as_int(entry.move) if entry.key == key and moves & square_bit(entry.move) != NONE else top
    best, best_square = -INFINITE, first
    while moves != NONE and best < beta:
        square = first if best == -INFINITE else top_square(scores, moves)
        moves ^= square_bit(square)
        floor = max(alpha, best)
        if threshold > 0 and plies <= MOVE_UP_TO_DEPTH and square != first:
            most = predict(lines[MOVE], static, scores[top] - scores[square], threshold * _MOVE_SHARE)
            if most <= floor:  # and the moves that are left are less plausible still
                best = max(best, most)
                break
        if depth == 2 and not search["thrifty"]:
            child, value, sign = position, _last_two_plies(search, knowledge, position, square, floor, beta), SETTLED
        else:
            child, value, sign = successor(search, knowledge, kept, key, position, square)
        child_static, ceiling = sign * value, beta if square == first else floor + 1
        while depth > 1 and sign != SETTLED:
            low, high = child_window(sign, floor, ceiling)
            value = sign * search_position(search, knowledge, table, kept, child, child_static, depth - 1, low, high)
            if search["stopped"] or not ceiling <= value < beta:
                break
            ceiling = beta  # it passed the null window, so its value is needed
        if search["stopped"]:
            return 0
        best, best_square = max(best, value), square if value > floor else best_square
    remember(entry, key, depth, best_square, best, alpha, beta)
    return best
