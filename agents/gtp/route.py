"""Finding moves that lead from one position to another, since GTP has no standard way to set up a board.

A depth-first search. It plays only on the squares that the goal fills, gives up on a position with a disc of the wrong
colour that no move to come can turn, and remembers the positions that it gave up on.
"""

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import check_signals, lowest_bit
from othello.bitboard import NONE, ONE, SQUARES, Bits, advance, count_empties, drop_lowest, legal_moves
from othello.board import Board
from othello.hashing import hash_position

MAX_POSITIONS = 50_000_000
_MAX_TABLE_SIZE = 2**20
_SIGNAL_INTERVAL = 2**18
_INNER_FILES = Bits(0x7E7E7E7E7E7E7E7E)
_SEARCH = np.dtype(
    [
        ("black", np.uint64),  # the goal
        ("white", np.uint64),
        ("side", np.int64),  # who places the next disc in the goal: 1 for Black, -1 for White
        ("budget", np.int64),  # positions that may still be visited
        ("route", np.int64, SQUARES + 1),  # the square played, by the number of empty squares before it
    ],
    align=True,
)


def find_route(start: Board, goal: Board, limit: int = MAX_POSITIONS) -> list[int] | None:
    """Moves, passes included, from `start` to a `goal` whose mover has a square to play.

    None if there are none, or if none turn up within `limit` positions.
    """
    if (start.black | start.white) & ~(goal.black | goal.white):
        return None
    search = np.zeros(1, _SEARCH)[0]
    search["black"], search["white"], search["side"], search["budget"] = goal.black, goal.white, _side(goal), limit
    dead_ends = np.zeros(min(_MAX_TABLE_SIZE, 4 ** (start.empties - goal.empties)), np.uint64)
    first = _after_forced_pass(start)
    if not _extend(search, dead_ends, *first.bits, _side(first)):
        return None
    board, moves = start.replay(search["route"][start.empties : goal.empties : -1].tolist())
    return moves + board.legal_moves() if board.must_pass() else moves


def _side(board: Board) -> int:
    return 1 if board.black_to_move else -1


def _after_forced_pass(board: Board) -> Board:
    return board.play("pass") if board.must_pass() else board


@inline_kernel
def _turnable_along(to_play: Bits, filled: Bits, allowed: Bits, step: Bits) -> Bits:
    flanked = filled & allowed & (filled << step) & (filled >> step)
    up, down = flanked & (to_play << step), flanked & (to_play >> step)
    for _ in range(5):
        up |= flanked & (up << step)
        down |= flanked & (down >> step)
    return up | down


@inline_kernel
def _turnable(to_play: Bits, filled: Bits) -> Bits:
    """The squares that a move on one of `to_play` might turn, if only the squares of `filled` ever hold discs."""
    return (
        _turnable_along(to_play, filled, _INNER_FILES, ONE)
        | _turnable_along(to_play, filled, _INNER_FILES, Bits(7))
        | _turnable_along(to_play, filled, filled, Bits(8))
        | _turnable_along(to_play, filled, _INNER_FILES, Bits(9))
    )


@inline_kernel
def _is_new(dead_ends: np.ndarray, key: Bits) -> bool:
    """Record a position. Meeting it again means that it failed, because a success ends the search."""
    slot = key % Bits(len(dead_ends))
    is_new = dead_ends[slot] != key
    dead_ends[slot] = key
    return is_new


@kernel
def _extend(search: np.void, dead_ends: np.ndarray, mover: Bits, other: Bits, side: int) -> bool:
    search["budget"] -= 1
    if search["budget"] % _SIGNAL_INTERVAL == 0:
        check_signals()
    filled = search["black"] | search["white"]
    to_play = filled & ~(mover | other)
    black, white = (mover, other) if side > 0 else (other, mover)
    wrong = (black & search["white"]) | (white & search["black"])
    if to_play == NONE:
        return wrong == NONE and side == search["side"]
    if wrong & ~_turnable(to_play, filled) or not _is_new(dead_ends, hash_position(Bits(side + 1), mover, other)):
        return False
    moves = legal_moves(mover, other) & to_play
    while moves != NONE and search["budget"] > 0:
        square = lowest_bit(moves)
        search["route"][count_empties(mover, other)] = square
        next_mover, next_other, _, sign = advance(mover, other, square)
        if _extend(search, dead_ends, next_mover, next_other, side * sign):
            return True
        moves = drop_lowest(moves)
    return False
