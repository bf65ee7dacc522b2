"""How far a node's value may yet move: its spread as a leaf, shrinking as its subtree grows."""

import math
from pathlib import Path

import numpy as np

from dtsearch_core.jit import inline_kernel
from dtsearch_env.search.backup import standard_backup

STANDARD_SHRINKING = 0.22
_TABLED = 4096
LOG_COUNT = np.log(np.maximum(np.arange(_TABLED), 1)).astype(np.float32)
# size ** 0.22, stored because seeded episodes rest on its last bits, and NumPy's float32 exp varies by platform.
_SHRUNK_BY = np.load(Path(__file__).parents[1] / "data" / "shrinking.npy")
# Doubt shrinks as a subtree's size to the power `shrinking`.
DOUBT = np.dtype([("shrinking", float), ("shrunk_by", np.float32, _TABLED)])
SETTLED = 1000.0  # the sharpness of an exact value
_BEND = 4 * math.log(2)


def doubt_record(shrinking: float) -> np.ndarray:
    """An array of one `DOUBT`."""
    return np.array(
        [(shrinking, _SHRUNK_BY if shrinking == STANDARD_SHRINKING else np.exp(shrinking * LOG_COUNT))], DOUBT
    )


@inline_kernel
def log_logistic(x: float) -> float:
    """log(1 / (1 + exp(-x))) to within 0.08, as a parabola between two straight lines."""
    near = max(_BEND - abs(x), 0.0)
    return min(x, 0.0) - near * near * (0.25 / _BEND)


@inline_kernel
def log_size(node: np.record) -> float:
    return LOG_COUNT[np.uint32(node.size)] if node.size < _TABLED else math.log(node.size)


@inline_kernel
def shrink_doubt(doubt: np.record, node: np.record) -> None:
    """Set a node's sharpness from the size of its subtree."""
    shrunk_by = doubt.shrunk_by[np.uint32(node.size)] if node.size < _TABLED else node.size**doubt.shrinking
    node.sharpness, node.log_size = SETTLED if node.solved else shrunk_by / node.spread, log_size(node)


@inline_kernel
def perfect_information(node: np.record, gap: float) -> float:
    """The value of learning all about a top-level move that is `gap` from its rival, if its change is normal."""
    return 0.0 if node.solved else standard_backup(1, -gap * node.sharpness)[0] / node.sharpness
