"""95% intervals over independent units."""

import numpy as np
from scipy.special import stdtrit


def mean_interval(samples: np.ndarray) -> list[float] | None:
    """Student's interval for the mean, as [low, high]. One sample gives none."""
    if len(samples) < 2:
        return None
    half = stdtrit(len(samples) - 1, 0.975) * samples.std(ddof=1) / np.sqrt(len(samples))
    return [float(samples.mean() - half), float(samples.mean() + half)]


def format_interval(interval: list[float] | None, style: str = "+.3f") -> str:
    return "none" if interval is None else f"[{interval[0]:{style}}, {interval[1]:{style}}]"


def score_interval(scores: np.ndarray) -> list[float]:
    """For the mean of scores between 0 and 1. One extra 0 and one extra 1 keep a clean sweep from looking certain."""
    padded = np.append(scores, [0.0, 1.0])
    low, high = mean_interval(padded) or (0.0, 1.0)
    return [max(0.0, min(low, float(scores.mean()))), min(1.0, max(high, float(scores.mean())))]
