"""The recursion of the engineered alpha-beta: principal-variation search over a table, with ProbCut if asked for."""

from typing import NamedTuple

import numpy as np

from dtsearch_core.constants import Constant, record_type
from dtsearch_core.jit import inline_kernel, kernel, spliced_kernel
from dtsearch_core.jit.machine import as_int, stack_array
from othello.bitboard import NONE, SQUARES, Bits, advance, count_empties, legal_moves, square_bit
from othello.evaluation import MAX_VALUE, evaluate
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

# ProbCut's threshold on a budget of nodes, and its multiples for the tests other than the shallow search.
TABLE = {
    "probcut": Constant(0.9, 0.12, 0.05, 10),
    "static_share": Constant(1.25, 0.2, 0, 10),
    "static_share_a_ply": Constant(0.15, 0.05, 0, 10),
    "static_share_limit": Constant(2.6, 0.4, 0, 10),
    "move_share": Constant(0.6, 0.2, -10, 10),
}
MARGINS = record_type({name: constant for name, constant in TABLE.items() if name != "probcut"})
SEARCH = np.dtype(
    [
        ("nodes", np.int64),
        ("budget", np.int64),
        ("generation", np.uint64),
        ("threshold", np.float64),  # ProbCut's, in standard deviations; 0 turns it off
        ("margins", MARGINS),
        ("lines", np.float32, SHAPE),
        ("keeps_successors", bool),
        ("thrifty", bool),  # nodes come first: deeper values may stand in, and leaves are kept too
        ("stopped", bool),  # the budget ran out, so values on their way up mean nothing
    ],
    align=True,
)
WIDENINGS = 3

# The search record, the evaluator's tables, the transposition table and the kept successors.
Tools = tuple[np.void, np.void, np.ndarray, np.ndarray]
Position = tuple[Bits, Bits]


class _Cuts(NamedTuple):
    """What ProbCut goes by in one position."""

    lines: np.ndarray
    threshold: float  # 0 if nothing may be cut
    plies: int  # the depth, or the empty squares if they are fewer
    static: int
    static_share: float  # of the threshold
    move_share: float


@inline_kernel
def _cuts_for(search: np.void, position: Position, static: int, depth: int) -> _Cuts:
    """Depth past the end of the game widens the threshold, until nothing is cut and the value is exact."""
    empties = count_empties(position[0], position[1])
    plies = min(depth, empties)
    threshold = search["threshold"] * (1 + depth - plies) if depth - plies < WIDENINGS else 0.0
    lines, margins = search["lines"][stage_of(empties), depth_row(plies)], search["margins"]
    static_share = min(margins.static_share + margins.static_share_a_ply * plies, margins.static_share_limit)
    return _Cuts(lines, threshold, plies, static, static_share, margins.move_share)


@inline_kernel
def _static_range(cuts: _Cuts) -> tuple[int, int]:
    sigmas = cuts.threshold * cuts.static_share
    return predict(cuts.lines[STATIC], cuts.static, 0, -sigmas), predict(cuts.lines[STATIC], cuts.static, 0, sigmas)


@inline_kernel
def _shallow_test(cuts: _Cuts, upward: bool, edge: int) -> int:
    """The value that a shallow search must pass for the deep one to pass `edge`, or INFINITE if none would do."""
    if cuts.plies < SHALLOW_FROM_DEPTH:
        return INFINITE
    bound = shallow_value_for(cuts.lines[SHALLOW], edge, cuts.threshold if upward else -cuts.threshold)
    return bound if max(abs(bound), abs(edge)) < MAX_VALUE else INFINITE


@inline_kernel
def _move_ceiling(cuts: _Cuts, gap: int) -> int:
    """The most to expect of a move that is less plausible by `gap` than the most plausible one."""
    if cuts.threshold > 0 and cuts.plies <= MOVE_UP_TO_DEPTH:
        return predict(cuts.lines[MOVE], cuts.static, gap, cuts.threshold * cuts.move_share)
    return INFINITE


@kernel
def _last_two_plies(search: np.void, tables: np.void, position: Position, square: int, alpha: int, beta: int) -> int:
    """A move's value after the best reply, keeping nothing: looking these up takes longer than the few repeats."""
    mover, other, moves, sign = advance(position[0], position[1], square)
    count_node(search)
    if moves == NONE:
        return sign * evaluate(tables, mover, other, moves)
    return sign * _last_ply(search, tables, mover, other, moves, child_window(sign, alpha, beta)[1])


@inline_kernel
def _last_ply(search: np.void, tables: np.void, mover: Bits, other: Bits, moves: Bits, beta: int) -> int:
    scores = stack_array(SQUARES, np.int32)
    score_moves(tables["plausibility"], mover, other, moves, scores)
    best = -INFINITE
    while moves != NONE and best < beta:
        square = top_square(scores, moves)
        moves ^= square_bit(square)
        next_mover, next_other, replies, sign = advance(mover, other, square)
        count_node(search)
        best = max(best, sign * evaluate(tables, next_mover, next_other, replies))
    return best


@spliced_kernel
def _probcut(tools: Tools, position: Position, cuts: _Cuts, alpha: int, beta: int) -> int:
    """A bound outside the window that the position's value very likely passes, or INFINITE if there is none."""
    least, most = _static_range(cuts)
    if least >= beta or most <= alpha:
        return least if least >= beta else most
    upward = least + most > alpha + beta  # only the likelier cut is tried
    edge = beta if upward else alpha
    bound = _shallow_test(cuts, upward, edge)
    if bound == INFINITE:
        return INFINITE
    value = search_position(tools, position, cuts.static, shallow_depth(cuts.plies), bound, bound + 1)
    return edge if (value > bound) == upward else INFINITE


@spliced_kernel
def _search_move(
    tools: Tools, position: Position, key: Bits, square: int, depth: int, window: tuple[int, int], is_first: bool
) -> int:
    """A move's value, or a bound on it. Any but the first is tried in a null window before its value is sought."""
    search, tables, _, kept = tools
    alpha, beta = window
    if depth == 2 and not search["thrifty"]:
        return _last_two_plies(search, tables, position, square, alpha, beta)
    child, value, sign = successor(search, tables, kept, key, position, square)
    static, ceiling = sign * value, beta if is_first else alpha + 1
    while depth > 1 and sign != SETTLED:
        low, high = child_window(sign, alpha, ceiling)
        value = sign * search_position(tools, child, static, depth - 1, low, high)
        if search["stopped"] or not ceiling <= value < beta:
            break
        ceiling = beta
    return value


@spliced_kernel
def _search_moves(
    tools: Tools, position: Position, key: Bits, hint: int, cuts: _Cuts, depth: int, window: tuple[int, int]
) -> tuple[int, int]:
    """The best value and its square. The square `hint` is tried first, if it is not negative."""
    alpha, beta = window
    moves = legal_moves(position[0], position[1])
    scores = stack_array(SQUARES, np.int32)
    score_moves(tools[1]["plausibility"], position[0], position[1], moves, scores)
    top = top_square(scores, moves)
    first = hint if hint >= 0 and moves & square_bit(hint) != NONE else top
    best, best_square = -INFINITE, first
    while moves != NONE and best < beta and not tools[0]["stopped"]:
        square = first if best == -INFINITE else top_square(scores, moves)
        moves ^= square_bit(square)
        floor = max(alpha, best)
        most = INFINITE if square == first else _move_ceiling(cuts, scores[top] - scores[square])
        if most <= floor:  # and the moves that are left are less plausible still
            return max(best, most), best_square
        value = _search_move(tools, position, key, square, depth, (floor, beta), square == first)
        best, best_square = max(best, value), square if value > floor else best_square
    return best, best_square


@kernel
def search_position(tools: Tools, position: Position, static: int, depth: int, alpha: int, beta: int) -> int:
    """The value of a position in which the mover has a move, or a bound on it outside the window."""
    search, _, table, _ = tools
    slot, key = locate(table, search["generation"], position[0], position[1])
    entry = table[slot]
    if entry.key == key and settles(entry, depth, search["thrifty"], alpha, beta):
        return as_int(entry.lower if entry.lower >= beta else entry.upper)
    cuts = _cuts_for(search, position, static, depth)
    if cuts.threshold > 0:
        bound = _probcut(tools, position, cuts, alpha, beta)
        if bound != INFINITE or search["stopped"]:
            return bound
    hint = as_int(entry.move) if entry.key == key else -1
    value, square = _search_moves(tools, position, key, hint, cuts, depth, (alpha, beta))
    if not search["stopped"]:
        remember(entry, key, depth, square, value, alpha, beta)
    return value
