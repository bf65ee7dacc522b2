"""A batch of `OthelloMetaGame-v0` games, and its kernel."""

from typing import Any

import numpy as np

from dtsearch_core.errors import check_integer
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import count_bits, lowest_bit
from dtsearch_core.seeds import Bits
from dtsearch_env.core.rows import ENDED, PLACED_RESET, RUNNING, SKIP, Rows, take_seed
from dtsearch_env.games.othello.hooks import write_position
from dtsearch_env.games.othello.match import Match
from dtsearch_env.games.othello.moves import (
    BLACK,
    WHITE,
    Games,
    disc_difference,
    is_opponents_turn,
    is_over,
    make_move,
    open_game,
    opponents_move,
    payment,
)
from dtsearch_env.growth.expansion import best_move
from dtsearch_env.meta.features import MAX_BUDGET, write_budget
from dtsearch_env.meta.options import SlotOptions
from dtsearch_env.meta.slots import SlotBatch, Slots, observe_row
from dtsearch_env.meta.trees import STOP, Trees, begin_episode, compute, plant
from dtsearch_env.search.tree import NO_NODE, ROOT

_REPLIES_A_GAME = 30

_ACCOUNT = np.dtype(
    [
        ("budget", np.int64),
        ("left", np.int64, (2,)),  # by colour, as in self-play each side has its own
        ("nodes", np.int64, (2,)),
        ("spent_on_move", np.int64),
        # For `info`, about the side that acts next, or at the end the side that acted last:
        ("budget_left", np.int64),
        ("black_to_move", np.bool_),
        ("invalid_action", np.bool_),
    ],
    align=True,
)


class MetaGameBatch(SlotBatch):
    outcome_type = np.dtype([("disc_difference", np.int64), ("nodes", np.int64)], align=True)

    def __init__(self, options: SlotOptions, match: Match, budget: int, strict: bool) -> None:
        super().__init__(options, strict)
        self.match, self.budget = match, check_integer("budget", budget, 1, MAX_BUDGET)

    def allocate(self, size: int) -> None:
        super().allocate(size)
        self.match.allocate(size)
        self.accounts = np.zeros(size, _ACCOUNT)
        self.accounts["budget"] = self.accounts["budget_left"] = self.budget

    def kernel_call(self) -> tuple[Any, ...]:
        return _run, self.tree_arrays(), self.slot_arrays(), self.match.arrays(), self.accounts

    def microseconds(self, commands: np.ndarray) -> float:
        moving = (commands <= STOP) & (commands != SKIP)
        playing_out = (commands > STOP) & (self.accounts["budget_left"] == 1)
        replies = int(np.count_nonzero(moving)) + _REPLIES_A_GAME * int(np.count_nonzero(playing_out))
        return super().microseconds(commands) + replies * self.match.microseconds_a_move

    def allows_threads(self) -> bool:
        return super().allows_threads() and self.match.allows_threads

    def check_start(self, options: Any) -> Any:
        return self.match.check_start(options)

    def place(self, row: int, start: Any) -> None:
        self.match.place(row, start)

    def progress(self) -> dict[str, np.ndarray]:
        return {name: self.accounts[name] for name in ("black_to_move", "budget_left", "invalid_action")}


@inline_kernel
def _colour(is_black: bool) -> int:
    return BLACK if is_black else WHITE


@kernel
def _play_on(trees: Trees, games: Games, account: np.record, row: int) -> bool:
    """Play until the agent has a choice of moves and a budget to think with. Returns False if the game ends first."""
    game, rules = games.states[row], games.rules[0]
    while not is_over(game):
        if is_opponents_turn(game, rules):
            make_move(game, opponents_move(game, rules, games.tables[0], row))
        elif count_bits(game.moves) < 2:
            make_move(game, lowest_bit(game.moves))  # PASS if there is none
        else:
            colour = _colour(game.black_to_move)
            write_position(trees.states[row, ROOT], game.mover, game.other, game.black_to_move)
            plant(trees, row)
            account.nodes[colour] += count_bits(game.moves)
            account.spent_on_move = 0
            if account.left[colour] > 0:
                account.black_to_move = game.black_to_move
                return True
            make_move(game, best_move(trees.nodes[row]))
    return False


@inline_kernel
def _start(trees: Trees, games: Games, account: np.record, row: int, seed: Bits, placed: bool) -> bool:
    begin_episode(trees.episodes[row], seed)
    account.left[WHITE] = account.left[BLACK] = account.budget
    account.nodes[WHITE] = account.nodes[BLACK] = 0
    account.invalid_action = False
    attempt = 0
    while True:
        open_game(games.states[row], games.rules[0], row, seed, attempt, placed)
        going_on = _play_on(trees, games, account, row)
        if going_on or placed:
            return going_on
        attempt += 1


@inline_kernel
def _step(
    trees: Trees, games: Games, account: np.record, row: int, index: int, allowed: bool, outcome: np.record
) -> tuple[bool, float]:
    """Expand a node, or for NO_NODE move. Returns whether the game goes on, and the reward."""
    game, episode, nodes = games.states[row], trees.episodes[row], trees.nodes[row]
    colour, reward = _colour(account.black_to_move), 0.0
    account.invalid_action = not allowed
    if index != NO_NODE:
        compute(trees, row, index)
        account.left[colour] -= 1
        account.nodes[colour] += 1
        account.spent_on_move += 1
        reward -= episode.cost
        if account.left[colour] > 0 and nodes[ROOT].size <= episode.cap:
            return True, reward
    make_move(game, best_move(nodes))
    if _play_on(trees, games, account, row):
        return True, reward
    outcome.disc_difference, outcome.nodes = disc_difference(game, account.black_to_move), account.nodes[colour]
    return False, reward + payment(games.rules[0], outcome.disc_difference)


@kernel
def _run(rows: Rows, trees: Trees, slots: Slots, games: Games, accounts: np.ndarray, low: int, high: int) -> None:
    for row in range(low, high):
        command, account, mask = rows.commands[row], accounts[row], rows.masks[row]
        if command == SKIP:
            continue
        if command >= 0:
            index = NO_NODE if command == STOP else slots.nodes[row, command - 1]
            going_on, reward = _step(trees, games, account, row, index, mask[command] != 0, rows.outcomes[row])
        else:
            seed = take_seed(rows.seeds, row)
            going_on, reward = _start(trees, games, account, row, seed, command == PLACED_RESET), 0.0
        rows.statuses[row], rows.rewards[row] = RUNNING if going_on else ENDED, reward
        if going_on or command >= 0:  # a placed game can end before it has a tree
            observe_row(trees, slots, row, mask)
            account.budget_left = account.left[_colour(account.black_to_move)]
            spending = account.budget, account.budget_left, account.spent_on_move
            write_budget(trees.nodes[row, ROOT], spending, slots.features[row])
