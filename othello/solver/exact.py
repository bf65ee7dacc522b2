"""Exact scores, by asking whether the score is above one threshold after another (MTD(f))."""

from typing import NamedTuple

import numpy as np

from dtsearch_core.errors import InputError
from othello.bitboard import PASS, SQUARES
from othello.board import Board
from othello.evaluation import MAX_VALUE, UNITS_PER_DISC
from othello.evaluator import Evaluator
from othello.solver.search import SEARCH, estimate, search_threshold
from othello.solver.table import new_table

MAX_EMPTIES = 36
_DEEPEST_GUESS = 10


class Solution(NamedTuple):
    """The result of perfect play.

    Attributes:
        score: the final disc difference for the side to move, with the empty squares going to the winner.
        move: a move that reaches it: `PASS` if that is forced, and None in a finished game.
        nodes: how many positions the solver made.
    """

    score: int
    move: int | None
    nodes: int


def solve(board: Board | str) -> Solution:
    """The result of perfect play from `board`: a `Board` or its text, with up to `MAX_EMPTIES` empty squares."""
    board = check_solvable(board)
    return _Solver(board.empties).solve(board)


def exact_move_values(board: Board | str) -> dict[int, int]:
    """The mover's final score after each legal move of `board`, and perfect play. Empty once the game is over."""
    board = check_solvable(board)
    solver = _Solver(board.empties)
    return {move: -solver.solve(board.play(move)).score for move in board.legal_moves()}


def check_solvable(board: Board | str) -> Board:
    """`board`, or its text, as a `Board`. One with over `MAX_EMPTIES` empty squares raises an `InputError`."""
    board = Board.parse(board)
    if board.empties > MAX_EMPTIES and not board.is_over():
        raise InputError(f"the solver takes at most {MAX_EMPTIES} empty squares, and this position has {board.empties}")
    return board


class _Solver:
    def __init__(self, empties: int) -> None:
        self._search = np.zeros(1, SEARCH)[0]
        self._tables = Evaluator.shipped().tables
        self._table = new_table(empties)

    def solve(self, board: Board) -> Solution:
        """The score is always right. The move is, unless this solver's table has met the position before."""
        if board.is_over():
            return Solution(board.result() if board.black_to_move else -board.result(), None, 0)
        if board.must_pass():
            reply = self.solve(board.play(PASS))
            return Solution(-reply.score, PASS, reply.nodes)
        lower, upper, move = -SQUARES, SQUARES, board.legal_moves()[0]
        bound = self._guess(board)
        while lower < upper:
            threshold = bound + 1 if bound == lower else bound - 1
            bound = search_threshold(self._search, self._tables, self._table, *board.bits, threshold)
            if bound > threshold:
                lower, move = bound, int(self._search["move"])
            else:
                upper = bound
        return Solution(lower, move, int(self._search["nodes"]))

    def _guess(self, board: Board) -> int:
        """An even score near the true one."""
        depth = min(max(board.empties // 2 - 4, 0), _DEEPEST_GUESS)
        value = estimate(self._search, self._tables, *board.bits, depth, -MAX_VALUE, MAX_VALUE)
        return min(max(2 * round(value / UNITS_PER_DISC / 2), -SQUARES), SQUARES)
