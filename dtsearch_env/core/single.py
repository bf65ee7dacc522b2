"""`RowEnv`: one row of a batch as a Gymnasium environment."""

import copy
from typing import Any, ClassVar, Generic, Self, TypeVar

import gymnasium as gym
import numpy as np

from dtsearch_env.core import arguments
from dtsearch_env.core.batch import Batch
from dtsearch_env.core.settings import Parcel

AnyBatch = TypeVar("AnyBatch", bound=Batch)


class RowEnv(gym.Env[Any, Any], Generic[AnyBatch]):
    metadata = {"render_modes": arguments.RENDER_MODES, "render_fps": 2}  # noqa: RUF012
    settings: ClassVar[tuple[str, ...]] = ("outcome_type",)  # the attributes that a vector of these shows as its own

    def __init__(self, batch: AnyBatch, render_mode: str | None) -> None:
        self.render_mode = arguments.check_render_mode(render_mode)
        self.action_space = gym.spaces.Discrete(batch.actions)
        self.observation_space = batch.observation_space
        batch.resize(1)
        self.batch, self.row = batch, 0
        self._generator: np.random.Generator | None = None

    @property
    def outcome_type(self) -> np.dtype:
        """The keys of an episode's last `info`, as the fields of a record."""
        return self.batch.outcome_type

    def outcome_code(self, name: str) -> int:
        """The number behind the word or the game's move that the last finished episode's `info` has under `name`."""
        return self.batch.rows.outcomes[name].item(self.row)

    def on_row(self, row: int) -> Self:
        """The environment of another `row` of the same batch."""
        other = copy.copy(self)
        other.row = row
        return other

    def parcel_of(self, name: str) -> Parcel:
        """The setting `name`, or None, in a form that a vector's worker process can send to `read_setting`."""
        return Parcel(getattr(self, name, None))

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        """Start an episode, and return its first observation and `info`.

        Args:
            seed: fixes this episode and all that follow it. None goes on to the next.
            options: where to start. The environment's own docstring names the keys.
        """
        batch, row = self.batch, self.row
        start = batch.check_start(options)
        if seed is not None:
            seed = arguments.check_seed(seed)
            super().reset(seed=seed)
        elif self._np_random is not self._generator or not batch.seeded.item(row):
            seed = self._seed_of_generator()
        self._generator = self._np_random
        batch.reset_row(row, seed, start)
        return batch.observation(row), batch.info(row)

    def _seed_of_generator(self) -> int:
        """The seed that Gymnasium drew for `np_random`, or a draw from a generator that the user has put there."""
        seed = self.np_random_seed
        return seed if seed >= 0 else int(self.np_random.integers(2**63))

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Take `action`, a whole number. Returns the observation, the reward, terminated, truncated and `info`."""
        batch, row = self.batch, self.row
        ended = batch.step_row(row, action)
        info = batch.info(row)
        if ended:
            info |= batch.outcome(row)
        return batch.observation(row), batch.rows.rewards.item(row), ended, False, info

    def action_masks(self) -> np.ndarray:
        """A bool for each action: whether it is allowed. There is always one, after the end too."""
        return self.batch.rows.masks[self.row].astype(bool)
