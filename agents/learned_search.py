"""`LearnedSearch`: a trained tree network as a meta-policy and as a compiled player. It needs no torch."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from agents.base.player import Analysis, only_for
from agents.base.tree_player import TreePlayer, TreePolicy, setting
from agents.tree_network.network import TreeNetwork, input_columns
from agents.tree_network.passes import CELL
from agents.tree_network.search import NetworkSearch, advise_on_rows, kind_for
from dtsearch_core.errors import InputError, check_choice, check_flag, check_integer
from dtsearch_core.seeds import Bits
from dtsearch_core.storage import StrPath
from dtsearch_env import TreeLayout
from dtsearch_env.core.settings import read_setting
from dtsearch_env.growth.stopping import FixedBar, WinningBar
from dtsearch_env.measuring.calibrating import search_model_for
from dtsearch_env.meta.layout import from_log_scale
from dtsearch_env.search.parts import Part
from dtsearch_env.search.tree import NO_NODE, ROOT
from dtsearch_env.search.voc import log_scale

SHIPPED_FILE = Path(__file__).parent / "data" / "learned-search.npz"
MAX_NODES = 100_000


def _log_cost(observed: Any) -> Any:
    """Of a cost as it is observed, so that rounding cannot part the player from the meta-policy."""
    with np.errstate(divide="ignore"):
        return np.log(from_log_scale(observed))


class LearnedSearch(TreePlayer, TreePolicy):
    """A tree network that picks each node, when to stop, and the move. It never sees a state.

    It acts in `OthelloSearch-v0` and `GameSearch-v0` (`predict`) if they grow the kind of tree that it was trained on.
    Anywhere else it plays on a tree of its own (`choose`). For the goal "discs" both make the same choices.

    Args:
        model: a file from `dtsearch train --env OthelloSearch-v0`, or a `TreeNetwork`. By default the shipped one.
        cost: of a node, in the game's units. By default it is the environment's, or the lowest that it was trained at.
        nodes: for the player, a fixed number of new nodes a move, up to 100,000.
        max_nodes: for the player, a cap on a move's new nodes. By default it is the environment's, or 4,096.
        goal, reuse: for the player, as for `MGSSX`.
        env, game: as for `MGSS2`.
        transfer: whether to allow another game than the one that it was trained on. It then works in that game's
            units, and on the blended backup if it was trained on the fitted one.
    """

    search: NetworkSearch

    def __init__(
        self,
        model: TreeNetwork | StrPath | None = None,
        cost: float | None = None,
        nodes: int | None = None,
        max_nodes: int | None = None,
        goal: str | None = None,
        reuse: bool = True,
        env: Any = None,
        game: Any = None,
        transfer: bool = False,
    ) -> None:
        if not isinstance(model, TreeNetwork | str | os.PathLike | None):
            raise InputError(f"model must be a TreeNetwork or its file, got {model!r}")
        network = (
            model if isinstance(model, TreeNetwork) else TreeNetwork.load(os.path.expanduser(model or SHIPPED_FILE))
        )
        if not check_flag("transfer", transfer):
            what = "this model, unless it is given transfer=true,"
            only_for(network.game, read_setting(env, "game", "othello") if game is None else game, what)
        self.network, self.reuse = network, check_flag("reuse", reuse)
        self._read_from(env, cost, (nodes, max_nodes, goal), "raw", game)
        is_costless = cost is None and nodes is not None
        super().__init__(0.0 if is_costless else cost, max_nodes, *self._tree_in(env, transfer), env=env, game=game)
        if self.game.name == network.game and not is_costless:
            self._mind_the_trained_costs(setting(cost, env, "node_cost", None) is not None)
        # A full tree ends an episode with the backup's move, so it stops short of that.
        self.max_nodes = self.max_nodes - 1 if nodes is None else check_integer("nodes", nodes, 1, MAX_NODES)
        tree = self.game, self.calibration, self.ordering, self.q
        self.search_model = search_model_for(*tree, None if network.backup == "fitted" else network.backup, None)
        if self.search_model.name != network.backup and not transfer:
            raise InputError(
                "this model reads the fitted backup, which needs the shipped evaluator; give transfer=true"
            )
        if goal is None:
            goal = "win" if env is None and self.calibration.luck is None else "discs"
        kind = kind_for(network.reads_belief, self.search_model, self._rules, self._q_model)
        self.search = NetworkSearch(kind, network, self._bar_for(check_choice("goal", goal, ("win", "discs"))))
        self._prepare_to_act(env)

    def _bar_for(self, goal: str) -> Part:
        """To win, it marks a node's cost up and down as `mgssx` does."""
        level, constants = _log_cost(log_scale(self.tree_cost)), self.search_model.constants
        if goal == "discs":
            return FixedBar(level)
        return WinningBar(level + constants["win_bar"].item() - constants["discs_bar"].item(), constants)

    def _tree_in(self, env: Any, transfer: bool) -> tuple[str, str]:
        """The ordering and q that it was trained on. A model that is transferred takes a whole-tree environment's."""
        if transfer and env is not None and isinstance(self._layout, TreeLayout):
            return read_setting(env, "ordering"), read_setting(env, "q")
        return self.network.ordering, self.network.q

    def _mind_the_trained_costs(self, is_given: bool) -> None:
        low, high = self.network.costs
        if not is_given:
            self.cost = low
        elif not low / 4 <= self.cost <= 4 * high:
            warnings.warn(f"a model trained at costs {low:g} to {high:g} is used at {self.cost:g}", stacklevel=3)

    def _prepare_to_act(self, env: Any) -> None:
        tree = {"ordering": self.ordering, "q": self.q, "backup": self.search_model.name}
        if env is None:
            self._layout = TreeLayout()
            self.env_options = {"node_cost": self.cost, **tree} | self.env_options
        elif any(read_setting(env, name) != value for name, value in (tree | {"model": None}).items()):
            self.plays_only = True
        elif self.network.reads_belief and "belief" not in self._layout.groups:
            shown = self._layout.observation
            raise InputError(f"this model reads belief features, which observation={shown!r} leaves out")

    def _actions(self, observation: Any) -> Any:
        layout, rows = self._layout, self._layout.max_nodes + 1
        costs = layout.column(observation, "cost")
        features = np.ascontiguousarray(observation["nodes"], np.float32).reshape(costs.size, rows, -1)
        if np.shape(observation["parents"]) != (*costs.shape, rows):
            raise InputError(
                f"expected parents of shape {(*costs.shape, rows)}, got {np.shape(observation['parents'])}"
            )
        parents = np.ascontiguousarray(observation["parents"], np.int64).reshape(costs.size, rows)
        columns, advice = np.array(input_columns(layout, self.network.reads_belief)), np.zeros((costs.size, 3))
        if (row := advise_on_rows(self.search.network, features, parents, columns, np.empty(rows, CELL), advice)) >= 0:
            raise InputError(f"observation {row} is not a tree with features from -1 to 1")
        (moves, nodes), prices = advice[:, :2].T.astype(np.int64), advice[:, 2]
        bars = _log_cost(costs.ravel() if self._fixed_cost is None else log_scale(self.tree_cost))
        has_room = parents[:, rows - 2 * self._rules.nodes_a_step] == NO_NODE
        return np.where((prices > bars) & has_room, nodes, layout.play(moves)).reshape(costs.shape)[()]

    def _search(self, state: Any, moves: list[Any], seed: Bits, most: int | None = None) -> Analysis:
        move, nodes = self.search.run(state, len(moves), seed, self.max_nodes, self.reuse)
        is_solved = self.search.nodes["solved"].item(ROOT)
        reason = "node_cap" if nodes >= self.max_nodes and not is_solved else "stop"
        return Analysis(move, nodes, reason, self.search.move_values())

    def new_game(self) -> None:
        self.search.forget()
