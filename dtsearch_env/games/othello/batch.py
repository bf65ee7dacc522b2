"""A batch of `Othello-v0` games, and its kernel."""

from typing import Any

import gymnasium as gym
import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_env.core.batch import Batch
from dtsearch_env.core.rows import ENDED, PLACED_RESET, RUNNING, SKIP, Rows, take_seed
from dtsearch_env.games.othello.match import Match
from dtsearch_env.games.othello.moves import (
    Games,
    disc_difference,
    is_opponents_turn,
    is_over,
    make_move,
    open_game,
    opponents_move,
    payment,
)
from dtsearch_env.games.othello.unpacking import unpack_bits
from othello import Board
from othello.bitboard import NONE, PASS, SQUARES, Bits

_PLANES = (2, 8, 8)


class GameBatch(Batch):
    outcome_type = np.dtype([("disc_difference", np.int64), ("invalid_action", np.bool_)], align=True)

    def __init__(self, match: Match, strict: bool) -> None:
        super().__init__(PASS + 1, gym.spaces.MultiBinary(_PLANES), strict)
        self.match = match

    def allocate(self, size: int) -> None:
        self.match.allocate(size)
        self._planes = np.zeros((size, *_PLANES), np.int8)
        self.rows.masks[:, Board().legal_moves()] = 1

    def kernel_call(self) -> tuple[Any, ...]:
        return _run, self.match.arrays(), self._planes

    def microseconds(self, commands: np.ndarray) -> float:
        return self.match.microseconds_a_move * int(np.count_nonzero(commands != SKIP))

    def allows_threads(self) -> bool:
        return self.match.allows_threads

    def check_start(self, options: Any) -> Board | None:
        return self.match.check_start(options)

    def place(self, row: int, start: Board) -> None:
        self.match.place(row, start)

    def refuse_masked(self, row: int, action: int) -> None:
        self.match.board(row).play(action)

    def observation(self, row: int) -> np.ndarray:
        return self._planes[row].copy()

    def observations(self) -> np.ndarray:
        return self._planes.copy()

    def progress(self) -> dict[str, np.ndarray]:
        return {"black_to_move": self.match.states["black_to_move"]}


@inline_kernel
def _reply(game: np.record, rules: np.record, tables: np.void, row: int) -> None:
    """In a finished game the opponent passes, so that the last observation too is from the agent's side."""
    if is_opponents_turn(game, rules):
        make_move(game, opponents_move(game, rules, tables, row))


@kernel
def _start(game: np.record, rules: np.record, tables: np.void, row: int, seed: Bits, placed: bool) -> int:
    attempt = 0
    while True:
        open_game(game, rules, row, seed, attempt, placed)
        _reply(game, rules, tables, row)
        if placed or not is_over(game):
            return ENDED if is_over(game) else RUNNING
        attempt += 1


@inline_kernel
def _step(
    game: np.record, rules: np.record, tables: np.void, row: int, action: int, legal: bool, outcome: np.record
) -> tuple[int, float]:
    discs, by_black = -SQUARES, game.black_to_move
    if legal:
        make_move(game, action)
        _reply(game, rules, tables, row)
        if not is_over(game):
            return RUNNING, 0.0
        discs = disc_difference(game, by_black)
    outcome.disc_difference, outcome.invalid_action = discs, not legal
    return ENDED, payment(rules, discs)


@inline_kernel
def _observe(game: np.record, planes: np.ndarray, mask: np.ndarray) -> None:
    unpack_bits(game.mover, planes[0])
    unpack_bits(game.other, planes[1])
    unpack_bits(game.moves, mask)
    mask[PASS] = game.moves == NONE


@kernel
def _run(rows: Rows, games: Games, planes: np.ndarray, low: int, high: int) -> None:
    rules, tables = games.rules[0], games.tables[0]
    for row in range(low, high):
        command, game = rows.commands[row], games.states[row]
        if command == SKIP:
            continue
        if command >= 0:
            legal = rows.masks[row, command] != 0
            status, reward = _step(game, rules, tables, row, command, legal, rows.outcomes[row])
        else:
            seed = take_seed(rows.seeds, row)
            status, reward = _start(game, rules, tables, row, seed, command == PLACED_RESET), 0.0
        rows.statuses[row], rows.rewards[row] = status, reward
        _observe(game, planes[row], rows.masks[row])
