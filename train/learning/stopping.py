"""When to stop: a bar for the predicted gain, fitted to the oracle's returns on recorded episodes.

An episode that was recorded past its end holds the return of every earlier stop, so a bar is tried without searching.
"""

import math

import numpy as np

from agents.scorer import BIAS
from dtsearch_core.jit import kernel
from dtsearch_env.meta.features import COUNT_RANGE, GLOBAL_FEATURES, GLOBALS
from dtsearch_env.search.voc import LOG_RANGE
from train.learning.evolution import evolution_strategy

# The bar is a sum of these features, each in units of about its spread.
_UNITS = {"cost": LOG_RANGE / 4, "nodes": COUNT_RANGE / 4, "empties": 2.0}
_GENERATIONS, _POPULATION = 12, 12
_SOFTNESS = 0.15  # a stop is blurred by this much, so that the fit does not chase single episodes
_RIDGE = 0.003


def fit_stopping(steps: np.ndarray, costs: np.ndarray, seed: int) -> dict[str, float]:
    """What to add to the scores, as weights by input name, so that stopping at zero returns the most."""
    columns = [GLOBAL_FEATURES.index(name) for name in _UNITS]
    centres = steps["inputs"][:, columns].mean(0, dtype=float)

    def as_weights(parameters: np.ndarray) -> np.ndarray:
        weights = np.zeros(1 + GLOBALS)
        weights[1:][columns] = slopes = parameters[1:] * list(_UNITS.values())
        weights[0] = parameters[0] - slopes @ centres
        return weights

    search = evolution_strategy(1 + len(_UNITS), 0.3, _POPULATION, seed)
    for _ in range(_GENERATIONS):
        candidates = search.ask()
        search.tell(candidates, [_RIDGE * at @ at - mean_return(steps, costs, as_weights(at)) for at in candidates])
    return dict(zip((BIAS, *GLOBAL_FEATURES), as_weights(search.mean), strict=True))


@kernel
def mean_return(steps: np.ndarray, costs: np.ndarray, weights: np.ndarray) -> float:
    total, episode, going_on, taken, first_value = 0.0, 0, 1.0, 0, 0.0
    for step in steps:
        if taken == 0:
            first_value = step.value
        ends = math.isnan(step.gain)
        if going_on > 0:
            score = step.score + weights[0]
            for feature in range(GLOBALS):
                score += weights[1 + feature] * step.inputs[feature]
            # One draw of the bar for the whole episode, uniform about zero.
            still = 0.0 if ends else min(going_on, max(0.5 + score / (4 * _SOFTNESS), 0.0))
            total += (going_on - still) * (step.value - first_value - costs[episode] * taken)
            going_on = still
        episode, going_on, taken = (episode + 1, 1.0, 0) if ends else (episode, going_on, taken + 1)
    return total / len(costs)
