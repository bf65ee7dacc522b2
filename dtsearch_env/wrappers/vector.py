"""The wrappers of a vector environment: native, "sync" or "async", in any autoreset mode."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space, concatenate, create_empty_array, iterate

from dtsearch_core.errors import InputError
from dtsearch_env.core.settings import read_setting
from dtsearch_env.wrappers import single


class _Wrapper(VectorWrapper):
    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        if not isinstance(env, VectorEnv):
            raise InputError(f"for a single environment, use dtsearch_env.wrappers.{type(self).__name__}")
        read_setting(env, "outcome_type")  # refuses a foreign one
        super().__init__(env)
        inner: Any = env.unwrapped
        self.autoreset_mode = inner.autoreset_mode  # TorchRL looks for it on the outermost wrapper


class NumericInfo(_Wrapper):
    """`dtsearch_env.wrappers.NumericInfo` for a vector, `env`: no array in `info` holds objects.

    `info["_key"]` still says which environments really have a key. Where the same step resets, `final_info` is treated
    alike, and `final_obs` is a batch of observations, with zeros for the episodes that go on.
    """

    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        super().__init__(env)
        self._blanks = single.blank_outcome(env)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        observations, infos = self.env.reset(seed=seed, options=options)
        return observations, self._numeric(infos)

    def step(self, actions: Any, **where: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        observations, rewards, terminated, truncated, infos = self.env.step(actions, **where)
        infos = self._numeric(infos)
        if "final_obs" in infos:
            infos["final_info"], infos["final_obs"] = self._numeric(infos["final_info"]), self._stacked(infos)
        return observations, rewards, terminated, truncated, infos

    def _numeric(self, infos: dict[str, Any]) -> dict[str, Any]:
        infos = dict(infos)
        for name, blank in self._blanks.items():
            column, present = np.full(self.num_envs, blank), infos.setdefault(f"_{name}", np.zeros(self.num_envs, bool))
            if name in infos:
                values = infos[name][present]
                is_coded = name in single.CODED_KEYS and values.dtype.kind not in "iu"
                column[present] = self._codes(name, values, present) if is_coded else values
            infos[name] = column
        return infos

    def _codes(self, name: str, values: np.ndarray, present: np.ndarray) -> list[int]:
        inner: Any = self.unwrapped
        codes = inner.batch.rows.outcomes[name] if hasattr(inner, "batch") else inner.call("outcome_code", name)
        pairs = zip(values, np.asarray(codes)[present], strict=True)
        return [value if single.is_whole_number(value) else code for value, code in pairs]

    def _stacked(self, infos: dict[str, Any]) -> Any:
        space = self.single_observation_space
        blank = next(iterate(batch_space(space, 1), create_empty_array(space, 1)))
        lasts = [blank if last is None else last for last in infos["final_obs"]]
        batch: Any = create_empty_array(space, self.num_envs)
        return concatenate(space, lasts, batch)


class MaskInObservation(_Wrapper):
    """`dtsearch_env.wrappers.MaskInObservation` for a vector, `env`, with the same `keys`.

    The masks have shape (`num_envs`, actions). It puts the last masks into `final_obs` too.
    """

    def __init__(self, env: VectorEnv[Any, Any, Any], keys: Sequence[str] = single.MASK_KEYS) -> None:
        super().__init__(env)
        self._keys = single.check_keys(keys)
        actions: Any = env.single_action_space
        self.single_observation_space = single.masked_space(self._keys, env.single_observation_space, actions)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._masks = np.zeros((self.num_envs, actions.n), bool)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        observations, infos = self.env.reset(seed=seed, options=options)
        return self._with_masks(observations, infos), infos

    def step(self, actions: Any, **where: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        observations, rewards, terminated, truncated, infos = self.env.step(actions, **where)
        if "final_obs" in infos:
            infos["final_obs"] = self._last_with_masks(infos)
        return self._with_masks(observations, infos), rewards, terminated, truncated, infos

    def _with_masks(self, observations: Any, infos: dict[str, Any]) -> dict[str, Any]:
        # `info` leaves out the environments that a partial reset or step did not touch.
        np.copyto(self._masks, infos["action_mask"] != 0, where=infos["_action_mask"][:, None])
        return single.with_mask(self._keys, observations, self._masks)

    def _last_with_masks(self, infos: dict[str, Any]) -> Any:
        lasts, masks = infos["final_obs"], infos["final_info"]["action_mask"]
        if getattr(lasts, "dtype", None) != np.dtype(object):  # `NumericInfo` has made a batch of them
            return single.with_mask(self._keys, lasts, masks)
        for row in np.flatnonzero(infos["_final_obs"]).tolist():
            lasts[row] = single.with_mask(self._keys, lasts[row], masks[row])
        return lasts
