"""Varied self-play: a random opening, then shallow searches with a random move now and then."""

import numpy as np

from dtsearch_core.jit import kernel
from dtsearch_core.jit.machine import check_signals
from dtsearch_core.seeds import below, fraction, mix
from othello.bitboard import NONE, START_BLACK, START_WHITE, Bits, advance, legal_moves
from othello.evaluator import Evaluator
from othello.hashing import random_square
from othello.search.alphabeta import new_search, search_to_depth

MAX_PLIES = 60
SHORTEST_OPENING, LONGEST_OPENING = 4, 10
POSITION = np.dtype([("mover", Bits), ("other", Bits), ("black_to_move", bool)], align=True)


def play_games(evaluator: Evaluator, games: int, seed: Bits, max_depth: int, exploration: float) -> np.ndarray:
    """The position before each move, of shape (games, 60). After a game's end the boards are empty.

    Each game draws its search depth from 1 to `max_depth`.
    """
    positions = np.zeros((games, MAX_PLIES), POSITION)
    _play_games(new_search(), evaluator.tables, positions, seed, max_depth, exploration)
    return positions


@kernel
def _play_games(
    search: np.void, tables: np.void, positions: np.ndarray, seed: Bits, max_depth: int, exploration: float
) -> None:
    for game in range(len(positions)):
        check_signals()
        key = mix(seed, game)
        opening = SHORTEST_OPENING + below(key, LONGEST_OPENING - SHORTEST_OPENING + 1)
        depth = 1 + below(mix(key, MAX_PLIES), max_depth)
        mover, other, black_to_move = START_BLACK, START_WHITE, True
        moves = legal_moves(mover, other)
        for ply in range(MAX_PLIES):
            if moves == NONE:
                break
            position = positions[game, ply]
            position.mover, position.other, position.black_to_move = mover, other, black_to_move
            draw = mix(key, ply)
            if ply < opening or fraction(draw) < exploration:
                square = random_square(mix(draw, 0), moves)
            else:
                square = search_to_depth(search, tables, mover, other, depth)[1]
            mover, other, moves, sign = advance(mover, other, square)
            black_to_move = black_to_move == (sign > 0)
