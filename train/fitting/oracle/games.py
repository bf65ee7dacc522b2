"""The network's lessons: positions from its own games, each with a target from the searches that followed."""

import numpy as np

from dtsearch_core.jit import kernel
from dtsearch_core.jit.machine import stack_array
from dtsearch_core.seeds import below, fraction, mix
from othello.bitboard import NONE, SQUARES, START_BLACK, START_WHITE, Bits, advance, count_empties, legal_moves
from othello.hashing import random_square
from othello.oracle.network import FEWEST_EMPTIES, Network
from othello.oracle.search import MOST_SOLVED_EMPTIES, Tools, best_move, new_tools

LESSON = np.dtype([("mover", Bits), ("other", Bits), ("target", np.float32)])  # the target is in 1/128 discs
TRACE_DECAY = 0.7
EXPLORATION = 0.07
SHORTEST_OPENING, LONGEST_OPENING = 4, 12
_CONFIDENCE, _TABLE_BITS = 100, 14


def play_lessons(network: Network, games: int, depth: int, seed: Bits) -> np.ndarray:
    """The `LESSON` records of `games` games, whose moves are searched to `depth`."""
    lessons = np.zeros(games * SQUARES, LESSON)
    return lessons[: _play_games(new_tools(network, _CONFIDENCE, _TABLE_BITS), lessons, games, depth, seed)]


@kernel
def _play_games(tools: Tools, lessons: np.ndarray, games: int, depth: int, seed: Bits) -> int:
    count = 0
    for game in range(games):
        count += _play_game(tools, lessons[count:], depth, mix(seed, game))
    return count


@kernel
def _play_game(tools: Tools, lessons: np.ndarray, depth: int, key: Bits) -> int:
    """Write one game's lessons, with TD(λ) targets, and return how many there are."""
    signs = stack_array(SQUARES, np.int64)  # 0 cuts the trace: what follows a random move says nothing of the best
    mover, other = START_BLACK, START_WHITE
    moves = legal_moves(mover, other)
    opening = SHORTEST_OPENING + below(key, LONGEST_OPENING - SHORTEST_OPENING + 1)
    count = 0
    for ply in range(SQUARES):
        empties = count_empties(mover, other)
        if moves == NONE or empties < FEWEST_EMPTIES:
            break
        draw = mix(key, ply)
        square = random_square(mix(draw, 0), moves)
        if ply < opening - 1:
            mover, other, moves, _ = advance(mover, other, square)
            continue
        is_solved = empties <= MOST_SOLVED_EMPTIES
        lesson = lessons[count]
        lesson.mover, lesson.other = mover, other
        lesson.target, best = best_move(tools, mover, other, empties if is_solved else depth)
        if ply >= opening and fraction(draw) >= EXPLORATION:
            square = best
        mover, other, moves, sign = advance(mover, other, square)
        signs[count] = sign if square == best and not is_solved else 0
        count += 1
    for number in range(count - 2, -1, -1):
        if signs[number]:
            lesson = lessons[number]
            lesson.target += TRACE_DECAY * (signs[number] * lessons[number + 1].target - lesson.target)
    return count
