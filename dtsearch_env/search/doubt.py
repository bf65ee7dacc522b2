"""How far a node's value may yet move: its spread as a leaf, shrinking as its subtree grows."""

import math
from pathlib import Path

import numpy as np

from dtsearch_core.jit import inline_kernel
from dtsearch_env.search.backup import standard_backup

_SHRINKING = 0.22
_TABLED = 4096
_LOG_SIZE = np.log(np.maximum(np.arange(_TABLED), 1)).astype(np.float32)
# size ** _SHRINKING, stored because seeded episodes rest on its last bits, and NumPy's float32 exp varies by platform.
_SHRUNK_BY = np.load(Path(__file__).parents[1] / "data" / "shrinking.npy")
SETTLED = 1000.0  # the sharpness of an exact value
_BEND = 4 * math.log(2)


@inline_kernel
def log_logistic(x: float) -> float:
    """log(1 / (1 + exp(-x))) to within 0.08, as a parabola between two straight lines."""
    near = max(_BEND - abs(x), 0.0)
    return min(x, 0.0) - near * near * (0.25 / _BEND)


@inline_kernel
def log_size(node: np.record) -> float:
    return _LOG_SIZE[np.uint32(node.size)] if node.size < _TABLED else math.log(node.size)


@inline_kernel
def shrink_doubt(node: np.record) -> None:
    """Set a node's sharpness from the size of its subtree."""
    shrunk_by = _SHRUNK_BY[np.uint32(node.size)] if node.size < _TABLED else node.size**_SHRINKING
    node.sharpness, node.log_size = SETTLED if node.solved else shrunk_by / node.spread, log_size(node)


@inline_kernel
def perfect_information(node: np.record, gap: float) -> float:
    """The value of learning all about a top-level move that is `gap` from its rival, if its change is normal."""
    return 0.0 if node.solved else standard_backup(1, -gap * node.sharpness)[0] / node.sharpness
