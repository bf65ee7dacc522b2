"""Learning the value of computation by regression, as the paper's last paragraph proposes.

Each round records the gain that followed computations in the learner's own trees, and fits the logarithm of its mean.
The policy takes the computation with the highest predicted gain, and stops when that falls below a bar.
"""

import math

import numpy as np
import torch

from agents.scorer import BIAS, Scorer, input_names
from agents.slot_policy import ScorerModule
from dtsearch_core.storage import StoredArrays
from dtsearch_env.meta.features import COUNT_RANGE, GLOBAL_FEATURES, SLOT_FEATURES
from dtsearch_env.search.voc import LOG_RANGE, NEGLIGIBLE
from train.learning.experience import record
from train.learning.learner import restore_torch_state, torch_state
from train.learning.settings import Settings
from train.learning.stopping import fit_stopping
from train.learning.tasks import Decisions

UNITS = 31
_EXPLORATION = 0.3
_OVERRUN = 0.7  # how far below its bar the policy is recorded, so that a lower bar can be tried
_EXPLORING_SHARE = 3  # one episode in this many explores and trains the regression, and the others fit the bar
_BATCH, _UPDATES, _LEARNING_RATE = 2048, 3_000, 0.01
_ABOUT_COST = ("cost", "surplus")  # a gain does not depend on these


class GainRegression:
    def __init__(self, settings: Settings, task: Decisions) -> None:
        self._settings, self._task, self._names = settings, task, input_names(settings.layout)
        self._columns = [(GLOBAL_FEATURES + SLOT_FEATURES).index(name) for name in self._names[1:]]
        self._module = ScorerModule(len(self._columns), UNITS)
        self._adam = torch.optim.Adam(self._module.parameters())
        self._bar = self._by_input({BIAS: -math.log(NEGLIGIBLE), "cost": -LOG_RANGE})  # at first, the cost itself

    def _by_input(self, weights: dict[str, float]) -> np.ndarray:
        return np.array([weights.get(name, 0.0) for name in self._names], np.float32)

    def learn(self, round_number: int, rng: np.random.Generator) -> dict[str, float]:
        sample = self._task.sample(rng, self._settings.episodes)
        exploring, greedy = np.split(sample, [max(len(sample) // _EXPLORING_SHARE, 1)])
        if not self._adam.state:  # nothing has been learned yet
            steps = record(self._task, self._random_policy(), exploring, 0.0, 1.0)
        else:
            steps = record(self._task, self.scorer(), exploring, -_OVERRUN, _EXPLORATION)
        steps = steps[~np.isnan(steps["gain"])]
        loss = self._regress(steps, rng) if len(steps) > 1 else math.nan
        steps = record(self._task, self.scorer(), greedy, -_OVERRUN, 0.0)
        self._bar += self._by_input(fit_stopping(steps, np.ascontiguousarray(greedy["cost"]), int(rng.integers(2**32))))
        return {"loss": loss, "steps_recorded": len(steps)}

    def _random_policy(self) -> Scorer:
        """It stops at a size that grows as nodes get cheaper: 100 at a cost of 0.01."""
        bar = {BIAS: math.log(10) - math.log(NEGLIGIBLE) / 2, "cost": -LOG_RANGE / 2, "nodes": -COUNT_RANGE}
        return Scorer.from_terms(self._settings.layout, (1.0, bar))

    def _regress(self, steps: np.ndarray, rng: np.random.Generator) -> float:
        """Poisson regression, which fits the mean of gains that are mostly near zero."""
        inputs, gains = torch.tensor(steps["inputs"][:, self._columns]), torch.tensor(steps["gain"].copy())
        inputs[:, [name in _ABOUT_COST for name in self._names[1:]]] = 0
        mean_gain = max(float(gains.mean()), NEGLIGIBLE)
        if not self._adam.state:
            self._module.standardise(inputs)
            torch.nn.init.constant_(self._module.direct.bias, math.log(mean_gain))
        updates, losses = min(_UPDATES, len(gains) // 20 + 1), []
        for update in range(updates):
            batch = torch.tensor(rng.integers(len(gains), size=_BATCH))
            self._adam.param_groups[0]["lr"] = _LEARNING_RATE * (1 - update / updates)
            log_gains = self._module(inputs[batch])
            # Weighted so that the small gains of a large tree count too; the fit stays the mean.
            weights = torch.exp(-0.5 * (log_gains.detach() - math.log(mean_gain)).clamp(-3, 6)) / mean_gain
            loss = (weights * (log_gains.clamp(max=10).exp() - gains[batch] * log_gains)).mean()
            self._adam.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(self._module.parameters(), 5.0)
            self._adam.step()
            losses.append(loss.item())
        return float(np.mean(losses[-100:]))

    def scorer(self) -> Scorer:
        weights, outputs = self._module.export()
        weights[:, 0] += self._bar
        return Scorer(self._settings.layout, weights, outputs, **self._settings.scorer_options)

    def state(self) -> dict[str, np.ndarray]:
        return torch_state(self._module, self._adam) | {"bar": self._bar}

    def restore(self, stored: StoredArrays) -> None:
        restore_torch_state(self._module, self._adam, stored)
        self._bar = stored.array("bar", np.float32, self._bar.shape).copy()
