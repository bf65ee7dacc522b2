"""The analytic meta-policies written as scorers, so that the learners' compiled episodes can run them."""

import dataclasses
import math

from agents.scorer import BIAS, Scorer
from dtsearch_env.growth.priorities import VOC_SHARE
from dtsearch_env.search.voc import LOG_RANGE, NEGLIGIBLE, log_scale
from train.learning.settings import GAME, Settings

GAME_COST = 0.0001  # where the environment has no cost of its own


def unscaled(feature: str, log_factor: float = 0.0) -> dict[str, float]:
    """The weights of an exponential unit that undoes a feature's log scale, to give it in tree units."""
    return {BIAS: math.log(NEGLIGIBLE) + log_factor, feature: LOG_RANGE}


def analytic_scorer(name: str, settings: Settings, cost: float | None = None) -> Scorer:
    """`mgss2` or `mgssx`, at a fixed cost in the game's units, or at each episode's."""
    layout, options = dataclasses.replace(settings.layout, raw=False), settings.scorer_options
    if cost is None and settings.env == GAME:
        cost = GAME_COST
    elif cost is not None:
        cost /= settings.unit  # features are in tree units
    if name == "mgss2":
        price = {"cost": -1.0} if cost is None else {BIAS: -log_scale(cost)}
        return Scorer.from_terms(layout, (1.0, {"benefit": 1.0} | price), **options)
    price = unscaled("cost") if cost is None else {BIAS: math.log(cost + NEGLIGIBLE)}
    terms = (1.0, unscaled("influence")), (VOC_SHARE, unscaled("benefit")), (-1.0, price)
    return Scorer.from_terms(layout, (1.0, {BIAS: -VOC_SHARE * NEGLIGIBLE}), *terms, exponential=True, **options)
