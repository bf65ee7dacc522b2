"""What `dtsearch tune` fits, as one record that kernels take as `fitted`, and its file."""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from dtsearch_core.errors import StorageError
from dtsearch_core.storage import StoredArrays, StrPath, save_arrays

KIND, FORMAT_VERSION = "search model", 1
SHIPPED_FILE = Path(__file__).parents[1] / "data" / "search.npz"
INPUTS, UNITS = 40, 32
CORRECTION, LOG_ERROR = range(2)  # the network's outputs
REFERENCE_COST = 0.0003
_LARGEST = 50

_BY_DIRECTION = np.dtype((np.float64, 2))  # for RISE and FALL
CONSTANTS: list[tuple[str, Any]] = [
    ("discount", float),  # how much a term of influence counts beside the one before it
    # The doubt that influence goes by, against the network's:
    ("doubt_scale", float),
    ("doubt_shrinking", float),
    # A step from the root:
    ("root_slope", float),
    ("root_curve", float),
    ("root_best", float),
    ("root_doubt", float),
    ("root_rival", float),  # the share of the best move's doubt in that of another's gap to it
    # Each later step:
    ("lead_slope", _BY_DIRECTION),
    ("lead_shift", _BY_DIRECTION),
    ("size", _BY_DIRECTION),
    ("parent_size", _BY_DIRECTION),
    ("best", _BY_DIRECTION),
    ("best_size", _BY_DIRECTION),
    ("implausibility", _BY_DIRECTION),
    ("relative_doubt", _BY_DIRECTION),
    # A node's own promise:
    ("spread_power", float),
    ("own_doubt", float),
    ("leaf", _BY_DIRECTION),
    ("unseen", _BY_DIRECTION),
    ("unseen_chance", _BY_DIRECTION),
    ("unseen_size", _BY_DIRECTION),
    # How much dearer a node is when only the result counts:
    ("earliness", np.dtype((np.float64, 3))),
    ("decided_slope", float),
    ("decided_limit", float),
    ("decided_width", float),
    ("decided_earliness", float),
    ("decided_doubt", float),
    ("tree_size", float),
    # The logarithm of the bar at REFERENCE_COST, for each goal, and its slope in that of the cost:
    ("win_bar", float),
    ("discs_bar", float),
    ("bar_slope", float),
]
FITTED = np.dtype(
    [
        ("hidden_weights", np.float32, (INPUTS, UNITS)),
        ("hidden_biases", np.float32, (UNITS,)),
        ("output_weights", np.float32, (2, UNITS)),
        ("output_biases", np.float32, (2,)),
        *CONSTANTS,
    ],
    align=True,
)
_FIELDS = FITTED.names or ()


def save_model(path: StrPath, models: np.ndarray, about: dict[str, Any]) -> None:
    """`models` is an array of one record."""
    save_arrays(path, KIND, FORMAT_VERSION, {name: models[name][0].ravel() for name in _FIELDS}, about)


def load_model(path: StrPath) -> np.ndarray:
    """An array of one record."""
    stored, models = StoredArrays(path, KIND, FORMAT_VERSION), np.zeros(1, FITTED)
    for name in _FIELDS:
        values = stored.array(name, FITTED[name].base, (models[name].size,))
        if np.abs(values).max() > _LARGEST:
            raise StorageError(f"{path}: expected {name!r} within ±{_LARGEST:,}, found {np.abs(values).max():g}")
        models[name] = values.reshape(FITTED[name].shape)
    for name in ("discount", "bar_slope"):
        if not 0 < models[name][0] <= 4:
            raise StorageError(f"{path}: expected {name!r} above 0 and at most 4, found {models[name][0]:g}")
    return models


@functools.cache
def shipped_model() -> np.ndarray:
    return load_model(SHIPPED_FILE)
