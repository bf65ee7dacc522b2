"""A game's traits: a few numbers that say what kind of game it is. The constants of its searches follow from them."""

import math

import numpy as np

from dtsearch_env.calibration.sampling import leading_pairs
from dtsearch_env.growth.rules import Rules

_MOST_STATES = 3_000
_USUAL_NOISE, _NOISE_DOUBT = 0.1, 0.15  # what is believed before measuring, and its standard deviation
_LEAST_CONTRAST = 0.1


def measure_traits(rules: Rules, q_model: np.ndarray, states: np.ndarray, has_priors: bool) -> dict[str, float]:
    """The fields of `Traits`, from some unfinished states given as rows, once the tables in `q_model` are fitted."""
    pairs = leading_pairs(rules, q_model, states[:: math.ceil(len(states) / _MOST_STATES)])
    if not len(pairs):
        return {}
    width = pairs["moves"].mean()
    traits = {"width": width, "ranked_width": min(2 * pairs["rank"].mean() + 1, width) if has_priors else width}
    if len(pairs := pairs[(pairs["spread"] > 0).all(axis=1)]) > 2:
        traits |= {"noise": _noise(pairs), "contrast": _contrast(pairs)}
    return {name: float(value) for name, value in traits.items()}


def _noise(pairs: np.ndarray) -> float:
    """An evaluator's noise shows as a change that the next ply takes back."""
    gains, changes, spreads = pairs["gain"], pairs["change"][:, 0], pairs["spread"][:, 0]
    taken_back = -(gains - gains.mean()) * (changes - changes.mean()) / np.mean(spreads**2)
    belief = _NOISE_DOUBT**2 / (_NOISE_DOUBT**2 + taken_back.var() / len(pairs))
    return min(max(_USUAL_NOISE + belief * (taken_back.mean() - _USUAL_NOISE), 0.0), 1.0)


def _contrast(pairs: np.ndarray) -> float:
    """How far apart two rivals move, against independent normal changes. Only that part can change a decision."""
    apart = np.abs(pairs["change"][:, 0] - pairs["change"][:, 1]).mean()
    expected = math.sqrt(2 / math.pi) * np.hypot(*pairs["spread"].T).mean()
    return min(max(apart / expected, _LEAST_CONTRAST), 1.0)
