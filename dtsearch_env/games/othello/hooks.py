"""Othello's hooks. A forced pass is played at once, so a state's mover always has a move unless the game is over."""

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.hooks import as_record
from dtsearch_core.jit.machine import count_bits, lowest_bit, stack_array
from dtsearch_env.growth.rules import DECISION, Hooks, state_type
from othello.bitboard import CORNERS, NONE, SQUARES, Bits, advance, count_empties, drop_lowest, legal_moves, square_bit
from othello.evaluation import UNITS_PER_DISC, evaluate
from othello.plausibility import UNITS_PER_LOGIT, score_moves

STATE = state_type([("mover", Bits), ("other", Bits), ("moves", Bits)])  # Black is player 0


@inline_kernel
def _describe(state: np.record, mover: Bits, other: Bits, moves: Bits, player: int) -> None:
    replies = legal_moves(other, mover)
    state.mover, state.other, state.moves = mover, other, moves
    state.count, state.player, state.turn = count_bits(moves), player, DECISION
    state.stage, state.urgent = count_empties(mover, other), count_bits(moves & CORNERS)
    state.threatened, state.mobility = replies & CORNERS != NONE, count_bits(replies)


@kernel
def write_position(row: np.ndarray, mover: Bits, other: Bits, black_to_move: bool) -> None:
    _describe(as_record(row, STATE), mover, other, legal_moves(mover, other), 0 if black_to_move else 1)


@kernel
def _write_positions(rows: np.ndarray, positions: np.ndarray) -> None:
    for index, position in enumerate(positions):
        write_position(rows[index], position.mover, position.other, position.black_to_move)


def as_rows(positions: np.ndarray) -> np.ndarray:
    rows = np.zeros((len(positions), STATE.itemsize // 8), np.uint64)
    _write_positions(rows, np.ascontiguousarray(positions))
    return rows


@kernel
def _play(tables: np.record, state: np.record, move: int, child: np.record) -> bool:
    mover, other, moves, sign = advance(state.mover, state.other, move)
    _describe(child, mover, other, moves, state.player if sign > 0 else 1 - state.player)
    return square_bit(move) & CORNERS != NONE


@kernel
def _value(tables: np.record, state: np.record) -> float:
    return evaluate(tables, state.mover, state.other, state.moves) / UNITS_PER_DISC


@kernel
def _list_moves(tables: np.record, state: np.record, moves: np.record) -> None:
    left = state.moves
    for place in range(state.count):
        moves.codes[place], left = lowest_bit(left), drop_lowest(left)


@kernel
def _score_moves(tables: np.record, state: np.record, moves: np.record) -> None:
    scores = stack_array(SQUARES, np.int32)
    score_moves(tables["plausibility"], state.mover, state.other, state.moves, scores)
    for place in range(state.count):
        moves.scores[place] = scores[moves.codes[place]] * (1 / UNITS_PER_LOGIT)


HOOKS = Hooks(_play, _value, _list_moves, _score_moves)
