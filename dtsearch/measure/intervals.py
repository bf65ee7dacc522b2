"""95% intervals, as [low, high], over independent units: positions, or pairs of games."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from dtsearch_core.errors import InputError

_UPPER_TAIL = 0.975


def mean_interval(samples: ArrayLike) -> list[float] | None:
    """Student's interval for the mean. One sample gives none. For a paired comparison, pass the differences."""
    values = _finite(samples)
    if len(values) < 2:
        return None
    half = stdtrit(len(values) - 1, _UPPER_TAIL) * values.std(ddof=1) / math.sqrt(len(values))
    return [float(values.mean() - half), float(values.mean() + half)]


def ratio_interval(numerators: ArrayLike, denominators: ArrayLike) -> list[float] | None:
    """For one total over another on the same units, such as two players' nodes. A total of zero gives none.

    It is the delta method on the logarithm, so it stays positive, and swapping the two inverts it.
    """
    above, below = _finite(numerators), _finite(denominators)
    if len(above) != len(below) or (above < 0).any() or (below < 0).any():
        raise InputError("a ratio needs two samples of the same length, with no negative value")
    if not (above.any() and below.any()):
        return None
    spread = mean_interval(above / above.mean() - below / below.mean())
    return spread and [float(above.sum() / below.sum()) * math.exp(end) for end in spread]


def score_interval(scores: ArrayLike) -> list[float]:
    """For the mean of pairs' scores, each from 0 to 1.

    It is Wilson's interval, which stays within 0 and 1 and has a width even after a clean sweep, with the variance
    p(1 - p) scaled to what the pairs show. That scale is 1 if every pair is won or lost whole, and about a half if a
    pair's games are independent. One imagined pair at each extreme keeps a few like results from passing for certainty.
    """
    values = _finite(scores)
    if not len(values) or values.min() < 0 or values.max() > 1:
        raise InputError("a score's interval needs one or more scores, each from 0 to 1")
    padded = np.append(values, [0.0, 1.0])
    scale = padded.var() / (padded.mean() * (1 - padded.mean()))
    score, weight = float(values.mean()), float(ndtri(_UPPER_TAIL) ** 2 * scale / len(values))
    centre = (score + weight / 2) / (1 + weight)
    half = math.sqrt(weight * score * (1 - score) + weight**2 / 4) / (1 + weight)
    return [max(0.0, min(centre - half, score)), min(1.0, max(centre + half, score))]


def format_interval(interval: list[float] | None, style: str = "+.3f") -> str:
    return "none" if interval is None else f"[{interval[0]:{style}}, {interval[1]:{style}}]"


def format_mean(samples: np.ndarray, style: str = "+.3f") -> str:
    return f"{samples.mean():{style}} {format_interval(mean_interval(samples), style)}"


def _finite(samples: ArrayLike) -> np.ndarray:
    values = np.asarray(samples, np.float64)
    if values.ndim != 1 or not np.isfinite(values).all():
        raise InputError("an interval needs a flat list of finite numbers")
    return values
