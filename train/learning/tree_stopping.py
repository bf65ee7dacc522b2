"""A tree network's stopping rule, fitted to the oracle's returns on episodes that were recorded past their end."""

import math

import numpy as np

from dtsearch_core.jit import kernel
from train.learning.evolution import evolution_strategy
from train.learning.tree_task import Records

_GENERATIONS, _POPULATION, _FIRST_STEP = 12, 12, 0.15
_BLUR = 0.4  # of the logarithm of the cost, so that the fit does not chase single episodes
_RIDGE = 500  # divided by the episodes: the pull towards the last round's rule
_LEAST_SPREAD = 0.05


def fit_price(records: Records, costs: np.ndarray, weights: np.ndarray, freedom: float, seed: int) -> np.ndarray:
    """New weights of `STOP_TERMS`, the nearer to these the lower `freedom` is. `costs` are in tree units."""
    terms, costs = records.steps["terms"][np.maximum(records.ends - 2, 0)].astype(float), np.ascontiguousarray(costs)
    terms = terms[np.diff(records.ends, prepend=0) > 1]  # just before the end, where a solved tree has no gain
    if not len(terms):
        return weights
    centres, spreads = terms.mean(0), terms.std(0) + _LEAST_SPREAD

    def moved(by: np.ndarray) -> np.ndarray:
        slopes = by[1:] / spreads[1:]
        return weights + np.append(by[0] - slopes @ centres[1:], slopes)

    def loss(by: np.ndarray) -> float:
        return _RIDGE / (freedom * len(costs)) * by @ by - mean_return(
            records.steps, records.ends, costs, moved(by), _BLUR
        )

    search = evolution_strategy(len(weights), _FIRST_STEP, _POPULATION, seed)
    for _ in range(_GENERATIONS):
        candidates = search.ask()
        search.tell(candidates, list(map(loss, candidates)))
    return moved(search.mean).astype(np.float32)


@kernel
def mean_return(steps: np.ndarray, ends: np.ndarray, costs: np.ndarray, weights: np.ndarray, blur: float) -> float:
    """By the soft choice of move. Each episode's bar is drawn once, uniformly within `blur` of its log cost."""
    total, start = 0.0, 0
    for episode in range(len(ends)):
        lowest, log_cost = np.inf, math.log(costs[episode])
        total += steps[start].soft_value
        for step in range(start, ends[episode] - 1):
            price = 0.0
            for place in range(len(weights)):
                price += weights[place] * steps[step].terms[place]
            lowest = min(lowest, price)
            if (lowest - log_cost) / blur <= -1:
                break
            going_on = min(0.5 + 0.5 * (lowest - log_cost) / blur, 1.0)
            total += going_on * (steps[step + 1].soft_value - steps[step].soft_value - costs[episode])
        start = ends[episode]
    return total / len(ends)
