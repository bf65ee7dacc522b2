"""The constants of a search with the paper's or the blended backup.

Othello has its own. In any other game each constant is a linear function of the game's traits, with weights that
`dtsearch tune --part general` finds over a mix of games.
"""

import functools
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dtsearch_env.backups.blended import STANDARD_BLEND
from dtsearch_env.search.influence import STANDARD_INFLUENCE

SHIPPED_FILE = Path(__file__).parents[1] / "data" / "general.json"
TERMS = ("constant", "width", "noise", "contrast")
_USUAL_WIDTH, _USUAL_NOISE, _USUAL_CONTRAST = 10, 0.1, 0.7
_LEAST_TRAITS, _GREATEST_TRAITS = (3, 0.0, 0.25), (300, 0.4, 1.0)  # a little past those of the mix
_LIMITS = {
    "discount": (0.3, 1.0),
    "shrinking": (0.0, 0.6),
    "caution": (-3.0, 0.5),
    "fading": (-1.0, 0.0),
    "root_rival": (0.0, 1.0),
    **dict.fromkeys(("mean_share", "static_share"), (0.0, 0.9)),
    **dict.fromkeys(("root_slope", "lead_slope", "unseen_chance"), (0.05, math.inf)),
    **dict.fromkeys(("root_curve", "softness", "mean_reach"), (0.0, math.inf)),
}

Weights = Mapping[str, Any]  # by constant: a weight for each of `TERMS`, or a row of those for each direction


@functools.cache
def shipped_weights() -> dict[str, Weights]:
    """By the name of the backup."""
    return json.loads(SHIPPED_FILE.read_text())["weights"]


def terms_of(q_model: np.ndarray) -> np.ndarray:
    """The values of `TERMS` in a game."""
    width, noise, contrast = (q_model[name].item() for name in TERMS[1:])
    width, noise, contrast = np.clip((width, noise, contrast), _LEAST_TRAITS, _GREATEST_TRAITS)
    return np.array([1.0, math.log(width / _USUAL_WIDTH), noise - _USUAL_NOISE, math.log(contrast / _USUAL_CONTRAST)])


def general_constants(weights: Weights, q_model: np.ndarray) -> dict[str, Any]:
    terms = terms_of(q_model)
    return {name: np.clip(np.dot(row, terms), *_LIMITS.get(name, (-np.inf, np.inf))) for name, row in weights.items()}


def constants_for(q_model: np.ndarray, backup: str) -> dict[str, Any]:
    """Those of the backup, of influence and of q, for the game and the ordering of a `Calibration.model`."""
    if q_model["width"].item():
        return general_constants(shipped_weights()[backup], q_model)
    return {**STANDARD_BLEND, **STANDARD_INFLUENCE}
