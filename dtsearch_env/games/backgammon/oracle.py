"""Backgammon's oracle: truncated rollouts with the luck taken out, as players use to check their programs.

A move's first two plies are averaged over all rolls. Trials then play on to `PLIES` plies, with the same dice for every
move. At each ply a trial adds only the change in equity that the dice do not explain, so few trials are needed. Moves
leave the race once they are clearly behind.
"""

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import check_signals, stack_array
from dtsearch_env.games.backgammon.board import (
    BOARD_SIZE,
    ROLL_COUNT,
    THROW_COUNT,
    THROWS,
    chance_of,
    copy_board,
    points_lost,
)
from dtsearch_env.games.backgammon.lookahead import luck_of, play_best
from dtsearch_env.games.backgammon.moves import play_move
from dtsearch_env.games.backgammon.networks import PRICES, evaluate, write_prices

PLIES = 7
ROUNDS = {"search": 12, "deep": 60}  # the most, each of 36 trials a move
_SEARCHED_PLIES = 2
_WIDE, _LUCK_WIDTH = (10, 5.0), (2, 1.5)
_FILTERS = (20, 0.25), (8, 0.1), (6, 0.06)  # the most moves and the margin: for 1 ply, for 2, and for trials
_CLEARLY, _PRECISE = 2.5, 0.0005  # in standard errors; and a standard error that is small enough, in points


def move_values(
    model: np.ndarray, board: np.ndarray, roll: int, moves: list[int], rounds: int, seed: int = 0
) -> np.ndarray:
    """Each move's equity for the mover. One that was left behind keeps the gap to the leader that it had then."""
    boards = np.zeros((len(moves), BOARD_SIZE), np.int8)
    for move, after in zip(moves, boards, strict=True):
        play_move(board, roll, model["steps"][0, move], after)
    values, left = np.zeros(len(moves)), np.arange(len(moves))
    for plies, (most, margin) in enumerate(_FILTERS):
        _update(values, left, np.array([-expectimax(model, boards[place], plies) for place in left]))
        left = left[np.argsort(-values[left], kind="stable")[:most]]
        left = left[values[left] >= values[left[0]] - margin]
    rng = np.random.default_rng([seed, roll, *board.tolist()])
    searched, trials = values.copy(), np.zeros((len(moves), rounds * THROW_COUNT))
    for end in range(THROW_COUNT, trials.shape[1] + 1, THROW_COUNT):
        if len(left) < 2:
            break
        rolls = np.column_stack([rng.permutation(THROWS) for _ in range(PLIES)])
        for place in left:
            _run_trials(model, boards[place], rolls, trials[place, end - THROW_COUNT : end])
        _update(values, left, searched[left] - trials[left, :end].mean(axis=1))
        leader = left[values[left].argmax()]
        errors = (trials[left, :end] - trials[leader, :end]).std(axis=1, ddof=1) / np.sqrt(end)
        left = left[(left == leader) | ((values[leader] - values[left] < _CLEARLY * errors) & (errors > _PRECISE))]
    return values.clip(-3, 3)


def _update(values: np.ndarray, places: np.ndarray, better: np.ndarray) -> None:
    """The other moves follow the mean change of these, but pass none that leads."""
    values[:] = np.minimum(values + (better - values[places]).mean(), better.max())
    values[places] = better


@kernel
def _expectimax(model: np.record, board: np.ndarray, plies: int) -> float:
    if plies == 0 or points_lost(board):
        return evaluate(model, board)
    prices, after, total = stack_array(PRICES, np.float32), stack_array(BOARD_SIZE, np.int8), 0.0
    write_prices(model, board, prices)
    for roll in range(ROLL_COUNT):
        equity = play_best(model, board, roll, prices, _WIDE, after)
        total += chance_of(roll) * (equity if plies == 1 else -_expectimax(model, after, plies - 1))
    return total


@kernel
def expectimax(models: np.ndarray, board: np.ndarray, plies: int) -> float:
    """The mover's equity before its roll, that many plies deep."""
    return _expectimax(models[0], board, plies)


@inline_kernel
def _trial(model: np.record, start: np.ndarray, rolls: np.ndarray) -> float:
    """How the equity of the board's mover changes after the searched plies, less its luck."""
    board, after = stack_array(BOARD_SIZE, np.int8), stack_array(BOARD_SIZE, np.int8)
    prices, change, before = stack_array(PRICES, np.float32), 0.0, 0.0
    copy_board(start, board)
    for ply in range(len(rolls)):
        if points_lost(board):
            break
        write_prices(model, board, prices)
        equity = play_best(model, board, rolls[ply], prices, _WIDE, after)
        if ply >= _SEARCHED_PLIES:
            change += (-1 if ply % 2 else 1) * (
                equity - before - luck_of(model, board, rolls[ply], prices, _LUCK_WIDTH)
            )
        before = -equity
        copy_board(after, board)
    return change


@kernel
def _run_trials(models: np.ndarray, board: np.ndarray, rolls: np.ndarray, changes: np.ndarray) -> None:
    check_signals()
    for trial in range(len(changes)):
        changes[trial] = _trial(models[0], board, rolls[trial])
