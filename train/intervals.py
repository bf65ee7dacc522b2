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
