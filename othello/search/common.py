"""What the depth-first searches share."""

from typing import NamedTuple

import numpy as np

from dtsearch_core.errors import InputError
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import check_signals, lowest_bit
from othello.bitboard import NONE, Bits, advance, drop_lowest
from othello.board import Board
from othello.evaluation import MAX_VALUE, evaluate

MAX_DEPTH = 60
INFINITE = MAX_VALUE + 1
_SIGNAL_INTERVAL = 2**18


class SearchResult(NamedTuple):
    """The best `move`, its `value` in discs for the side to move, and the `nodes` that were made to find it."""

    move: int
    value: float
    nodes: int


def check_can_move(board: Board) -> Board:
    board = Board.parse(board)
    if board.is_over() or board.must_pass():
        raise InputError(
            f"there is no move to search for: {'the game is over' if board.is_over() else 'a pass is forced'}"
        )
    return board


@inline_kernel
def count_node(search: np.void) -> None:
    search["nodes"] += 1
    if search["nodes"] % _SIGNAL_INTERVAL == 0:
        check_signals()


@inline_kernel
def child_window(sign: int, alpha: int, beta: int) -> tuple[int, int]:
    """The window as the mover after `advance` sees it."""
    return (alpha, beta) if sign > 0 else (-beta, -alpha)


@kernel
def evaluate_successors(
    search: np.void, tables: np.void, mover: Bits, other: Bits, moves: Bits, scores: np.ndarray
) -> None:
    """Make and count every successor, and write its static value for the mover into `scores[square]`."""
    while moves != NONE:
        square = lowest_bit(moves)
        next_mover, next_other, replies, sign = advance(mover, other, square)
        count_node(search)
        scores[square] = sign * evaluate(tables, next_mover, next_other, replies)
        moves = drop_lowest(moves)
