"""One turn ahead: a roll's best move among its most plausible ones, and how lucky the roll was."""

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import stack_array
from dtsearch_env.games.backgammon.board import BOARD_SIZE, ROLL_COUNT, chance_of, copy_board
from dtsearch_env.games.backgammon.moves import MOST_MOVES, list_moves, play_move
from dtsearch_env.games.backgammon.networks import evaluate, score_moves


@inline_kernel
def _top(logits: np.ndarray, count: int) -> int:
    top, highest = 0, logits[0]
    for place in range(1, count):
        if logits[place] > highest:
            top, highest = place, logits[place]
    return top


@kernel
def play_best(
    model: np.record, board: np.ndarray, roll: int, prices: np.ndarray, width: tuple[int, float], after: np.ndarray
) -> float:
    """Write the board after the best move, and return its equity for the mover.

    `width` says which moves are evaluated: at most so many, and within so many logits of the most plausible.
    """
    codes, logits = stack_array(MOST_MOVES, np.int16), stack_array(MOST_MOVES, np.float32)
    count, child = list_moves(board, roll, codes), stack_array(BOARD_SIZE, np.int8)
    score_moves(model, board, roll, prices, codes[:count], logits)
    best = least = -np.inf
    for _ in range(min(width[0], count)):
        place = _top(logits, count)
        if logits[place] < least:
            break
        least, logits[place] = max(least, logits[place] - width[1]), -np.inf
        play_move(board, roll, model.steps[codes[place]], child)
        equity = -evaluate(model, child)
        if equity > best:
            best = equity
            copy_board(child, after)
    return best


@kernel
def luck_of(model: np.record, board: np.ndarray, roll: int, prices: np.ndarray, width: tuple[int, float]) -> float:
    """A roll's equity less the mean of all rolls'. Whatever the networks' errors, it averages zero."""
    luck, after = 0.0, stack_array(BOARD_SIZE, np.int8)
    for other in range(ROLL_COUNT):
        luck += ((other == roll) - chance_of(other)) * play_best(model, board, other, prices, width, after)
    return luck
