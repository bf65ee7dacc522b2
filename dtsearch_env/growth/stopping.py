"""Stopping rules: the bar that a node's priority must pass. Each is a `Part`."""

import math
from typing import Any

import numpy as np

from dtsearch_core.jit import kernel
from dtsearch_env.growth.loop import BAR
from dtsearch_env.search.parts import Part, record_of
from dtsearch_env.search.tree import ROOT

# How much more a node costs when only the result counts, as a logarithm.
MARKUP = np.dtype(
    [
        ("earliness", np.float64, 3),
        ("decided_slope", float),
        ("decided_limit", float),
        ("decided_width", float),
        ("decided_earliness", float),
        ("decided_doubt", float),
        ("tree_size", float),
    ]
)
STANDARD_MARKUP = {
    "earliness": (0.65, -0.65, 0.0),
    "decided_slope": 1.35,
    "decided_limit": 3.8,
    "decided_width": math.log(5),
    "decided_earliness": 1 / 3,
    "tree_size": 0.2,
}
_FIXED = np.dtype([("level", float)])
_FOR_WINNING = np.dtype([("level", float), ("markup", MARKUP)])
_USUAL_LOG_SIZE = math.log(100)


@kernel
def _fixed(constants: np.record, nodes: np.ndarray) -> float:
    return constants.level


class FixedBar(Part):
    hook_type, code = BAR, _fixed

    def __init__(self, level: float) -> None:
        super().__init__(record_of(_FIXED, {"level": level}))


@kernel
def _for_winning(constants: np.record, nodes: np.ndarray) -> float:
    root, markup = nodes[ROOT], constants.markup
    earliness = root.stage / 30 - 1
    log_width = markup.decided_width + markup.decided_doubt * max(nodes[root.best_child].log_doubt, -1.0)
    lead = root.best * (1 + markup.decided_earliness * earliness) * math.exp(-log_width)
    decided = min(markup.decided_slope * (math.sqrt(1 + lead * lead) - 1), markup.decided_limit)
    linear, square, cubic = markup.earliness[0], markup.earliness[1], markup.earliness[2]
    by_phase = earliness * (linear + earliness * square + (2 * earliness * earliness - 1) * cubic)
    return constants.level + (decided + by_phase + markup.tree_size * (root.log_size - _USUAL_LOG_SIZE))


class WinningBar(Part):
    """For log influence: a bar that is higher in a decided game, by phase, and in a large tree."""

    hook_type, code = BAR, _for_winning

    def __init__(self, level: float, markup: Any) -> None:
        super().__init__(record_of(_FOR_WINNING, {"level": level, "markup": record_of(MARKUP, markup)}))
