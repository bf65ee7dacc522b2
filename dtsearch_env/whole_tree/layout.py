"""`TreeLayout`: where each feature lies in a whole-tree observation."""

import functools
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from dtsearch_core.errors import InputError, check_choice
from dtsearch_env.whole_tree.features import COLUMNS, GLOBALS

GROUPS = ("raw", "analytic", "belief", "state")
DEFAULT_OBSERVATION = "raw+analytic+belief"


def check_groups(observation: Any) -> tuple[str, ...]:
    """The groups that an `observation=` argument names, in their order. "raw" is always among them."""
    named = re.split(r"\s*[+,]\s*", observation.strip()) if isinstance(observation, str) else observation
    if not isinstance(named, list | tuple | set):
        raise InputError(
            f"observation must name groups of features, as in {DEFAULT_OBSERVATION!r}, got {observation!r}"
        )
    named = {"raw", *(check_choice("a group of the observation", group, GROUPS) for group in named)}
    return tuple(group for group in GROUPS if group in named)


@dataclass(frozen=True)
class TreeLayout:
    """The features of `GameSearch-v0`, and its actions. `env.unwrapped.layout` and `Layout.of(env)` give it.

    Attributes:
        max_nodes: N. The observation has N + 1 rows, with the root's first.
        groups: those of "raw", "analytic", "belief" and "state" that it has.
        state_size: how many columns the state takes, at the end of each row.
    """

    max_nodes: int = 256
    groups: tuple[str, ...] = GROUPS[:3]
    state_size: int = 0

    @functools.cached_property
    def global_features(self) -> tuple[str, ...]:
        """The names of the entries of `globals`."""
        return tuple(name for group in self.groups for name in GLOBALS.get(group, ()))

    @functools.cached_property
    def node_features(self) -> tuple[str, ...]:
        """The names of the columns of `nodes`."""
        named = (name for group in self.groups for name in COLUMNS.get(group, ()))
        return *named, *(f"state_{place}" for place in range(self.state_size))

    @property
    def observation(self) -> str:
        """The option that gives these groups."""
        return "+".join(self.groups)

    def start_of(self, group: str) -> int:
        """The first column of `group`, or -1 if it is left out."""
        if group not in self.groups:
            return -1
        return sum(len(COLUMNS[earlier]) for earlier in self.groups[: self.groups.index(group)])

    def space(self) -> gym.spaces.Dict:
        rows = self.max_nodes + 1
        return gym.spaces.Dict(
            {
                "globals": gym.spaces.Box(-1.0, 1.0, (len(self.global_features),), np.float32),
                "nodes": gym.spaces.Box(-1.0, 1.0, (rows, len(self.node_features)), np.float32),
                "parents": gym.spaces.Box(-1, self.max_nodes, (rows,), np.int64),
            }
        )

    def column(self, observation: Any, name: str) -> np.ndarray:
        """The feature `name` of one `observation` or a batch. A node feature has the nodes as its last axis."""
        expected = self.max_nodes + 1, len(self.node_features)
        if not isinstance(observation, Mapping) or np.shape(observation.get("nodes", ()))[-2:] != expected:
            raise InputError(
                f"expected a dict whose nodes have shape {expected}; for another layout, make the policy with env="
            )
        if name in self.global_features:
            return np.asarray(observation["globals"])[..., self.global_features.index(name)]
        if name in self.node_features:
            return np.asarray(observation["nodes"])[..., self.node_features.index(name)]
        group = next((group for group in COLUMNS if name in (*COLUMNS[group], *GLOBALS.get(group, ()))), None)
        hint = f"it is in the group {group!r}, which the observation leaves out" if group else "see node_features"
        raise InputError(f"this layout has no feature {name!r}; {hint}")

    def play(self, child: Any) -> Any:
        """The action that stops and plays the root's successor whose node number is `child`."""
        return self.max_nodes + child
