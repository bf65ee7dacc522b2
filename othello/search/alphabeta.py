"""Textbook alpha-beta to a fixed depth: no table and no deepening."""

import numpy as np

from dtsearch_core.errors import check_choice, check_integer
from dtsearch_core.jit import kernel
from dtsearch_core.jit.machine import as_int, lowest_bit, stack_array
from othello.bitboard import NONE, SQUARES, Bits, advance, legal_moves, square_bit
from othello.board import Board
from othello.evaluation import UNITS_PER_DISC, evaluate
from othello.evaluator import Evaluator, EvaluatorLike
from othello.plausibility import score_moves, top_square
from othello.search.common import (
    INFINITE,
    MAX_DEPTH,
    SearchResult,
    check_can_move,
    child_window,
    count_node,
    evaluate_successors,
)

ORDERINGS = ("none", "evaluator", "plausible", "whole")
_UNORDERED, _BY_EVALUATOR, _BY_PLAUSIBILITY, _WHOLE_PLIES = range(len(ORDERINGS))
SEARCH = np.dtype([("nodes", np.int64), ("ordering", np.int64)])


def alphabeta(board: Board, depth: int, ordering: str = "evaluator", evaluator: EvaluatorLike = None) -> SearchResult:
    """Textbook alpha-beta: the best move, its value and the nodes that were made.

    Args:
        board: a position in which the mover has a move.
        depth: in plies, from 1 to 60.
        ordering: "none" tries squares in index order. "evaluator" makes every successor and sorts them by value, except
            on the last ply, where that would be the whole search. "whole" does so there too, as a program does that
            generates each ply whole. "plausible" asks the plausible move generator.
        evaluator: an `Evaluator`, its file or a function. By default it is the shipped one.
    """
    depth = check_integer("depth", depth, 1, MAX_DEPTH)
    search = new_search(ordering)
    mover, other = check_can_move(board).bits
    value, move = search_to_depth(search, Evaluator.of(evaluator).tables, mover, other, depth)
    return SearchResult(move, value / UNITS_PER_DISC, int(search["nodes"]))


def new_search(ordering: str = "evaluator") -> np.void:
    """The record that `search_to_depth` takes and counts its nodes in."""
    return np.array([(0, ORDERINGS.index(check_choice("ordering", ordering, ORDERINGS)))], SEARCH)[0]


@kernel
def search_to_depth(search: np.void, tables: np.void, mover: Bits, other: Bits, depth: int) -> tuple[int, int]:
    """The value and the best move of a position in which the mover has one."""
    return _search(search, tables, mover, other, legal_moves(mover, other), depth, -INFINITE, INFINITE)


@kernel
def _search(
    search: np.void, tables: np.void, mover: Bits, other: Bits, moves: Bits, depth: int, alpha: int, beta: int
) -> tuple[int, int]:
    scores = stack_array(SQUARES, np.int32)
    counted = search["ordering"] == _WHOLE_PLIES or (search["ordering"] == _BY_EVALUATOR and depth > 1)
    ordered = counted or search["ordering"] == _BY_PLAUSIBILITY
    if counted:
        evaluate_successors(search, tables, mover, other, moves, scores)
    elif ordered:
        score_moves(tables["plausibility"], mover, other, moves, scores)
    best, best_square = -INFINITE, 0
    while moves != NONE and best < beta:
        square = top_square(scores, moves) if ordered else lowest_bit(moves)
        if counted and depth == 1:
            return as_int(scores[square]), square
        moves ^= square_bit(square)
        next_mover, next_other, replies, sign = advance(mover, other, square)
        if not counted:
            count_node(search)
        if depth == 1 or replies == NONE:
            value = sign * evaluate(tables, next_mover, next_other, replies)
        else:
            low, high = child_window(sign, max(alpha, best), beta)
            value = sign * _search(search, tables, next_mover, next_other, replies, depth - 1, low, high)[0]
        if value > best:
            best, best_square = value, square
    return best, best_square
