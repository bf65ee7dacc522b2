"""The native vector environments as a Stable-Baselines3 `VecEnv`. Importing this module loads torch."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from dtsearch_core.errors import InputError
from dtsearch_env.core import arguments
from dtsearch_env.core.single import RowEnv
from dtsearch_env.vector.env import BatchVectorEnv

try:
    from stable_baselines3.common.vec_env import VecEnv, VecMonitor
    from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvObs, VecEnvStepReturn
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(f"{error}: pip install 'dtsearch[train]'", name=error.name) from None


def make_sb3_env(env_id: str, num_envs: int, seed: int | None = None, **options: Any) -> VecMonitor:
    """A Stable-Baselines3 `VecEnv` that steps in compiled code, with its episodes' returns recorded.

    Args:
        env_id: any of our ids.
        num_envs: from 1 to 65,536.
        seed: the first reset gives the environments this seed, the next one, and so on.
        **options: `threads`, `max_episode_steps` and the id's own.
    """
    if "autoreset_mode" in options:
        raise InputError("Stable-Baselines3 always resets in the same step, so there is no autoreset_mode to choose")
    vector = gym.make_vec(env_id, num_envs, **options)
    if not isinstance(vector, BatchVectorEnv):
        raise InputError(f"expected the id of a dtsearch environment, got {env_id!r}")
    env = BatchVecEnv(vector)
    if seed is not None:
        env.seed(arguments.check_seed(seed))
    return VecMonitor(env)


class BatchVecEnv(VecEnv):
    """Gives what a `DummyVecEnv` of single environments gives, from one compiled step."""

    def __init__(self, vector: BatchVectorEnv) -> None:
        self._vector, self._batch = vector, vector.batch
        self._actions: Any = None
        super().__init__(vector.num_envs, vector.single_observation_space, vector.single_action_space)
        self.metadata = vector.single.metadata

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._vector.single.settings:
            raise AttributeError(
                f"{type(self).__name__} has no attribute {name!r}; for each environment's, use get_attr"
            )
        return getattr(self._vector, name)

    def reset(self) -> VecEnvObs:
        seeds = [None if seed is None else arguments.check_seed(seed) for seed in self._seeds]
        starts = [self._batch.check_start(options) for options in self._options]
        if len(starts) != self.num_envs:
            raise InputError(f"set_options needs one dict or {self.num_envs:,}, got {len(starts):,}")
        self._batch.reset(self._batch.everywhere, seeds, starts)
        self._reset_seeds()
        self._reset_options()
        self.reset_infos = [self._batch.info(row) for row in range(self.num_envs)]
        return self._batch.observations()

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        batch = self._batch
        rewards, terminated = batch.step(self._actions, None, restart=False)
        ended = terminated if batch.step_limit is None else terminated | batch.truncate()
        infos = [{"action_mask": mask, "TimeLimit.truncated": False} for mask in batch.rows.masks.copy()]
        for name, column in batch.progress_columns:
            for info, value in zip(infos, column.tolist(), strict=True):
                info[name] = value
        if rows := np.flatnonzero(ended).tolist():
            for row in rows:
                infos[row] |= batch.outcome(row) if terminated[row] else {"TimeLimit.truncated": True}
                infos[row]["terminal_observation"] = batch.observation(row)
            batch.restart(ended)
            for row in rows:
                self.reset_infos[row] = batch.info(row)
        return batch.observations(), rewards.astype(np.float32), ended, infos

    def action_masks(self) -> np.ndarray:
        return self._vector.action_masks()

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        if method_name == "action_masks" and indices is None:
            return list(self.action_masks())
        return [getattr(env, method_name)(*args, **kwargs) for env in self._envs(indices)]

    def has_attr(self, attr_name: str) -> bool:
        return hasattr(self._vector.envs[0], attr_name)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(env, attr_name) for env in self._envs(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        for env in self._envs(indices):
            setattr(env, attr_name, value)

    def env_is_wrapped(self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def get_images(self) -> Sequence[np.ndarray | None]:
        return self._vector.render() if self.render_mode == "rgb_array" else [None] * self.num_envs

    def close(self) -> None:
        self._vector.close()

    def _envs(self, indices: VecEnvIndices) -> list[RowEnv[Any]]:
        return [self._vector.envs[row] for row in self._get_indices(indices)]
