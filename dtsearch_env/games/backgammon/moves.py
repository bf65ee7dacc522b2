"""Backgammon's moves. A move is a whole turn, and no two moves of a roll lead to the same board.

A step takes one checker by one die, and is named by the point that it leaves; 0 is no step. The code of a move is
`26 * the higher die's step + the lower's`, or for a double 676 more than the rank of its four steps as a multiset.
`STEPS[code]` gives them back. Code 0 is a turn in which nothing can move.
"""

import itertools
import math

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import stack_array
from dtsearch_core.jit.vectors import load, store
from dtsearch_env.games.backgammon.board import (
    BAR,
    BOARD_SIZE,
    HOME,
    OFF,
    OTHER,
    POINTS,
    ROLLS,
    copy_board,
    facing,
    held,
    lowest,
    rearmost,
)

NO_MOVE, MOST_STEPS = 0, 4
MOST_MOVES = math.comb(15 + 3, 4)  # four steps, shared among 15 checkers
_NAMES = BAR + 1
_FIRST_DOUBLE_CODE = _NAMES**2
_RANK = np.array([[math.comb(point + left - 1, left) for point in range(_NAMES)] for left in (4, 3, 2, 1)])


def _all_steps() -> np.ndarray:
    doubles = np.array(list(itertools.combinations_with_replacement(range(BAR, -1, -1), MOST_STEPS)))[::-1]
    return np.vstack([[(*divmod(code, _NAMES), 0, 0) for code in range(_FIRST_DOUBLE_CODE)], doubles]).astype(np.int8)


STEPS = _all_steps()


@inline_kernel
def _movable(own: int, free: int, die: int) -> int:
    """The points of `own` from which a die can be played, if `free` are those that are not blocked."""
    if own >> BAR:
        return free << die & 1 << BAR
    points = own & free << die
    if own >> (HOME + 1) == 0 and own:
        points |= own & 1 << min(die, rearmost(own))
    return points


@inline_kernel
def _after_step(own: int, point: int, die: int, checkers: int) -> int:
    """The mover's points, once one of the `checkers` on a point has moved."""
    return (own ^ (checkers == 1) << point | 1 << point >> die) & ~1


@kernel
def _list_doubles(
    counts: np.ndarray, sets: tuple[int, int], die: int, made: tuple[int, int, int, int], codes: np.ndarray, found: int
) -> int:
    """Steps go from the rear forwards. `made` has their number, the number wanted, the last one, and their code."""
    (own, free), (step, wanted, last, code) = sets, made
    points = _movable(own, free, die) & (2 << last) - 1
    while points:
        point, points = lowest(points), points & points - 1
        if step + 1 == wanted:
            codes[found], found = code + _RANK[step, point], found + 1
            continue
        after, target = _after_step(own, point, die, counts[point]), max(point - die, OFF)
        counts[point] -= 1
        counts[target] += 1
        further = step + 1, wanted, point, code + _RANK[step, point]
        found = _list_doubles(counts, (after, free), die, further, codes, found)
        counts[point] += 1
        counts[target] -= 1
    return found


@inline_kernel
def _playable_steps(counts: np.ndarray, own: int, free: int, die: int) -> int:
    """Of a double. Their number does not depend on which are chosen. `counts` is used up."""
    for step in range(MOST_STEPS):
        points = _movable(own, free, die)
        if not points:
            return step
        point = lowest(points)
        own = _after_step(own, point, die, counts[point])
        counts[point] -= 1
        counts[max(point - die, OFF)] += 1
    return MOST_STEPS


@inline_kernel
def _list_pairs(board: np.ndarray, own: int, free: int, high: int, low: int, codes: np.ndarray) -> int:
    """The moves that play both of two unlike dice."""
    lows = stack_array(_NAMES, np.int64)  # for each step of the higher die, those of the lower that go with it
    lows[:] = 0
    highs = points = _movable(own, free, high)
    while points:
        point, points = lowest(points), points & points - 1
        lows[point] = _movable(_after_step(own, point, high, board[point]), free, low)
    points = _movable(own, free, low)
    while points:
        point, points = lowest(points), points & points - 1
        seconds = _movable(_after_step(own, point, low, board[point]), free, high)
        highs |= seconds
        while seconds:
            lows[lowest(seconds)] |= 1 << point
            seconds &= seconds - 1
    blots, found = facing(held(board, OTHER, 1)), 0
    while highs:
        point, highs = lowest(highs), highs & highs - 1
        points, start = lows[point], point + low
        # One checker that hits nothing on its way ends alike with either die first, and so do two that are borne off.
        if high < start <= BAR and lows[start] >> start - high & 1 and not (blots >> point | blots >> start - high) & 1:
            points &= ~(1 << start)
        for other in range(point + 1, low + 1):
            points &= ~((lows[other] >> point & 1) << other)
        while points:
            codes[found], found, points = _NAMES * point + lowest(points), found + 1, points & points - 1
    return found


@kernel
def list_moves(board: np.ndarray, roll: int, codes: np.ndarray) -> int:
    """Write the codes of a roll's moves in rising order, and return how many there are: one or more."""
    high, low = ROLLS[roll, 0], ROLLS[roll, 1]
    own, free = held(board, 0, 1), ~facing(held(board, OTHER, 2)) & POINTS
    if high == low:
        counts = stack_array(BOARD_SIZE, np.int8)
        copy_board(board, counts)
        wanted = _playable_steps(counts, own, free, high)
        copy_board(board, counts)
        found = _list_doubles(counts, (own, free), high, (0, wanted, BAR, _FIRST_DOUBLE_CODE), codes, 0)
    else:
        found = _list_pairs(board, own, free, high, low, codes)
        for die, weight in ((high, _NAMES), (low, 1)):  # if only one die can be played, it is the higher if possible
            points = 0 if found else _movable(own, free, die)
            while points:
                codes[found], found, points = weight * lowest(points), found + 1, points & points - 1
    if not found:
        codes[0] = NO_MOVE
    return max(found, 1)


@inline_kernel
def target_of(point: int, roll: int, step: int) -> int:
    """Where one of a move's `STEPS` ends."""
    return max(point - ROLLS[roll, min(step, 1)], OFF)


@inline_kernel
def play_move(board: np.ndarray, roll: int, steps: np.ndarray, after: np.ndarray) -> None:
    """Write the board after a legal move, with the other side as its mover."""
    store(after, 0, load(board, OTHER, OTHER))
    store(after, OTHER, load(board, 0, OTHER))
    for step in range(MOST_STEPS):
        if steps[step]:
            target = target_of(steps[step], roll, step)
            after[OTHER + steps[step]] -= 1
            after[OTHER + target] += 1
            if target != OFF:
                after[BAR] += after[BAR - target]
                after[BAR - target] = 0
