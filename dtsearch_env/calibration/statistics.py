"""`Calibration`: what has been measured about an evaluator's successors, and its file."""

import functools
import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dtsearch_core.errors import InputError, StorageError, check_choice
from dtsearch_core.storage import StoredArrays, StrPath, save_arrays
from dtsearch_env.calibration.model import (
    MIN_SPREAD,
    MODEL,
    ORDERINGS,
    Q_MODELS,
    RANKED_DRAWS,
    REGRESSION_SHAPE,
    TABLE_SHAPE,
)
from dtsearch_env.search.normal_tables import MAX_DRAWS

FORMAT_VERSION = 1
SHIPPED_FILE = Path(__file__).parents[1] / "data" / "calibration.npz"
REGRESSIONS_SHAPE = (len(ORDERINGS), len(Q_MODELS), *REGRESSION_SHAPE)
_SHAPES = {"offset": TABLE_SHAPE, "spread": TABLE_SHAPE, "regressions": REGRESSIONS_SHAPE}
_LARGEST = 10_000


@dataclass(frozen=True, eq=False)
class Calibration:
    """`dtsearch_env.calibrate(evaluator)` measures one.

    `offset` and `spread` are the mean and standard deviation of the best successor's value less the static value, by
    empty squares and successor count. `regressions` refine q, for each ordering and model of q.
    """

    offset: np.ndarray
    spread: np.ndarray
    regressions: np.ndarray
    evaluator_fingerprint: str | None = None

    def __post_init__(self) -> None:
        for name, shape in _SHAPES.items():
            table = getattr(self, name)
            if np.shape(table) != shape or not (np.abs(table) < _LARGEST).all():
                raise InputError(f"a calibration's {name} must have shape {shape} and values within ±{_LARGEST:,}")
        if np.min(self.spread) < MIN_SPREAD / 2:
            raise InputError(f"a calibration's spread must be at least {MIN_SPREAD / 2}")

    @property
    def fingerprint(self) -> str:
        """Names these tables."""
        return hashlib.sha256(b"".join(np.float32(getattr(self, name)).tobytes() for name in _SHAPES)).hexdigest()[:16]

    @staticmethod
    @functools.cache
    def shipped() -> "Calibration":
        return Calibration.load(SHIPPED_FILE)

    @classmethod
    def load(cls, path: StrPath) -> "Calibration":
        stored = StoredArrays(path, "calibration", FORMAT_VERSION)
        offset, spread, regressions = (stored.array(name, np.float32, shape) for name, shape in _SHAPES.items())
        try:
            return cls(offset, spread, regressions, stored.about.get("evaluator"))
        except InputError as error:
            raise StorageError(f"{path}: {error}") from None

    def save(self, path: StrPath, about: dict[str, Any] | None = None) -> None:
        arrays = {name: np.asarray(getattr(self, name), np.float32) for name in _SHAPES}
        save_arrays(
            path, "calibration", FORMAT_VERSION, arrays, {"evaluator": self.evaluator_fingerprint, **(about or {})}
        )

    def model(self, ordering: str = "random", q: str = "paper") -> np.ndarray:
        """An array of one record, which kernels take as `model`."""
        plausible = check_choice("ordering", ordering, ORDERINGS) == "plausible"
        check_choice("q", q, Q_MODELS)
        model = np.zeros(1, MODEL)
        model["offset"], model["spread"] = self.offset, self.spread
        model["regression"] = self.regressions[ORDERINGS.index(ordering), Q_MODELS.index(q)]
        model["plausible"], model["refits"], model["rich"] = plausible, plausible or q != "paper", q == "rich"
        model["max_draws"] = RANKED_DRAWS if plausible else MAX_DRAWS
        return model
