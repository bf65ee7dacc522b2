"""The bases of the agents that grow the environment's kind of tree."""

import abc
from typing import Any

import numpy as np

from agents.base.player import Analysis, SearchPlayer
from dtsearch_core.errors import InputError
from dtsearch_env import Calibration, Layout, arguments
from dtsearch_env.core.settings import CostRange, read_setting, search_options
from dtsearch_env.expansion import best_move, new_tree
from dtsearch_env.meta.stepping import start_tree
from dtsearch_env.meta.view import root_values
from dtsearch_env.search.tree import ROOT
from othello import Board
from othello.bitboard import SQUARES
from othello.evaluator import Evaluator, EvaluatorLike


def setting(given: Any, env: Any, name: str, default: Any) -> Any:
    """An option as it was given, or else as the environment has it, or else its default."""
    return read_setting(env, name, default) if given is None else given


class TreePlayer(SearchPlayer):
    """A compiled player with a tree of its own. An option that is not given is the environment's."""

    def __init__(
        self,
        cost: float | None = None,
        max_nodes: int | None = None,
        ordering: str | None = None,
        q: str | None = None,
        evaluator: EvaluatorLike = None,
        calibration: Any = None,
        env: Any = None,
    ) -> None:
        costs = setting(cost, env, "node_cost", arguments.DEFAULT_COST)
        self._costs = costs if isinstance(costs, CostRange) else None
        if not isinstance(self, TreePolicy):  # whose `predict` reads each episode's cost from the observation
            self._check_one_cost()
        self.cost = arguments.check_cost("cost", costs.low if self._costs else costs)
        self.max_nodes = arguments.check_node_cap(setting(max_nodes, env, "max_nodes", arguments.DEFAULT_NODE_CAP))
        self.evaluator = Evaluator.of(setting(evaluator, env, "evaluator", None))
        theirs = None if evaluator is None else read_setting(env, "evaluator")
        if evaluator is None or (theirs is not None and self.evaluator.matches(theirs.fingerprint)):
            calibration = setting(calibration, env, "calibration", None)
        self.calibration = arguments.calibration_for(self.evaluator, calibration)
        self.ordering, self.q = setting(ordering, env, "ordering", "random"), setting(q, env, "q", "paper")
        self.models = self.calibration.model(self.ordering, self.q)
        self._nodes = new_tree(self.max_nodes + SQUARES)

    def _check_one_cost(self) -> None:
        if self._costs:
            raise InputError(
                "a player needs one cost, but the environments' episodes disagree on node_cost: it is from "
                f"{self._costs.low:g} to {self._costs.high:g}; give cost="
            )

    def nodes_made(self) -> np.ndarray:
        """The tree of the last search, in the order in which it was made."""
        return self._nodes[: self._nodes["size"][ROOT]]

    def analyze(self, board: Board, seed: int | None = None) -> Analysis:
        self._check_one_cost()
        return super().analyze(board, seed)

    def _plant(self, board: Board) -> None:
        start_tree(self._nodes, self.models, self.evaluator.knowledge, *board.bits)

    def _analysis(self, kept: int = 1) -> Analysis:
        """`kept` nodes were there before this search."""
        count = self._nodes["size"].item(ROOT) - kept
        reason = "node_cap" if count >= self.max_nodes else "stop"
        return Analysis(best_move(self._nodes), count, reason, root_values(self._nodes))


class TreePolicy(abc.ABC):
    """The `predict` of a `TreePlayer` that is also a meta-policy.

    A meta-policy searches the environment's tree, so one that was given options for a tree of its own is `plays_only`.
    `env_options` are those of the environment that it was made for, which a `MetaPlayer` gives it again.
    """

    def _read_from(self, env: Any, cost: float | None, tree_options: tuple[Any, ...], raw: bool = False) -> None:
        self._layout = Layout.of(env)
        if self._layout.raw and not raw:
            raise InputError(f"{type(self).__name__} reads analytic features, which observation='raw' leaves out")
        self._fixed_cost = cost  # with None, it is read from each observation
        self.plays_only = any(option is not None for option in tree_options)
        self.env_options: dict[str, Any] = search_options(env) | ({} if cost is None else {"node_cost": cost})

    def _prefer(self, calibration: Calibration) -> None:
        """Take note of a calibration that was given. Only a player can use another than its environment's."""
        self.plays_only |= (
            self.env_options.setdefault("calibration", calibration).fingerprint != calibration.fingerprint
        )

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, None]:
        """The action for one observation or a batch, with Stable-Baselines3's signature."""
        if self.plays_only:
            raise InputError(
                f"this {type(self).__name__} has options for the player only; give tree options to the environment"
            )
        return self._actions(observation), None

    @abc.abstractmethod
    def _actions(self, observation: Any) -> Any: ...
