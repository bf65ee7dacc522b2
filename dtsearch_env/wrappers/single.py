"""The wrappers of one environment."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from dtsearch_core.errors import InputError
from dtsearch_env.core.settings import read_setting

NO_CODE = -1
CODED_KEYS = ("move", "stop_reason")
MASK_KEYS = ("observation", "action_mask")


class NumericInfo(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Gives `info` only numbers, and the same keys at every step, for libraries that store it or make tensors of it.

    `stop_reason` becomes its index in ("stop", "node_cap", "invalid_action"). A `move` that is not a whole number
    becomes its index in `game.moves(state)`. Until the episode terminates those two and the regrets are -1, and the
    other keys of the last step are 0.

    Args:
        env: any of our environments, wrapped or not.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        super().__init__(check_single(env, "NumericInfo"))
        self._blanks = blank_outcome(env)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        return observation, self._blanks | info

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        info = self._blanks | info
        for name in CODED_KEYS:
            if not is_whole_number(info.get(name, NO_CODE)):
                info[name] = self.get_wrapper_attr("outcome_code")(name)
        return observation, reward, terminated, truncated, info


class MaskInObservation(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Makes the observation a dict of the old one and the action mask, which has a bool for each action.

    Args:
        env: any of our environments, wrapped or not.
        keys: of the observation and of the mask. The default suits TorchRL; Tianshou reads ("obs", "mask").
    """

    def __init__(self, env: gym.Env[Any, Any], keys: Sequence[str] = MASK_KEYS) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, keys=keys)
        super().__init__(check_single(env, "MaskInObservation"))
        self._keys = check_keys(keys)
        self.observation_space = masked_space(self._keys, env.observation_space, env.action_space)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        return with_mask(self._keys, observation, info["action_mask"]), info

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        return with_mask(self._keys, observation, info["action_mask"]), reward, terminated, truncated, info


def check_single(env: Any, wrapper: str) -> gym.Env[Any, Any]:
    if isinstance(env, gym.vector.VectorEnv):
        raise InputError(f"for a vector environment, use dtsearch_env.wrappers.vector.{wrapper}")
    if not (isinstance(env, gym.Env) and env.has_wrapper_attr("outcome_type")):
        raise InputError(f"{wrapper} needs a dtsearch environment from gymnasium.make, found {env}")
    return env


def blank_outcome(env: Any) -> dict[str, Any]:
    """What each key of an episode's last step holds before that step."""
    record = read_setting(env, "outcome_type")
    blanks = {"b": False, "i": 0, "f": -1.0}  # no regret is negative, and Tianshou refuses a NaN
    return {name: NO_CODE if name in CODED_KEYS else blanks[record[name].kind] for name in record.names}


def is_whole_number(value: Any) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def check_keys(keys: Any) -> tuple[str, str]:
    if not (isinstance(keys, tuple | list) and list(map(type, keys)) == [str, str] and keys[0] != keys[1]):
        raise InputError(f"keys must be two different names, for the observation and the mask, got {keys!r}")
    return keys[0], keys[1]


def masked_space(keys: tuple[str, str], observations: gym.Space[Any], actions: Any) -> gym.spaces.Dict:
    return gym.spaces.Dict({keys[0]: observations, keys[1]: gym.spaces.Box(0, 1, (int(actions.n),), np.bool_)})


def with_mask(keys: tuple[str, str], observation: Any, mask: np.ndarray) -> dict[str, Any]:
    return {keys[0]: observation, keys[1]: mask.astype(bool)}
