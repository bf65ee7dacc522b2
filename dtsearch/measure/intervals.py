"""95% intervals, as [low, high], over independent units: positions, or pairs of games."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from dtsearch_core.errors import InputError

_UPPER_TAIL = 0.975
_RESAMPLES, _DRAWS_AT_ONCE = 1_999, 2**20


def mean_interval(samples: ArrayLike) -> list[float] | None:
    """Student's interval for the mean. One sample gives none. For a paired comparison, pass the differences."""
    values = _finite(samples)
    if len(values) < 2:
        return None
    half = stdtrit(len(values) - 1, _UPPER_TAIL) * values.std(ddof=1) / math.sqrt(len(values))
    return [float(values.mean() - half), float(values.mean() + half)]


def runs_interval(scores: ArrayLike, less: ArrayLike | None = None) -> list[float] | None:
    """For a method's mean over both its training runs and the positions. One run gives `mean_interval`.

    It is the percentile bootstrap over runs and tasks of Agarwal et al. (2021, the rliable paper), with positions as
    the tasks. A run is drawn whole, as one model meets every position. With few runs that bootstrap is far too narrow,
    so `_run_effects` first scales the runs' spread by Student's t.

    Args:
        scores: shape (runs, positions).
        less: another method's scores on the same positions, shape (its runs, positions), for the difference.
    """
    tables = [_table(table) for table in (scores, less) if table is not None]
    by_position = tables[0].mean(axis=0) - (0 if less is None else tables[1].mean(axis=0))
    effects = [sign * _run_effects(table) for sign, table in zip((1, -1), tables, strict=False) if len(table) > 1]
    if len(by_position) < 2 or not any(map(np.any, effects)):
        return mean_interval(by_position)
    from scipy.stats import bootstrap  # slow to import

    ends = bootstrap(
        (by_position, *effects),
        lambda *samples, axis: sum(sample.mean(axis) for sample in samples),
        n_resamples=_RESAMPLES,
        batch=max(_DRAWS_AT_ONCE // len(by_position), 1),
        method="percentile",
        random_state=np.random.default_rng(0),
    ).confidence_interval
    return [float(ends.low), float(ends.high)]


def _run_effects(table: np.ndarray) -> np.ndarray:
    """Each run's distance from the mean, scaled so that a bootstrap of them is as wide as Student's interval.

    What the luck of the positions explains of their spread is taken out, as the positions' own bootstrap counts it.
    """
    runs, positions = table.shape
    deviations = table - table.mean(axis=0)
    effects = deviations.mean(axis=1)
    if positions < 2 or not effects.var():
        return np.zeros(runs)
    own_share = max(1 - deviations.var(axis=1, ddof=1).mean() / positions / effects.var(), 0)
    return effects * math.sqrt(own_share * runs / (runs - 1)) * stdtrit(runs - 1, _UPPER_TAIL) / ndtri(_UPPER_TAIL)


def ratio_interval(numerators: ArrayLike, denominators: ArrayLike) -> list[float] | None:
    """For one total over another on the same units, such as two players' nodes. A total of zero gives none.

    It is the delta method on the logarithm, so it stays positive, and swapping the two inverts it. Each may
    also have a row for each training run, as in `runs_interval`.
    """
    above, below = _table(numerators), _table(denominators)
    if above.shape != below.shape or (above < 0).any() or (below < 0).any():
        raise InputError("a ratio needs two samples of the same length, with no negative value")
    if not (above.any() and below.any()):
        return None
    spread = runs_interval(above / above.mean() - below / below.mean())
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


def _table(samples: ArrayLike) -> np.ndarray:
    """Shape (runs, units). A flat list is one run."""
    values = np.asarray(samples, np.float64)
    return np.array([_finite(run) for run in (values if values.ndim == 2 and len(values) else [values])])


def _finite(samples: ArrayLike) -> np.ndarray:
    values = np.asarray(samples, np.float64)
    if values.ndim != 1 or not np.isfinite(values).all():
        raise InputError("an interval needs a flat list of finite numbers")
    return values
