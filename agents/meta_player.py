"""Running a meta-policy through an episode, and the adapter that makes it a player."""

import inspect
from typing import Any

import numpy as np

from agents.base.player import Analysis, SearchPlayer
from dtsearch_env.meta.env import OthelloMetaEnv
from dtsearch_env.meta.view import root_values
from othello import Board
from othello.bitboard import Bits


class EpisodeRunner:
    """Calls `predict` with masks and `deterministic=True` if it takes them."""

    def __init__(self, policy: Any, env: OthelloMetaEnv) -> None:
        self._policy, self._env = policy, env
        parameters = inspect.signature(policy.predict).parameters
        self._keywords: dict[str, Any] = {"deterministic": True} if "deterministic" in parameters else {}
        self._takes_masks = "action_masks" in parameters

    def run(self, seed: int, options: dict[str, Any]) -> dict[str, Any]:
        """The last `info` of one episode."""
        observation, info = self._env.reset(seed=seed, options=options)
        done = False
        while not done:
            if self._takes_masks:
                self._keywords["action_masks"] = self._env.action_masks()
            answer = self._policy.predict(observation, **self._keywords)
            observation, _, done, _, info = self._env.step(answer[0] if isinstance(answer, tuple) else answer)
        return info


class MetaPlayer(SearchPlayer):
    """Any meta-policy as a player. The keywords are those of `OthelloMeta-v0`. No oracle is consulted."""

    def __init__(self, policy: Any, **env_options: Any) -> None:
        env_options |= {"reward": "belief", "positions": [Board()]}
        self._env = OthelloMetaEnv(**env_options)
        self._runner = EpisodeRunner(policy, self._env)
        self.cost, self.evaluator = self._env.node_cost, self._env.evaluator
        self.models = self._env.calibration.model(self._env.ordering, self._env.q)

    def nodes_made(self) -> np.ndarray:
        """The tree of the last search, in the order in which it was made."""
        return self._env.nodes_made()

    def _search(self, board: Board, seed: Bits) -> Analysis:
        info = self._runner.run(int(seed), {"board": board})
        return Analysis(info["move"], info["nodes"], info["stop_reason"], root_values(self.nodes_made()))
