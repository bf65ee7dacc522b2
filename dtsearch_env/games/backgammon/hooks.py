"""Backgammon as searches take it. Turns alternate between a roll and the free decision that follows it."""

import numpy as np

from dtsearch_core.jit import kernel
from dtsearch_core.jit.machine import stack_array
from dtsearch_env.games.backgammon.board import (
    BOARD_SIZE,
    FIRST_DOUBLE,
    OTHER,
    ROLL_COUNT,
    chance_of,
    copy_board,
    has_contact,
    pips,
    points_lost,
)
from dtsearch_env.games.backgammon.moves import MOST_MOVES, list_moves, play_move
from dtsearch_env.games.backgammon.networks import PRICES, assess, score_moves, write_prices
from dtsearch_env.growth.q_model import VOLATILITY_UNITS
from dtsearch_env.growth.rules import CHANCE_TURN, FREE_DECISION, Hooks, state_type

UNROLLED, OPENING = -1, -2  # in place of a roll. The opening roll is never a double
# `equity` remembers the evaluator's answer, or is 0, so that a roll does not cost another call.
STATE = state_type([("board", np.int8, BOARD_SIZE), ("roll", np.int64), ("equity", np.float64)])
KEY_WORDS = BOARD_SIZE // 8 + 1
_RACE_STAGE, _LATE_STAGE, _EARLY_STAGE, _LATE_PIPS = 10, 30, 50, 220


@kernel
def describe(state: np.record, player: int, roll: int) -> None:
    """Fill in all but the board. There are few stages, so that each is measured well."""
    state.player, state.roll, state.equity = player, roll, 0.0
    state.urgent = state.threatened = state.mobility = 0
    if roll >= 0:
        state.turn, state.count = FREE_DECISION, list_moves(state.board, roll, stack_array(MOST_MOVES, np.int16))
    else:
        state.turn = CHANCE_TURN
        state.count = 0 if points_lost(state.board) else FIRST_DOUBLE if roll == OPENING else ROLL_COUNT
    if has_contact(state.board):
        state.stage = _LATE_STAGE if pips(state.board, 0) + pips(state.board, OTHER) < _LATE_PIPS else _EARLY_STAGE
    else:
        state.stage = _RACE_STAGE if state.count else 0


@kernel
def _play(model: np.record, state: np.record, move: int, child: np.record) -> bool:
    if state.turn == CHANCE_TURN:
        copy_board(state.board, child.board)
        describe(child, state.player, move)
        child.equity = state.equity
    else:
        play_move(state.board, state.roll, model.steps[move], child.board)
        describe(child, 1 - state.player, UNROLLED)
    return False


@kernel
def _value(model: np.record, state: np.record) -> float:
    if state.equity == 0:
        state.equity, doubt = assess(model, state.board)
        state.mobility = round(doubt * VOLATILITY_UNITS) if state.turn == CHANCE_TURN else 0
    return state.equity


@kernel
def _list_moves(model: np.record, state: np.record, moves: np.record) -> None:
    if state.turn == CHANCE_TURN:
        for roll in range(state.count):
            moves.codes[roll] = roll
    else:
        list_moves(state.board, state.roll, moves.codes)


@kernel
def _score_moves(model: np.record, state: np.record, moves: np.record) -> None:
    if state.turn == CHANCE_TURN:
        for roll in range(state.count):
            moves.scores[roll] = 1 / FIRST_DOUBLE if state.roll == OPENING else chance_of(roll)
    elif state.count == 1:
        moves.scores[0] = 0.0
    else:
        prices = stack_array(PRICES, np.float32)
        write_prices(model, state.board, prices)
        score_moves(model, state.board, state.roll, prices, moves.codes[: state.count], moves.scores)


HOOKS = Hooks(_play, _value, _list_moves, _score_moves)
