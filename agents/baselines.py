"""The simplest meta-policies."""

import zlib
from typing import Any

import numpy as np

from dtsearch_core.errors import check_integer
from dtsearch_env import Layout, TreeLayout
from dtsearch_env.core.settings import search_options


class StopAtOnce:
    """A meta-policy that stops at once, and so plays the best of the root's successors. Its return is zero.

    Args:
        env: the environment that it will act in, unless that has the default observation.
    """

    def __init__(self, env: Any = None) -> None:
        self._layout: Any = Layout.of(env)
        self.env_options = search_options(env)

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, None]:
        """Action 0 for `observation`, or each of a batch, and None. It ignores `state`, `episode_start` and
        `deterministic`.
        """
        return np.zeros_like(self._layout.column(observation, "cost"), dtype=np.int64)[()], None


class RandomComputations:
    """A meta-policy that takes any allowed action, stopping among them.

    Args:
        seed: from 0 to 2**32 - 1. Each draw is a hash of this and the observation, so results repeat.
        env: the environment that it will act in, unless that has the default observation.
    """

    def __init__(self, seed: int = 0, env: Any = None) -> None:
        self._seed = check_integer("seed", seed, 0, 2**32 - 1)
        self._layout: Any = Layout.of(env)
        self.env_options = search_options(env)

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, None]:
        """An action for `observation`, or each of a batch, and None. It ignores `state`, `episode_start` and
        `deterministic`.
        """
        if isinstance(self._layout, TreeLayout):
            return self._expansions(self._layout.column(observation, "expandable"), observation["globals"]), None
        present = self._layout.column(observation, "present")
        if present.ndim > 1:
            return np.array([self.predict(row)[0] for row in observation]), None
        allowed = np.flatnonzero(np.append(1, present))
        return allowed[zlib.crc32(np.asarray(observation).tobytes(), self._seed) % len(allowed)], None

    def _expansions(self, expandable: np.ndarray, shared: Any) -> Any:
        """On the whole tree: any expansion, or action 0."""
        if expandable.ndim > 1:
            return np.array(list(map(self._expansions, expandable, shared)))
        allowed = np.append(0, np.flatnonzero(expandable))
        return allowed[zlib.crc32(np.asarray(shared).tobytes(), self._seed) % len(allowed)]
