"""The position bank of any game but Othello, as a file: each state's text, its split, and its moves' values."""

import functools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dtsearch_core.errors import StorageError
from dtsearch_core.storage import StoredArrays, StrPath, save_arrays

FILE_KIND, FORMAT_VERSION = "game bank", 1
_STEPS_A_SCALE = 64  # values are rounded to this share of the game's scale, or finer


def save_bank(
    path: StrPath,
    texts: Sequence[str],
    labels: Sequence[Sequence[float]],
    is_test: Sequence[bool],
    scale: float,
    about: dict[str, Any],
) -> None:
    """`texts` are from `Game.format`, and `labels` from `Oracle.move_values`. `scale` is the game's."""
    step = 2.0 ** math.floor(math.log2(scale / _STEPS_A_SCALE))
    arrays = {
        "texts": np.frombuffer("\n".join(texts).encode(), np.uint8),
        "is_test": np.array(is_test, bool),
        "moves": np.array([len(row) for row in labels], np.int16),
        "values": np.rint(np.concatenate(labels) / step).astype(np.int32),
        "step": np.array([step]),
    }
    save_arrays(path, FILE_KIND, FORMAT_VERSION, arrays, about)


def load_split(path: Path, split: str) -> tuple[list[str], list[np.ndarray]]:
    """The texts and the labels of the "train" or the "test" split."""
    texts, labels, is_test = _load(path, path.stat().st_mtime_ns)
    chosen = np.flatnonzero(is_test == (split == "test"))
    return [texts[index] for index in chosen], [labels[index] for index in chosen]


@functools.lru_cache(maxsize=4)
def _load(path: Path, modified: int) -> tuple[list[str], list[np.ndarray], np.ndarray]:
    stored = StoredArrays(path, FILE_KIND, FORMAT_VERSION)
    texts = stored.array("texts", np.uint8, (None,)).tobytes().decode(errors="replace").split("\n")
    is_test, moves = stored.array("is_test", bool, (len(texts),)), stored.array("moves", np.int16, (len(texts),))
    if moves.min() < 2:
        raise StorageError(f"{path}: expected two or more moves in each position, found {moves.min()}")
    values = stored.array("values", np.int32, (int(moves.sum()),)) * stored.array("step", np.float64, (1,))
    return texts, np.split(values.astype(np.float32), np.cumsum(moves)[:-1]), is_test
