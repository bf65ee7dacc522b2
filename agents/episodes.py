"""Calling a meta-policy, and running it through an episode."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium.vector.utils import concatenate, create_empty_array

from agents.sb3.as_trained import as_trained, is_model
from dtsearch_core.errors import InputError

_SB3_KEYWORDS = {"state", "episode_start", "deterministic"}


class FunctionPolicy:
    """A plain function of the observation, as a meta-policy."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.predict = function
        self.batched, self.env_options = getattr(function, "batched", None), getattr(function, "env_options", {})


class EpisodeRunner:
    """Drives a policy on a single environment, as Stable-Baselines3 does.

    `predict` gets those of `state`, `episode_start`, `deterministic=True` and `action_masks` that it names, and the
    first three if it takes `**keywords`. The state is what its last call returned, and None when an episode starts.
    A policy whose `batched` is true gets a batch of one.
    """

    def __init__(self, policy: Any, env: Any) -> None:
        if not callable(getattr(policy, "predict", None)):
            raise InputError(f"expected a meta-policy, which has `predict`, got {type(policy).__name__}")
        self.policy, self.env = as_trained(policy, env) if is_model(policy) else policy, env
        self._wants_batches = getattr(policy, "batched", None) is True
        parameters = list(inspect.signature(self.policy.predict).parameters.values())
        self._takes = {parameter.name for parameter in parameters[1:]}  # the first may itself be named `state`
        if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
            self._takes |= _SB3_KEYWORDS - {parameters[0].name}

    def ask(self, observation: Any, state: Any, episode_start: np.ndarray, masks: np.ndarray) -> tuple[Any, Any]:
        """The action and the next state, for one observation or a batch."""
        offered = {"state": state, "episode_start": episode_start, "deterministic": True}
        if "action_masks" in self._takes:
            offered["action_masks"] = masks.astype(bool)
        given = {name: offered[name] for name in offered if name in self._takes}
        try:
            answer = self.policy.predict(observation, **given)
        except AttributeError as error:
            if isinstance(self.policy, FunctionPolicy) and error.obj is observation:
                raise InputError(f"{error}: a function is given the observation; a player has `choose`") from error
            raise
        return (*answer, None)[:2] if isinstance(answer, tuple) else (answer, None)  # type: ignore[return-value]

    def run(self, seed: int, options: dict[str, Any], watch: Callable[[Any], None] | None = None) -> dict[str, Any]:
        """The last `info` of one episode, with its `return`. `watch` gets the policy's state after each answer."""
        observation, info = self.env.reset(seed=seed, options=options)
        state, episode_start, total, done = None, np.ones(1, bool), 0.0, False
        while not done:
            if self._wants_batches:
                batch = stack(self.env.observation_space, [observation])
                (action,), state = self.ask(batch, state, episode_start, info["action_mask"][None])
            else:
                action, state = self.ask(observation, state, episode_start, info["action_mask"])
            if watch:
                watch(state)
            observation, reward, done, _, info = self.env.step(action)
            episode_start, total = np.zeros(1, bool), total + reward
        return info | {"return": total}


def stack(space: Any, observations: list[Any]) -> Any:
    """Single observations as a batch."""
    empty: Any = create_empty_array(space, len(observations))
    return concatenate(space, observations, empty)
