"""`BudgetedDecisions`: what a policy from `OthelloMetaGame-v0` sees, in a game that is played outside it."""

from typing import Any

import gymnasium as gym
import numpy as np

from dtsearch_core.errors import check_integer
from dtsearch_core.jit import kernel
from dtsearch_env import Layout
from dtsearch_env.meta.env import STOP, GameMetaEnv
from dtsearch_env.meta.features import GAME_FEATURES, MAX_BUDGET, write_budget
from dtsearch_env.search.tree import ROOT


class BudgetedDecisions(GameMetaEnv):
    """Single decisions that draw on one `budget` of computations, until `new_game` restores it."""

    def __init__(self, budget: int = 4_000, node_cost: Any = 0.0, **options: Any) -> None:
        super().__init__(node_cost=node_cost, **options)
        self.budget = self.budget_left = check_integer("budget", budget, 1, MAX_BUDGET)
        self._spent = 0
        if self.layout:
            self.layout = Layout(self.layout.slots, self.layout.raw, game=True)
            self.observation_space = gym.spaces.Box(-1.0, 1.0, (self.layout.size,), np.float32)

    def new_game(self) -> None:
        self.budget_left = self.budget

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        observation, info = super().reset(seed=seed, options=options)
        self._spent = 0
        return self._with_budget(observation), info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        before = len(self.nodes_made())
        observation, reward, ended, truncated, info = super().step(action if self.budget_left else STOP)
        if len(self.nodes_made()) > before:
            self.budget_left, self._spent = self.budget_left - 1, self._spent + 1
        return self._with_budget(observation), reward, ended, truncated, info

    def _with_budget(self, observation: Any) -> Any:
        if not self.layout:
            return observation
        observation = np.append(observation, np.zeros(len(GAME_FEATURES), np.float32))
        _write_budget(self.nodes_made(), (self.budget, self.budget_left, self._spent), observation)
        return observation


@kernel
def _write_budget(nodes: np.ndarray, spending: tuple[int, int, int], observation: np.ndarray) -> None:
    write_budget(nodes[ROOT], spending, observation)
