"""Star1 (Ballard, 1983): pruning at a chance node, from bounds on what its unseen outcomes can be worth."""

import numpy as np

from dtsearch_core.jit import inline_kernel

# Rolls take no depth, so a run of them, as when a tie is rolled again, is cut once it is less likely than this.
LEAST_LIKELY_RUN = 1e-3
_MOST_LIKELY_ROLL = 0.9  # as counted, so that a run of certain ones ends too


@inline_kernel
def run_after(run: float, probability: float) -> float:
    """How likely a run of rolls is, with one more."""
    return run * min(probability, _MOST_LIKELY_ROLL)


@inline_kernel
def player_bounds(bounds: tuple[float, float], player: int) -> tuple[float, float]:
    """A player's least and greatest value, from player 0's."""
    return (-bounds[1], -bounds[0]) if player else bounds


@inline_kernel
def value_bounds(total: float, unseen: float, bounds: tuple[float, float]) -> tuple[float, float]:
    """Of a chance node whose seen outcomes sum to `total`, with that much probability unseen."""
    return (total + unseen * bounds[0], total + unseen * bounds[1]) if unseen > 0 else (total, total)


@inline_kernel
def outcome_window(window: tuple[float, float], probability: float, rest: tuple[float, float]) -> tuple[float, float]:
    """Where one outcome must lie for the node to lie in `window`, given `value_bounds` of the other outcomes."""
    low = (window[0] - rest[1]) / probability if np.isfinite(window[0]) else -np.inf
    high = (window[1] - rest[0]) / probability if np.isfinite(window[1]) else np.inf
    return low, high


@inline_kernel
def child_window(sign: int, window: tuple[float, float]) -> tuple[float, float]:
    return window if sign > 0 else (-window[1], -window[0])
