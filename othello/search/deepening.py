"""Iterative deepening at the root, to a depth or until a node budget is spent."""

import numpy as np

from dtsearch_core.jit import kernel
from dtsearch_core.jit.machine import stack_array
from othello.bitboard import NONE, SQUARES, Bits, count_empties, legal_moves, square_bit
from othello.evaluation import UNITS_PER_DISC
from othello.plausibility import score_moves, top_square
from othello.search.common import INFINITE, child_window
from othello.search.selective import WIDENINGS, Position, Tools, search_position
from othello.search.successors import SETTLED, successor
from othello.search.table import locate

NO_BUDGET = 2**62
STOP_REASONS = ("depth", "solved", "budget", "clear best move")
_DEPTH, _SOLVED, _BUDGET, _CLEAR = range(len(STOP_REASONS))
_ASPIRATION = 2 * UNITS_PER_DISC
_SHARE_BEFORE_CLEAR = 0.25

Root = tuple[Tools, Position]


@kernel
def _search_move(root: Root, square: int, depth: int, alpha: int, beta: int) -> int:
    tools, position = root
    search, tables, table, kept = tools
    key = locate(table, search["generation"], position[0], position[1])[1]
    child, value, sign = successor(search, tables, kept, key, position, square)
    if depth == 1 or sign == SETTLED:
        return value
    low, high = child_window(sign, max(alpha, -INFINITE), min(beta, INFINITE))
    return sign * search_position(tools, child, sign * value, depth - 1, low, high)


@kernel
def _move_value(root: Root, square: int, depth: int, guess: int) -> int:
    """Search in a window round the guess, and widen it until the value lies inside."""
    search, width = root[0][0], _ASPIRATION
    alpha, beta = guess - width, guess + width
    while True:
        value = _search_move(root, square, depth, alpha, beta)
        if search["stopped"] or depth == 1 or alpha < value < beta:
            return value
        width *= 2
        alpha, beta = (value - width, beta) if value <= alpha else (alpha, value + width)


@kernel
def _challenge(root: Root, rivals: Bits, scores: np.ndarray, depth: int, leader: int, best: int) -> tuple[int, int]:
    """The best move and its value, once the rivals have been tried. If the budget ends first, the best so far."""
    search = root[0][0]
    while rivals != NONE and not search["stopped"]:
        square = top_square(scores, rivals)
        rivals ^= square_bit(square)
        value = _search_move(root, square, depth, best, best + 1)
        # With ProbCut, passing the null window is too often a false alarm to be acted on alone.
        if value > best and depth > 1 and not search["stopped"]:
            value = _move_value(root, square, depth, value)
        if value > best and not search["stopped"]:
            leader, best = square, value
        if depth == 1 or square == leader:
            scores[square] = value
    return leader, best


@kernel
def deepen(root: Root, moves: Bits, depth: int) -> tuple[int, int, int]:
    """The best of `moves`, its value, and an index into `STOP_REASONS`."""
    (search, tables, _, _), (mover, other) = root
    scores = stack_array(SQUARES, np.int32)
    score_moves(tables["plausibility"], mover, other, legal_moves(mover, other), scores)
    solving_depth = count_empties(mover, other) + (WIDENINGS if search["threshold"] > 0 else 0)
    last = min(depth, solving_depth)
    leader, best = top_square(scores, moves), 0
    for step in range(1, last + 1):
        if search["budget"] == NO_BUDGET and step > 1 and (last - step) % 2 == 1:
            continue  # two plies at a time is quicker, where no iteration is cut short
        value = _move_value(root, leader, step, best)
        if search["stopped"]:
            return leader, best, _BUDGET
        scores[leader], spent = value, search["nodes"]
        leader, best = _challenge(root, moves ^ square_bit(leader), scores, step, leader, value)
        if search["stopped"]:
            return leader, best, _BUDGET
        if step < last and search["nodes"] == spent > _SHARE_BEFORE_CLEAR * search["budget"]:
            return leader, best, _CLEAR  # every rival was dismissed without a new node
    return leader, best, _SOLVED if last == solving_depth else _DEPTH
