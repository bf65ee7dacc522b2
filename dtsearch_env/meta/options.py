"""`SearchOptions`: the checked options that say how a tree is grown and seen."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from dtsearch_core.errors import InputError, check_choice, check_integer
from dtsearch_env.core import arguments
from dtsearch_env.games.compiled import rules_of
from dtsearch_env.games.specs import game_with
from dtsearch_env.growth.kind import TreeKind
from dtsearch_env.growth.q_model import ORDERINGS, Q_MODELS
from dtsearch_env.measuring.calibrating import calibration_for
from dtsearch_env.meta.layout import Layout
from dtsearch_env.meta.view import TreeView
from dtsearch_env.search.influence import MAX_RANKED

MAX_NODES_AS_ACTIONS = 16_384


class SearchOptions:
    """What every environment with a tree has. A subclass sets `space` and `kind`."""

    space: gym.Space[Any]
    kind: TreeKind

    def __init__(
        self, *, game: Any, evaluator: Any, calibration: Any, node_cost: Any, max_nodes: int, ordering: str, q: str
    ) -> None:
        self.max_nodes = arguments.check_node_cap(max_nodes)
        self.ordering, self.q = check_choice("ordering", ordering, ORDERINGS), check_choice("q", q, Q_MODELS)
        self.game = game_with(game, evaluator)
        self.calibration = calibration_for(self.game, calibration)
        unit = self.calibration.unit
        self.cost_range = arguments.check_cost_range(
            arguments.DEFAULT_COST * unit if node_cost is None else node_cost, unit
        )
        self.rules, self.q_model = rules_of(self.game), self.calibration.model(ordering, q)


class SlotOptions(SearchOptions):
    """For an environment that shows its tree through slots, or through a user's function."""

    def __init__(
        self,
        *,
        slots: int | str,
        observation: str | Callable[[TreeView], Any],
        observation_space: gym.Space[Any] | None,
        whole_game: bool,
        **options: Any,
    ) -> None:
        self.every_node = isinstance(slots, str) and slots == "all"
        if callable(observation) != isinstance(observation_space, gym.Space):
            raise InputError("an observation function and its observation_space must be given together")
        self.function = observation if callable(observation) else None
        raw = not callable(observation) and check_choice("observation", observation, ("analytic", "raw")) == "raw"
        self.layout = Layout(self._check_slots(slots, options["max_nodes"]), raw, whole_game)
        built_in = gym.spaces.Box(-1.0, 1.0, (self.layout.size,), np.float32)
        self.space = built_in if observation_space is None else observation_space
        super().__init__(**options)
        self.kind = TreeKind(self.rules, self.q_model)

    def _check_slots(self, slots: Any, max_nodes: Any) -> int:
        if self.every_node:
            name = "with slots='all', max_nodes"
            return check_integer(name, max_nodes, arguments.LEAST_NODE_CAP, MAX_NODES_AS_ACTIONS)
        return check_integer("slots, unless it is 'all',", slots, 1, MAX_RANKED)
