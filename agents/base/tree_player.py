"""The bases of the agents that grow the environment's kind of tree."""

import abc
from typing import Any

import numpy as np

from agents.base.player import Analysis, SearchPlayer
from dtsearch_core.errors import InputError
from dtsearch_core.seeds import Bits
from dtsearch_env import Calibration, Game, Layout, TreeLayout
from dtsearch_env.core import arguments
from dtsearch_env.core.settings import CostRange, read_setting, search_options
from dtsearch_env.games.compiled import rules_of
from dtsearch_env.games.specs import game_with
from dtsearch_env.growth.kind import TreeKind
from dtsearch_env.growth.loop import Search
from dtsearch_env.measuring.calibrating import calibration_for
from dtsearch_env.meta.view import root_values


def setting(given: Any, env: Any, name: str, default: Any) -> Any:
    """An option as it was given, or else as the environment has it, or else its default."""
    return read_setting(env, name, default) if given is None else given


def _is_like(game: Game, theirs: Game | None) -> bool:
    """Whether a game and its evaluator are the environment's."""
    if game is theirs or theirs is None or game.name != theirs.name:
        return game is theirs
    ours, other = (getattr(one, "evaluator", None) for one in (game, theirs))
    return game.name == "othello" and ours is not None and other is not None and ours.matches(other.fingerprint)


class TreePlayer(SearchPlayer):
    """A compiled player with a tree of its own. An option that is not given is the environment's.

    A subclass sets `search`.
    """

    search: Search
    reuse = False

    def __init__(
        self,
        cost: float | None = None,
        max_nodes: int | None = None,
        ordering: str | None = None,
        q: str | None = None,
        evaluator: Any = None,
        calibration: Any = None,
        env: Any = None,
        game: Any = None,
    ) -> None:
        theirs = read_setting(env, "game")
        self.game = game_with(theirs if game is None else game, evaluator)
        if theirs is not None and theirs.name != self.game.name:
            raise InputError(f"the game is {self.game.name}, but the environment's is {theirs.name}")
        inherits = calibration is None and _is_like(self.game, theirs)
        self.calibration = read_setting(env, "calibration") if inherits else calibration_for(self.game, calibration)
        costs = setting(cost, env, "node_cost", arguments.DEFAULT_COST * self.calibration.unit)
        self._costs = costs if isinstance(costs, CostRange) else None
        if not isinstance(self, TreePolicy):  # whose `predict` reads each episode's cost from the observation
            self._check_one_cost()
        self.cost = arguments.check_cost("cost", costs.low if self._costs else costs, self.calibration.unit)
        self.max_nodes = arguments.check_node_cap(setting(max_nodes, env, "max_nodes", arguments.DEFAULT_NODE_CAP))
        self.ordering, self.q = setting(ordering, env, "ordering", "random"), setting(q, env, "q", "paper")
        self._rules, self._q_model = rules_of(self.game), self.calibration.model(self.ordering, self.q)

    @property
    def evaluator(self) -> Any:
        """Othello's `Evaluator`, or None in another game."""
        return getattr(self.game, "evaluator", None)

    @property
    def kind(self) -> TreeKind:
        return self.search.kind

    @property
    def tree_cost(self) -> float:
        """The cost in tree units."""
        return self.cost / self.calibration.unit

    def nodes_made(self) -> np.ndarray:
        """The tree of the last search, in the order in which it was made."""
        return self.search.nodes_made()

    def rows_made(self) -> np.ndarray:
        """The states of those nodes, as `kind.rules` reads them."""
        return self.search.rows

    def _check_one_cost(self) -> None:
        if self._costs:
            raise InputError(
                "a player needs one cost, but the environments' episodes disagree on node_cost: it is from "
                f"{self._costs.low:g} to {self._costs.high:g}; give cost="
            )

    def analyze(self, board: Any, seed: int | None = None) -> Analysis:
        self._check_one_cost()
        return super().analyze(board, seed)

    def _search(self, state: Any, moves: list[Any], seed: Bits, most: int | None = None) -> Analysis:
        search = self.search
        move, nodes = search.run(state, len(moves), seed, self.max_nodes if most is None else most, self.reuse)
        reason = "node_cap" if nodes >= self.max_nodes else "stop"
        return Analysis(move, nodes, reason, root_values(search.kind, search.nodes, search.rows))


class TreePolicy(abc.ABC):
    """The `predict` of a `TreePlayer` that is also a meta-policy.

    A meta-policy searches the environment's tree, so one that was given options for a tree of its own is `plays_only`.
    `env_options` are those of the environment that it was made for, which a `MetaPlayer` gives it again.
    """

    def _read_from(self, env: Any, cost: float | None, tree_options: tuple[Any, ...], needs: str, game: Any) -> None:
        """`needs` is the group of the whole tree's features that it reads. With slots, any but "raw" is "analytic"."""
        self._layout: Any = Layout.of(env)
        if isinstance(self._layout, TreeLayout):
            if needs not in self._layout.groups:
                shown = self._layout.observation
                raise InputError(
                    f"{type(self).__name__} reads {needs} features, which observation={shown!r} leaves out"
                )
        elif self._layout.raw and needs != "raw":
            raise InputError(f"{type(self).__name__} reads analytic features, which observation='raw' leaves out")
        self._fixed_cost = cost  # with None, it is read from each observation
        self.plays_only = any(option is not None for option in tree_options)
        self.env_options: dict[str, Any] = search_options(env) | ({} if cost is None else {"node_cost": cost})
        self.env_options |= {} if game is None or env is not None else {"game": game}

    def _prefer(self, calibration: Calibration) -> None:
        """Take note of a calibration that was given. Only a player can use another than its environment's."""
        self.plays_only |= (
            self.env_options.setdefault("calibration", calibration).fingerprint != calibration.fingerprint
        )

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, None]:
        """Choose an action, with Stable-Baselines3's signature.

        Args:
            observation: one observation as the environment wrote it, or a batch of n.
            state: ignored, like `episode_start` and `deterministic`. The policy has no memory and draws nothing.

        Returns:
            The action, or an array of shape (n,); and None.
        """
        if self.plays_only:
            raise InputError(
                f"this {type(self).__name__} has options for the player only; give tree options to the environment"
            )
        return self._actions(observation), None

    @abc.abstractmethod
    def _actions(self, observation: Any) -> Any: ...
