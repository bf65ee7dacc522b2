"""The environments' native forms for `gymnasium.make_vec`."""

import functools
import inspect
from collections.abc import Sequence
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import load_env_creator
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from dtsearch_core.errors import InputError
from dtsearch_core.threads import check_threads
from dtsearch_env.core import arguments
from dtsearch_env.core.batch import Batch
from dtsearch_env.core.single import RowEnv
from dtsearch_env.vector.infos import final_observations, outcome_infos, progress_infos

_LISTS = (list, tuple, range, np.ndarray)


class BatchVectorEnv(VectorEnv[Any, Any, Any]):
    """What `gymnasium.make_vec` makes of our ids. It steps all its environments in one compiled call.

    From the same seeds it gives what a `SyncVectorEnv` of single environments gives, on any number of threads.
    Observations gain a first axis of length `num_envs`. `info` has an array for each key, and under `_key` which
    environments have that key.

    Args:
        num_envs: from 1 to 65,536. A batch whose full trees could pass 8 GiB is refused.
        autoreset_mode: when an episode that has ended is reset: "NextStep", "SameStep", or "Disabled" for you to do it.
        max_episode_steps: episodes are truncated at this step. A truncated one plays no move.
        threads: from 1 to 1,024. By default it is the cores that the process may use.
        **options: the single environment's.

    >>> envs = gym.make_vec("OthelloMeta-v0", num_envs=4)
    >>> envs.reset(seed=0)[0].shape, envs.action_masks().shape
    ((4, 263), (4, 17))
    """

    env_id: ClassVar[str]

    @property
    def single(self) -> Any:
        """The single environment's class. It is found by name, so that one game never imports another's package."""
        return load_env_creator(str(gym.spec(self.env_id).entry_point))

    def __init__(
        self,
        num_envs: int = 1,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        threads: int | None = None,
        **options: Any,
    ) -> None:
        self.autoreset_mode = _check_mode(autoreset_mode)
        self._first = first = self.single(**options)
        self.batch: Batch = first.batch
        self.batch.threads = check_threads(threads)
        self.batch.step_limit = arguments.check_step_limit(max_episode_steps)
        self.batch.resize(num_envs)
        self.num_envs, self.render_mode = self.batch.size, first.render_mode
        self.metadata = first.metadata | {"autoreset_mode": self.autoreset_mode}
        self.single_action_space, self.single_observation_space = first.action_space, first.observation_space
        self.action_space = batch_space(first.action_space, self.num_envs)
        self.observation_space = batch_space(first.observation_space, self.num_envs)

    def __getattr__(self, name: str) -> Any:
        if name not in self.single.settings:
            raise AttributeError(
                f"{type(self).__name__} has no attribute {name!r}; for each environment's, use get_attr"
            )
        return getattr(self._first, name)

    @functools.cached_property
    def envs(self) -> list[RowEnv[Any]]:
        """Each row as a single environment, which shares its state with this one."""
        return [self._first.on_row(row) for row in range(self.num_envs)]

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        """Start new episodes, and return their observations and `info`.

        Args:
            seed: n gives n, n + 1 and so on. A list has one for each environment, or None to go on with its stream.
            options: the single environment's, each as one value for all or a list with one for each. "reset_mask",
                bools of shape (`num_envs`,), resets only those that it marks.
        """
        if not isinstance(options, dict | None):
            raise InputError(f"reset's options must be a dict, got {type(options).__name__}")
        options = dict(options or {})
        chosen = self._check_flags("reset_mask", options.pop("reset_mask", self.batch.everywhere))
        if not (chosen | self.batch.seeded).all():
            raise InputError("the first reset must be of all the environments, with no reset_mask")
        seeds, starts = self._seeds(seed), self._starts(options, chosen)
        if not isinstance(seed, _LISTS):
            super().reset(seed=seeds[0])
        self.batch.reset(chosen, seeds, starts)
        return self.batch.observations(), progress_infos(self.batch, None if chosen.all() else chosen)

    def step(self, actions: Any, where: Any = None) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        """Step every environment. Rewards, terminated and truncated have shape (`num_envs`,).

        Args:
            actions: whole numbers, shape (`num_envs`,) or (`num_envs`, 1). If any is refused, none is taken.
            where: bools of shape (`num_envs`,). Those marked False stand still, with no reward, end or `info`.
        """
        batch, chosen = self.batch, None if where is None else self._check_flags("where", where)
        rewards, terminated = batch.step(actions, chosen, self.autoreset_mode is AutoresetMode.NEXT_STEP)
        truncated = batch.truncate()
        ended = terminated if batch.step_limit is None else terminated | truncated
        if not np.count_nonzero(ended):
            infos = progress_infos(batch, chosen)
        elif self.autoreset_mode is AutoresetMode.SAME_STEP:
            infos = final_observations(batch, ended)
            infos["final_info"] = progress_infos(batch, ended) | outcome_infos(batch, terminated)
            infos["_final_info"] = ended.copy()
            batch.restart(ended)
            infos |= progress_infos(batch, chosen)
        else:
            infos = progress_infos(batch, chosen) | outcome_infos(batch, terminated)
        return batch.observations(), rewards, terminated, truncated, infos

    def action_masks(self) -> np.ndarray:
        """Which actions are allowed: bools of shape (`num_envs`, actions)."""
        return self.batch.rows.masks.astype(bool)

    def render(self) -> tuple[Any, ...]:
        return self.call("render")

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Each environment's attribute `name`. A method is called, with `args` and `kwargs`."""
        found = (getattr(env, name) for env in self.envs)
        return tuple(value(*args, **kwargs) if inspect.ismethod(value) else value for value in found)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Each environment's attribute `name`."""
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set each environment's attribute `name`. `values` is one for all, or a list with one for each."""
        for env, value in zip(self.envs, self._for_each(name, values), strict=True):
            setattr(env, name, value)

    def _for_each(self, name: str, values: Any) -> Sequence[Any]:
        values = values.tolist() if isinstance(values, np.ndarray) else values
        if not isinstance(values, _LISTS):
            return [values] * self.num_envs
        if len(values) != self.num_envs:
            raise InputError(f"{name} must be one value or {self.num_envs:,}, got {len(values):,}")
        return list(values)

    def _seeds(self, seed: Any) -> Sequence[int | None]:
        if seed is None or isinstance(seed, _LISTS):
            return [None if one is None else arguments.check_seed(one) for one in self._for_each("seed", seed)]
        first = arguments.check_seed(seed)
        return range(first, first + self.num_envs)

    def _starts(self, options: dict[str, Any], chosen: np.ndarray) -> list[Any]:
        if not any(isinstance(values, _LISTS) for values in options.values()):
            return [self.batch.check_start(options)] * self.num_envs
        columns = {name: self._for_each(name, values) for name, values in options.items()}
        starts = [None] * self.num_envs
        for row in np.flatnonzero(chosen).tolist():
            try:
                starts[row] = self.batch.check_start({name: values[row] for name, values in columns.items()})
            except InputError as error:
                raise type(error)(f"environment {row}: {error}") from None
        return starts

    def _check_flags(self, name: str, flags: Any) -> np.ndarray:
        flags = np.array(flags)
        if flags.dtype != bool or flags.shape != (self.num_envs,):
            raise InputError(f"{name} must be {self.num_envs:,} bools, got {flags.dtype} of shape {flags.shape}")
        return flags


class OthelloVectorEnv(BatchVectorEnv):
    env_id = "Othello-v0"


class OthelloMetaVectorEnv(BatchVectorEnv):
    env_id = "OthelloMeta-v0"


class OthelloMetaGameVectorEnv(BatchVectorEnv):
    env_id = "OthelloMetaGame-v0"


class GameMetaVectorEnv(BatchVectorEnv):
    env_id = "GameMeta-v0"


class OthelloSearchVectorEnv(BatchVectorEnv):
    env_id = "OthelloSearch-v0"


class GameSearchVectorEnv(BatchVectorEnv):
    env_id = "GameSearch-v0"


def _check_mode(mode: Any) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        known = ", ".join(repr(one.value) for one in AutoresetMode)
        raise InputError(f"autoreset_mode must be an AutoresetMode or one of {known}, got {mode!r}") from None
