"""Bayesian metalevel policy search, after Callaway, Gul, Krueger, Griffiths and Lieder (2018).

The value of a computation is taken to be a weighted sum of myopic VOC, influence and the value of perfect information,
less a price. CMA-ES finds the weights. A generation's candidates all meet the same episodes.
"""

import math

import numpy as np

from agents.scorer import BIAS, Scorer
from dtsearch_core.storage import StoredArrays
from dtsearch_env.meta.features import COUNT_RANGE
from train.learning.analytic import unscaled
from train.learning.evolution import evolution_strategy
from train.learning.settings import GAME, Settings
from train.learning.tasks import Decisions, Games

POPULATION = 8
_PARAMETERS = 6
_FIRST_STEP = 0.7
_CLEAR_WIN = 8.0  # discs. A squashed disc difference ranks candidates on fewer games than the result would take.


class PolicySearch:
    def __init__(self, settings: Settings, task: Decisions | Games) -> None:
        self._settings, self._task = settings, task
        self._search = evolution_strategy(_PARAMETERS, _FIRST_STEP, POPULATION, settings.seed)
        self._losses: list[list[float]] = []

    def learn(self, round_number: int, rng: np.random.Generator) -> dict[str, float]:
        sample, candidates = self._task.sample(rng, self._settings.episodes), self._search.ask()
        self._losses.append([-self._fitness(self._scorer_at(candidate), sample) for candidate in candidates])
        self._search.tell(candidates, self._losses[-1])
        return {"fitness": -float(np.mean(self._losses[-1])), "step_size": self._search.sigma}

    def _fitness(self, scorer: Scorer, sample: np.ndarray) -> float:
        if isinstance(self._task, Games):
            return float(np.tanh(self._task.returns(scorer, sample, "discs") / _CLEAR_WIN).mean())
        return float(self._task.returns(scorer, sample).mean())

    def scorer(self) -> Scorer:
        return self._scorer_at(self._search.mean)

    def _scorer_at(self, parameters: np.ndarray) -> Scorer:
        """At the origin the three features count alike, with perfect information spread over 100 times the tree."""
        voc, influence, information, by_size, by_phase, by_lead = parameters
        third = math.log(1 / 3)
        gains = (
            unscaled("benefit", third + voc),
            unscaled("influence", third + influence),
            unscaled("information", third + information - math.log(100)) | {"nodes": -COUNT_RANGE},
        )
        price = self._plain_price()
        # Centred on a tree of 100 nodes in mid-game, so that these leave the general level alone.
        price[BIAS] -= by_size / 4 * math.log(100) + by_phase / 2
        price |= {"nodes": by_size / 4 * COUNT_RANGE, "empties": by_phase}
        slope = 2 * by_lead + 2 * (self._settings.env == GAME)
        prices = [(-0.5, price | {"best_value": side * slope}) for side in (1, -1)]  # their sum is a cosh
        terms = (0.0, {}), *((1.0, gain) for gain in gains), *prices
        return Scorer.from_terms(self._settings.layout, *terms, exponential=True, **self._settings.scorer_options)

    def _plain_price(self) -> dict[str, float]:
        """The node cost, or in a game a price that rises as the budget for each move falls."""
        if self._settings.env == GAME:
            return {BIAS: math.log(0.05), "budget_a_move": -COUNT_RANGE}
        return unscaled("cost")

    def state(self) -> dict[str, np.ndarray]:
        return {"losses": np.array(self._losses)}

    def restore(self, stored: StoredArrays) -> None:
        self._losses = stored.array("losses", np.float64, (None, POPULATION)).tolist()
        for losses in self._losses:
            self._search.tell(self._search.ask(), losses)
