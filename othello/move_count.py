"""Perft: the number of move sequences of a given length, which checks the rules and times them."""

from dtsearch_core.errors import check_integer
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import check_signals, count_bits, lowest_bit
from othello.bitboard import NONE, Bits, drop_lowest, legal_moves, play
from othello.board import Board

MAX_DEPTH = 20
_SIGNAL_DEPTH = 6


def perft(depth: int, board: Board | None = None) -> int:
    """Count the leaves `depth` plies below `board` or the start. A pass is a ply, and a finished game is one leaf."""
    check_integer("depth", depth, 0, MAX_DEPTH)
    return _count_leaves(*Board.parse(board or Board()).bits, int(depth)) if depth else 1


@inline_kernel
def _count_last_ply(mover: Bits, other: Bits) -> int:
    # A pass and a finished game are one leaf alike.
    return max(1, count_bits(legal_moves(mover, other)))


@kernel
def _count_leaves(mover: Bits, other: Bits, depth: int) -> int:
    if depth == 1:
        return _count_last_ply(mover, other)
    if depth == _SIGNAL_DEPTH:
        check_signals()
    moves = legal_moves(mover, other)
    if moves == NONE:
        return 1 if legal_moves(other, mover) == NONE else _count_leaves(other, mover, depth - 1)
    leaves = 0
    while moves != NONE:
        next_mover, next_other = play(mover, other, lowest_bit(moves))
        if depth == 2:
            leaves += _count_last_ply(next_mover, next_other)
        else:
            leaves += _count_leaves(next_mover, next_other, depth - 1)
        moves = drop_lowest(moves)
    return leaves
