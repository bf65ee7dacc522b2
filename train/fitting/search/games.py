"""Compiled games of Othello between two players of one kind."""

import abc
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from dtsearch.measure.tournament import OPENING_PLIES
from dtsearch_core.constants import Table, Values, starts_of
from dtsearch_core.jit import inline_kernel, kernel, spliced_kernel
from dtsearch_core.jit.machine import as_int, stack_record
from dtsearch_core.seeds import Bits, below, mix
from dtsearch_core.threads import share_rows
from dtsearch_env.games.compiled import rules_of
from dtsearch_env.games.othello.game import Othello
from dtsearch_env.growth.rules import MOVES, copy_row, list_moves, play, state_at, value_of
from othello import Board

MOVES_A_GAME = 26  # of one side, after the opening
_START, NOW, _NEXT = range(3)


class Tunable(abc.ABC):
    """A kind of player, at `nodes` a move on average, as the tuner takes it. To tune another, subclass this."""

    name: str
    table: Table
    share: ClassVar[float] = 1.0  # of a schedule's budget, which is alpha-beta's
    log_nodes_a_level: ClassVar[float] = 1.0
    pair_kernel: ClassVar[Any]  # `play_games`, with this player's turn

    def __init__(self, nodes: float) -> None:
        self.nodes, self.rules = nodes, rules_of(Othello())

    def starts(self) -> Values:
        return starts_of(self.table)

    def trend(self) -> Values:
        """What is added to some constants before they are tuned at this budget, in place of a smaller budget's."""
        return {}

    @abc.abstractmethod
    def bytes_a_side(self) -> int:
        """The most that one of `new_memory` takes."""

    @abc.abstractmethod
    def new_memory(self) -> Any:
        """What one side works with, game after game."""

    @abc.abstractmethod
    def side(self, memory: Any, values: Values) -> Any:
        """The first argument of its turn, with these constants."""


class Workers:
    """Threads, each with a workspace of its own."""

    def __init__(self, threads: int, new_workspace: Callable[[], Any]) -> None:
        self._threads, self._new_workspace = threads, new_workspace
        self._free: list[Any] = []

    def share(self, work: Callable[[Any, int], None], count: int, microseconds_each: float) -> None:
        """Call `work` for each number below `count`, with a workspace that no other thread is using."""

        def in_a_workspace(low: int, high: int) -> None:
            try:
                workspace = self._free.pop()
            except IndexError:
                workspace = self._new_workspace()
            for number in range(low, high):
                work(workspace, number)
            self._free.append(workspace)

        share_rows(in_a_workspace, count, count * microseconds_each, self._threads)


class SelfPlay(Workers):
    def __init__(self, player: Tunable, threads: int) -> None:
        super().__init__(threads, lambda: (new_game(player.rules), player.new_memory(), player.new_memory()))
        self.player = player

    def play(self, pairs: list[tuple[Values, Values]], keys: np.ndarray, games: int = 2) -> tuple[np.ndarray, ...]:
        """Each pair of constants plays its key's opening with both colours, or in one game with one.

        Returns the first one's discs, of shape (pairs, games), and each one's nodes a game, of shape (pairs, 2).
        """
        player, discs, nodes = self.player, np.zeros((len(pairs), games)), np.zeros((len(pairs), 2))
        rules = player.rules.record[0]

        def one_pair(workspace: Any, pair: int) -> None:
            game, *memories = workspace
            sides = tuple(map(player.side, memories, pairs[pair]))
            type(player).pair_kernel((rules, game, Bits(keys[pair]), discs[pair], nodes[pair]), sides)

        self.share(one_pair, len(pairs), 2 * games * MOVES_A_GAME * player.nodes)
        return discs, nodes / games


def new_game(rules: Any) -> np.ndarray:
    """Rows for the start, the present state and the next."""
    return rules.rows_of([Board()] * 3)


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
def open_game(rules: np.record, game: np.ndarray, key: Bits) -> None:
    copy_row(game[_START], game[NOW])
    for ply in range(OPENING_PLIES):
        if state_at(game, NOW).count:
            make_move(rules, game, random_move(rules, state_at(game, NOW), mix(key, ply)))


@spliced_kernel
def play_games(turn: Any, pairing: tuple[Any, ...], sides: tuple[Any, Any]) -> None:
    """`turn(side, game, is_first, seed)` gives a move in the game's present state, and the nodes that it took."""
    rules, game, key, results, nodes = pairing
    state = state_at(game, NOW)
    for number in range(len(results)):
        open_game(rules, game, key)
        have_searched = 0  # a bit for each side
        while state.count:
            side = as_int(state.player) ^ number
            if state.count == 1:
                move = random_move(rules, state, key)
            else:
                move, made = turn(sides[side], game, have_searched >> side & 1 == 0, mix(key, state.stage))
                nodes[side] += made
                have_searched |= 1 << side
            make_move(rules, game, move)
        results[number] = value_of(rules, state) * (1 - 2 * (state.player ^ number))
