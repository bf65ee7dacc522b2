"""`mgssx` in compiled games, where it plays to win and keeps its subtree."""

import functools
from typing import Any, NamedTuple

import numpy as np

from agents.mgssx_constants import PARTS, TABLES, values_in, with_values
from dtsearch_core.constants import LEVEL, Values
from dtsearch_core.jit import kernel
from dtsearch_core.seeds import Bits
from dtsearch_env import Calibration
from dtsearch_env.games.compiled import rules_of
from dtsearch_env.games.othello.game import Othello
from dtsearch_env.growth.expansion import best_move
from dtsearch_env.growth.loop import Search, decide
from dtsearch_env.growth.rules import Rules, copy_row, find_state, state_at
from dtsearch_env.growth.search_model import SearchModel
from dtsearch_env.growth.stopping import WinningBar
from dtsearch_env.search.tree import NO_NODE, NODE, ROOT
from train.fitting.search.games import NOW, Tunable, Workers, new_game, play_games, random_move

TREE_SIZE = 16_000
_MOVES_IN_A_TREE, _LARGEST_TREE = 100, 1_000_000  # so that the limit seldom binds

# Where the fitted search starts from at each budget, beside its model's constants. Those are tuned on small trees, and
# dig too deep in a large one. So it starts broader: a unit of breadth gives the best line and large subtrees less.
_BREADTHS = {200: 0.0, 2_000: 0.9, 20_000: 1.1}
_BROADER = {
    LEVEL: -9.0,
    "discount": 0.06,
    "root_best": -0.26,
    "lead_slope": (-0.11, 0.0),
    "size": (-0.12, -0.045),
    "parent_size": (-0.045, 0.0),
    "best": (-0.165, -0.06),
    "best_size": (-0.034, 0.0),
}
_STEEPER, _STEEPER_BY = ("earliness", "decided_slope", "decided_limit"), 0.3  # as influence then falls faster
_PULLED = {"static_pull": (-0.02, -0.04), "line_pull": (0.01, 0.01), "mean_pull": (0.025, 0.01)}


class Workspace(NamedTuple):
    """What one thread works with."""

    nodes: np.ndarray  # two trees, and their states
    rows: np.ndarray
    game: np.ndarray


@functools.cache
def othello_q() -> np.ndarray:
    return Calibration.shipped().model("plausible", "rich")


def search_to_win(model: SearchModel, rules: Rules, level: float) -> Search:
    return Search(model.kind(rules, othello_q()), model.priority(), WinningBar(level, model.constants), model.growth())


class TreeWorkers(Workers):
    """Threads with a `Workspace` each."""

    def __init__(self, threads: int) -> None:
        self.rules, shape = rules_of(Othello()), (2, 2 * TREE_SIZE)
        super().__init__(
            threads,
            lambda: Workspace(np.zeros(shape, NODE), np.zeros((*shape, self.rules.words), Bits), new_game(self.rules)),
        )

    def search_to_win(self, constants: np.ndarray, shift: float = 0.0) -> Search:
        """By an array of one record of a fitted model, at its bar for winning with `shift` added."""
        return search_to_win(SearchModel.fitted(constants), self.rules, constants["win_bar"].item() + shift)


@kernel
def take_turn(side: tuple[Any, ...], game: np.ndarray, is_first: bool, seed: Bits) -> tuple[int, int]:
    """`side` has a search's record, its nodes and their rows. The tree fills at most half of those."""
    search, nodes, rows = side
    if is_first:
        nodes[ROOT].size = 0
    if state_at(game, NOW).count == 1:
        return random_move(search.kind.rules, state_at(game, NOW), seed), 0
    known = find_state(search.kind.rules, game[NOW], nodes, rows)
    if known == NO_NODE:
        copy_row(game[NOW], rows[ROOT])
    made = decide(search, nodes, rows, known, seed, len(nodes) // 2 - (0 if known == NO_NODE else nodes[known].size))[0]
    return best_move(nodes), made


@kernel
def _play(pairing: tuple[Any, ...], sides: tuple[Any, Any]) -> None:
    play_games(take_turn, pairing, sides)


class TunableMGSSX(Tunable):
    """It starts from the model's own constants."""

    share, log_nodes_a_level, pair_kernel = 0.2, -1 / 2.2, _play

    def __init__(self, model: SearchModel, nodes: float) -> None:
        super().__init__(nodes)
        self.name, self.table, self._model = PARTS[model.name], TABLES[model.name], model
        self._tree_size = int(min(max(_MOVES_IN_A_TREE * nodes, TREE_SIZE), _LARGEST_TREE))

    def starts(self) -> Values:
        return values_in(self._model)

    def trend(self) -> Values:
        if self._model.name != "fitted":
            return {}
        breadth, own = np.interp(np.log(self.nodes), np.log(list(_BREADTHS)), list(_BREADTHS.values())), self.starts()
        steeper = {name: _STEEPER_BY * min(breadth, 1) * own[name] for name in _STEEPER}
        return (
            {name: np.array(pull) for name, pull in _PULLED.items()}
            | steeper
            | {name: breadth * np.array(shift) for name, shift in _BROADER.items()}
        )

    def bytes_a_side(self) -> int:
        return self._tree_size * (NODE.itemsize + 8 * self.rules.words)

    def new_memory(self) -> list[Any]:
        return [None, np.zeros(2 * self._tree_size, NODE), self.rules.new_rows(2 * self._tree_size)]

    def side(self, memory: list[Any], values: Values) -> Any:
        # The search is held, as its record has only the addresses of its parts.
        memory[0] = search_to_win(with_values(self._model, values), self.rules, float(values[LEVEL]))
        return memory[0].record[0], *memory[1:]
