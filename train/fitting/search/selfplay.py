"""Compiled games between searches, which play to win and keep their subtrees."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dtsearch.measure.tournament import OPENING_PLIES
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, stack_record
from dtsearch_core.seeds import Bits, below, mix
from dtsearch_core.threads import share_rows
from dtsearch_env import Calibration
from dtsearch_env.games.compiled import rules_of
from dtsearch_env.games.othello.game import Othello
from dtsearch_env.growth.expansion import best_move
from dtsearch_env.growth.loop import Search, decide
from dtsearch_env.growth.priorities import ByInfluence
from dtsearch_env.growth.rules import MOVES, copy_row, find_state, list_moves, play, state_at, value_of
from dtsearch_env.growth.search_model import SearchModel
from dtsearch_env.growth.stopping import WinningBar
from dtsearch_env.search.tree import NO_NODE, NODE, ROOT
from othello import Board

TREE_SIZE = 16_000
_START, NOW, _NEXT = range(3)


class Workspace(NamedTuple):
    """What one thread works with."""

    nodes: np.ndarray  # two trees, and their states
    rows: np.ndarray
    game: np.ndarray  # rows for the start, the present state and the next


class Workers:
    def __init__(self, threads: int) -> None:
        self.rules, self._q_model = rules_of(Othello()), Calibration.shipped().model("plausible", "rich")
        self._threads, shape = threads, (2, 2 * TREE_SIZE)
        self._free = [
            Workspace(
                np.zeros(shape, NODE), np.zeros((*shape, self.rules.words), Bits), self.rules.rows_of([Board()] * 3)
            )
            for _ in range(threads)
        ]

    def search_to_win(self, constants: np.ndarray, shift: float = 0.0) -> Search:
        """By an array of one record of constants, at its bar for winning with `shift` added."""
        kind = SearchModel.fitted(constants).kind(self.rules, self._q_model)
        return Search(kind, ByInfluence(), WinningBar(constants["win_bar"].item() + shift, constants))

    def share(self, work: Callable[[Workspace, int], None], count: int, microseconds_each: float) -> None:
        """Call `work` for each number below `count`, with a workspace that no other thread is using."""

        def in_a_workspace(low: int, high: int) -> None:
            workspace = self._free.pop()
            for number in range(low, high):
                work(workspace, number)
            self._free.append(workspace)

        share_rows(in_a_workspace, count, count * microseconds_each, self._threads)


@inline_kernel
def make_move(rules: np.record, game: np.ndarray, move: int) -> None:
    play(rules, state_at(game, NOW), move, state_at(game, _NEXT))
    copy_row(game[_NEXT], game[NOW])


@kernel
def random_move(rules: np.record, state: np.record, key: Bits) -> int:
    moves = stack_record(MOVES)
    list_moves(rules, state, moves)
    return as_int(moves.codes[below(key, state.count)])


@kernel
def open_game(rules: np.record, workspace: Workspace, key: Bits) -> None:
    """Play a random opening, and empty both trees."""
    copy_row(workspace.game[_START], workspace.game[NOW])
    workspace.nodes[0, ROOT].size = workspace.nodes[1, ROOT].size = 0
    for ply in range(OPENING_PLIES):
        make_move(rules, workspace.game, random_move(rules, state_at(workspace.game, NOW), mix(key, ply)))


@kernel
def take_turn(search: np.record, workspace: Workspace, side: int) -> tuple[int, int]:
    """The move in the present state, on that side's tree, and how many new nodes it took."""
    rules, now, nodes, rows = search.kind.rules, workspace.game[NOW], workspace.nodes[side], workspace.rows[side]
    if state_at(workspace.game, NOW).count == 1:
        return random_move(rules, state_at(workspace.game, NOW), Bits(0)), 0
    known = find_state(rules, now, nodes, rows)
    if known == NO_NODE:
        copy_row(now, rows[ROOT])
    made = decide(search, nodes, rows, known, Bits(0), TREE_SIZE - (0 if known == NO_NODE else nodes[known].size))[0]
    return best_move(nodes), made


@kernel
def play_pair(workspace: Workspace, searches: np.ndarray, key: Bits, results: np.ndarray, nodes: np.ndarray) -> None:
    """One opening with both colours. Writes the first search's results, and adds up each one's nodes."""
    rules, state = searches[0].kind.rules, state_at(workspace.game, NOW)
    for game in range(2):
        open_game(rules, workspace, key)
        while state.count:
            side = as_int(state.player) ^ game
            move, made = take_turn(searches[side], workspace, side)
            nodes[side] += made
            make_move(rules, workspace.game, move)
        results[game] = value_of(rules, state) * (1 - 2 * (state.player ^ game))
