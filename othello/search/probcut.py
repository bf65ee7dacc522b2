"""ProbCut (Buro, 1995): regressions that predict a deep search's value, so that unlikely lines can be left out.

There is one for each stage of the game, depth and test:

- STATIC predicts a position's value from its static value,
- SHALLOW predicts it from a search of `shallow_depth`,
- MOVE predicts a move's value, before it is made, from the position's static value and from how much less plausible
  the move is than the most plausible one.
"""

import functools
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dtsearch_core.errors import InputError, StorageError
from dtsearch_core.jit import inline_kernel
from dtsearch_core.storage import StoredArrays, StrPath, save_arrays
from othello.evaluation import MAX_VALUE

FORMAT_VERSION = 1
SHIPPED_FILE = Path(__file__).parents[1] / "data" / "probcut.npz"
STAGES = 9
FITTED_DEPTH = 8
SHALLOW_FROM_DEPTH = 3
MOVE_UP_TO_DEPTH = 4
STATIC, SHALLOW, MOVE = TESTS = range(3)
SLOPE, GAP_SLOPE, INTERCEPT, SIGMA = TERMS = range(4)  # in the evaluator's and the move generator's own units
SHAPE = (STAGES, FITTED_DEPTH, len(TESTS), len(TERMS))
LEAST_SLOPE = 0.1
_EMPTIES_PER_STAGE = 6
_LARGEST_TERM = 2**20


@dataclass(frozen=True, eq=False)
class ProbCutModel:
    """The regressions, of shape `SHAPE`, and the fingerprint of the evaluator that they describe."""

    lines: np.ndarray
    fingerprint: str | None

    @staticmethod
    @functools.cache
    def shipped() -> "ProbCutModel":
        return ProbCutModel.load(SHIPPED_FILE)

    @classmethod
    def load(cls, path: StrPath) -> "ProbCutModel":
        stored = StoredArrays(path, "probcut", FORMAT_VERSION)
        lines = stored.array("lines", np.float32, SHAPE)
        if lines[..., SLOPE].min() < LEAST_SLOPE or lines[..., SIGMA].min() < 0 or abs(lines).max() > _LARGEST_TERM:
            raise StorageError(f"{path}: expected rising regression lines of a sensible size, found others")
        return cls(lines, stored.about.get("evaluator"))

    @classmethod
    def of(cls, source: "ProbCutModel | StrPath | None") -> "ProbCutModel":
        """The model that a `model=` argument names: None for the shipped one, or a file."""
        if not isinstance(source, ProbCutModel | str | os.PathLike | None):
            raise InputError(f"model must be a ProbCutModel or its file, got {source!r}")
        return source if isinstance(source, ProbCutModel) else cls.shipped() if source is None else cls.load(source)

    def save(self, path: StrPath, about: dict[str, Any] | None = None) -> None:
        about = {**(about or {}), "evaluator": self.fingerprint}
        save_arrays(path, "probcut", FORMAT_VERSION, {"lines": self.lines}, about)


@inline_kernel
def stage_of(empties: int) -> int:
    return min(max(empties - 1, 0) // _EMPTIES_PER_STAGE, STAGES - 1)


@inline_kernel
def shallow_depth(depth: int) -> int:
    """About half the depth, with the same side moving last."""
    return 2 * (depth // 4) + depth % 2


@inline_kernel
def depth_row(depth: int) -> int:
    """The index of a depth's regressions. Past those fitted, the deepest with the same side moving last stands in."""
    return (depth if depth <= FITTED_DEPTH else FITTED_DEPTH - (depth - FITTED_DEPTH) % 2) - 1


@inline_kernel
def predict(line: np.ndarray, value: int, gap: int, sigmas: float) -> int:
    """The deep value that is `sigmas` standard deviations above what `line` expects."""
    expected = line[SLOPE] * value + line[GAP_SLOPE] * gap + line[INTERCEPT]
    return min(max(math.floor(expected + sigmas * line[SIGMA]), -MAX_VALUE), MAX_VALUE)


@inline_kernel
def shallow_value_for(line: np.ndarray, deep_value: int, sigmas: float) -> int:
    """The shallow value from which `line` expects `sigmas` standard deviations more than `deep_value`."""
    return math.floor((deep_value + sigmas * line[SIGMA] - line[INTERCEPT]) / line[SLOPE])
