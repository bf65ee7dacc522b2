"""`Layout`: where each feature lies in an observation."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from dtsearch_core.errors import InputError
from dtsearch_env.core.settings import read_setting
from dtsearch_env.meta.features import (
    ANALYTIC_FEATURES,
    COLUMNS,
    GAME_FEATURES,
    GLOBAL_FEATURES,
    GLOBALS,
    SLOT_FEATURES,
)
from dtsearch_env.search.voc import MAX_COST, NEGLIGIBLE

DEFAULT_SLOTS = 16


def from_log_scale(feature: Any) -> Any:
    """Undo the log scale of a cost, benefit or influence `feature`, which is a number or an array.

    The result is in tree units. One of those is a disc in Othello, and `env.calibration.unit` in any game.
    """
    return NEGLIGIBLE * ((MAX_COST / NEGLIGIBLE) ** np.asarray(feature, float) - 1)


@dataclass(frozen=True)
class Layout:
    """Where each feature lies in a flat observation: the global features first, then one row for each slot.

    Args:
        slots: how many rows there are.
        raw: whether the columns that VOC and influence give are left out.
        game: whether the three features of a whole game's budget follow the last slot.

    >>> layout = Layout()
    >>> batch = np.zeros((5, layout.size))
    >>> layout.size, layout.column(batch, "cost").shape, layout.column(batch, "benefit").shape
    (263, (5,), (5, 16))
    """

    slots: int = DEFAULT_SLOTS
    raw: bool = False
    game: bool = False
    global_features = GLOBAL_FEATURES

    @classmethod
    def of(cls, env: Any) -> Any:
        """The layout of `env`: an environment, or any vector or wrapper of such. None gives the default one.

        For `GameSearch-v0` it is a `TreeLayout`.
        """
        layout = cls() if env is None else read_setting(env, "layout")
        if layout is None:
            raise InputError("expected an OthelloMeta environment with a built-in observation, found another")
        return layout

    @property
    def observation(self) -> str:
        """The option that gives these columns."""
        return "raw" if self.raw else "analytic"

    @functools.cached_property
    def slot_features(self) -> tuple[str, ...]:
        return tuple(name for name in SLOT_FEATURES if not (self.raw and name in ANALYTIC_FEATURES))

    @property
    def game_features(self) -> tuple[str, ...]:
        return GAME_FEATURES if self.game else ()

    @functools.cached_property
    def slots_end(self) -> int:
        """Where the last slot ends and the game's features start."""
        return GLOBALS + self.slots * len(self.slot_features)

    @functools.cached_property
    def size(self) -> int:
        return self.slots_end + len(self.game_features)

    @functools.cached_property
    def kept(self) -> np.ndarray:
        """Which entries of the full observation this layout has."""
        row = [name in self.slot_features for name in SLOT_FEATURES]
        return np.concatenate(
            [np.ones(GLOBALS, bool), np.tile(row, self.slots), np.ones(len(self.game_features), bool)]
        )

    @property
    def full_size(self) -> int:
        return GLOBALS + self.slots * COLUMNS + len(self.game_features)

    def column(self, observation: Any, name: str) -> np.ndarray:
        """One feature, as a view of the observation.

        Args:
            observation: shape (..., `size`): one observation or a batch.
            name: one of `global_features`, `slot_features` or `game_features`.

        Returns:
            Shape (..., `slots`) for a slot's feature, and (...) for any other.
        """
        observation = np.asarray(observation)
        if observation.shape[-1:] != (self.size,):
            raise InputError(
                f"expected observations of length {self.size}, got shape {observation.shape}; "
                "for another layout, make the policy with env="
            )
        if name in GLOBAL_FEATURES:
            return observation[..., GLOBAL_FEATURES.index(name)]
        if name in self.slot_features:
            return observation[..., GLOBALS + self.slot_features.index(name) : self.slots_end : len(self.slot_features)]
        if name in self.game_features:
            return observation[..., self.slots_end + GAME_FEATURES.index(name)]
        known = GLOBAL_FEATURES + self.slot_features + self.game_features
        raise InputError(f"this layout has no feature {name!r}; it has {known}")
