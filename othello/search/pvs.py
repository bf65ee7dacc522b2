"""Principal-variation search with iterative deepening and a transposition table."""

import numpy as np

from othello.bitboard import NONE, SQUARES, Bits, advance, count_empties, legal_moves, square_bit
from othello.board import Board
from othello.errors import check_integer
from othello.evaluation import UNITS_PER_DISC, evaluate
from othello.evaluator import Evaluator, EvaluatorLike
from othello.jit import kernel
from othello.jit.machine import as_int, stack_array
from othello.plausibility import score_moves, top_square
from othello.search.common import INFINITE, MAX_DEPTH, check_can_move, child_window, count_node, evaluate_successors
from othello.search.table import locate, new_table

_SEARCH = np.dtype([("nodes", np.int64), ("generation", np.uint64)])
_EVALUATED_ORDER_DEPTH = 3  # from here up, the successors' values repay the nodes that they cost
_ASPIRATION = 2 * UNITS_PER_DISC


class PrincipalVariationSearch:
    """Gives the values that alpha-beta gives, on far fewer nodes."""

    def __init__(self, evaluator: EvaluatorLike = None, table_bits: int = 16) -> None:
        self._evaluator = Evaluator.of(evaluator)
        self._table = new_table(check_integer("table_bits", table_bits, 4, 26))
        self._search = np.zeros(1, _SEARCH)[0]

    def move_values(self, board: Board, depth: int) -> dict[int, float]:
        """Every legal move's value for the mover, in discs, `depth` plies deep with the move itself."""
        depth = check_integer("depth", depth, 1, MAX_DEPTH)
        board = check_can_move(board)
        self._search["generation"] += 1
        context = self._search, self._evaluator.knowledge, self._table
        return {move: _move_value(*context, *board.bits, move, depth) / UNITS_PER_DISC for move in board.legal_moves()}

    def value(self, board: Board, depth: int) -> float:
        """The highest of `move_values`, found on fewer nodes."""
        depth = check_integer("depth", depth, 1, MAX_DEPTH)
        board = check_can_move(board)
        self._search["generation"] += 1
        context = self._search, self._evaluator.knowledge, self._table
        return _deepen(*context, *board.bits, Bits(legal_moves(*board.bits)), depth) / UNITS_PER_DISC


@kernel
def _move_value(
    search: np.void, knowledge: np.void, table: np.ndarray, mover: Bits, other: Bits, square: int, depth: int
) -> int:
    mover, other, moves, sign = advance(mover, other, square)
    return sign * _deepen(search, knowledge, table, mover, other, moves, depth - 1)


@kernel
def _deepen(
    search: np.void, knowledge: np.void, table: np.ndarray, mover: Bits, other: Bits, moves: Bits, depth: int
) -> int:
    value = evaluate(knowledge, mover, other, moves)
    last = min(depth, count_empties(mover, other)) if moves != NONE else 0
    for step in range(2 - last % 2, last + 1, 2):
        alpha, beta = value - _ASPIRATION, value + _ASPIRATION
        value = _search(search, knowledge, table, mover, other, step, alpha, beta)
        if value <= alpha:
            value = _search(search, knowledge, table, mover, other, step, -INFINITE, value + 1)
        elif value >= beta:
            value = _search(search, knowledge, table, mover, other, step, value - 1, INFINITE)
    return value


@kernel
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
def _search(
    search: np.void, knowledge: np.void, table: np.ndarray, mover: Bits, other: Bits, depth: int, alpha: int, beta: int
) -> int:
    moves = legal_moves(mover, other)
    if depth == 1:
        return _last_ply(search, knowledge, mover, other, moves, beta)
    slot, key = locate(table, search["generation"], mover, other)
    entry = table[slot]
    known = entry.key == key
    if known and entry.depth == depth:
        if entry.lower >= beta or entry.lower == entry.upper:
            return as_int(entry.lower)
        if entry.upper <= alpha:
            return as_int(entry.upper)
    scores = stack_array(SQUARES, np.int32)
    counted = depth >= _EVALUATED_ORDER_DEPTH
    if counted:
        evaluate_successors(search, knowledge, mover, other, moves, scores)
    else:
        score_moves(knowledge["plausibility"], mover, other, moves, scores)
    if known:
        scores[entry.move] = INFINITE
    best, best_square = -INFINITE, 0
    while moves != NONE and best < beta:
        square = top_square(scores, moves)
        moves ^= square_bit(square)
        next_mover, next_other, replies, sign = advance(mover, other, square)
        if not counted:
            count_node(search)
        floor = max(alpha, best)
        if replies == NONE:
            value = sign * evaluate(knowledge, next_mover, next_other, replies)
        else:
            ceiling = beta if best == -INFINITE else floor + 1
            low, high = child_window(sign, floor, ceiling)
            value = sign * _search(search, knowledge, table, next_mover, next_other, depth - 1, low, high)
            if ceiling <= value < beta:
                low, high = child_window(sign, value - 1, beta)
                value = sign * _search(search, knowledge, table, next_mover, next_other, depth - 1, low, high)
        if value > best:
            best, best_square = value, square
    entry.key, entry.depth, entry.move = key, depth, best_square
    entry.lower = best if best > alpha else -INFINITE
    entry.upper = best if best < beta else INFINITE
    return best
