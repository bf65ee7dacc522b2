"""Training a tree network by regression on its own searches.

A round plays episodes, and then fits three things. The root moves' means are fitted to the oracle. Each node's gain is
fitted to how far expanding it moved those means. The stopping rule is fitted to the oracle's returns.
"""

import math

import numpy as np

from agents.tree_network.network import LAYERS, SILENT, STOP_TERMS, TEMPERATURE, TreeNetwork
from dtsearch_core.storage import StoredArrays
from dtsearch_env.search.tree import NO_NODE
from train.learning.settings import Settings
from train.learning.soap import Soap
from train.learning.tree_episodes import Manner
from train.learning.tree_gradients import LOSSES, Gradients
from train.learning.tree_stopping import fit_price
from train.learning.tree_task import TreeDecisions

_SLACK = -0.7
_OVERRUN = 0.7  # so that a rule that stops later can be tried on the records
_LOSS_SHARES, _LEAST_GAIN = (1.0, 0.05, 0.05), 0.3  # the second is a share of the lowest cost
_EPOCHS, _BATCH, _LEARNING_RATE, _DECAY, _LARGEST_NORM = 1.3, 96, 0.003, 0.02, 10.0
_WARMING_UPDATES, _ANNEALING_SHARE, _LEAST_FREEDOM = 20, 2 / 3, 0.3
_FIRST_GAINS = -0.3, -3.0, -3.0  # the biases of `STEP`, `OWN` and `BELOW`
_WANDERING_STOP = {"log_size": -1.3}  # random trees of about 35 nodes at a cost of 0.01


def _stop_weights(weights: dict[str, float]) -> np.ndarray:
    return np.array([weights.get(term, 0.0) for term in STOP_TERMS], np.float32)


class TreeRegression:
    """A layer is one matrix, with its biases as the last row."""

    def __init__(self, settings: Settings, task: TreeDecisions) -> None:
        self._settings, self._task, self._layers = settings, task, {}
        rng = np.random.default_rng(settings.seed)
        for name, (inputs, units, outputs) in LAYERS.items():
            self._layers[f"{name}_hidden"] = rng.normal(0, math.sqrt(2 / inputs), (inputs + 1, units)).astype("f4")
            self._layers[f"{name}_output"] = rng.normal(0, math.sqrt(0.5 / units), (units + 1, outputs)).astype("f4")
            self._layers[f"{name}_output"][:, : SILENT[name]] = 0
        self._layers["down_output"][-1, : len(_FIRST_GAINS)] = _FIRST_GAINS
        self._stop = _stop_weights({"log_gain": 1.0})
        self._soap = Soap({name: matrix.shape for name, matrix in self._layers.items()})
        self._gradients = Gradients(_LOSS_SHARES, _LEAST_GAIN * settings.node_cost[0] / task.unit)

    def learn(self, round_number: int, rng: np.random.Generator) -> dict[str, float]:
        sample, wanders = self._task.series(rng, round_number, self._settings.episodes), round_number == 0
        network = self._network(_stop_weights(_WANDERING_STOP) if wanders else self._stop)
        records = self._task.record(network, sample, Manner(_OVERRUN, wanders, records_trees=True))
        if not wanders:
            freedom = max(self._annealing(round_number), _LEAST_FREEDOM)
            self._stop = fit_price(records, sample["cost"], self._stop, freedom, int(rng.integers(2**32)))
        losses = self._regress(records.seen, round_number, rng)
        figures = {f"{name}_loss": loss for name, loss in zip(LOSSES, losses.tolist(), strict=True)}
        return figures | {"steps_recorded": len(records.steps)}

    def _regress(self, seen: np.ndarray, round_number: int, rng: np.random.Generator) -> np.ndarray:
        starts = np.flatnonzero(seen["parent"] == NO_NODE)
        spans = np.column_stack([starts, np.append(starts[1:], len(seen))])
        order = np.concatenate([rng.permutation(len(spans)) for _ in range(math.ceil(_EPOCHS))])
        batches, losses = (
            np.array_split(order[: int(_EPOCHS * len(spans))], math.ceil(_EPOCHS * len(spans) / _BATCH)),
            [],
        )
        for update, batch in enumerate(batches):
            warmth = (round_number * len(batches) + update + 1) / _WARMING_UPDATES
            rate = _LEARNING_RATE * min(warmth, self._annealing(round_number + update / len(batches)))
            gradients, loss = self._gradients(self._weights(), seen, spans[batch])
            excess = max(math.sqrt(sum(np.square(part).sum() for part in gradients.values())) / _LARGEST_NORM, 1)
            for name, direction in self._soap.directions({at: part / excess for at, part in gradients.items()}).items():
                self._layers[name] -= rate * (direction + _DECAY * self._layers[name])
            losses.append(loss)
        return np.mean(losses, axis=0)

    def _annealing(self, rounds_done: float) -> float:
        """1 at first, and then falling to 0 at the end of the run."""
        return min((1 - rounds_done / self._settings.rounds) / _ANNEALING_SHARE, 1.0)

    def _weights(self) -> dict[str, np.ndarray]:
        weights = {"temperature": np.array([TEMPERATURE], np.float32), "slack": np.array([_SLACK], np.float32)}
        for name, matrix in self._layers.items():
            weights |= {f"{name}_weights": matrix[:-1].copy(), f"{name}_biases": matrix[-1].copy()}
        return weights

    def _network(self, stop: np.ndarray) -> TreeNetwork:
        settings, task = self._settings, self._task
        tree = settings.observation == "belief", task.search_model.name, settings.ordering, settings.q
        return TreeNetwork(self._weights() | {"stop": stop}, *tree, settings.node_cost, task.game.name)

    def scorer(self) -> TreeNetwork:
        return self._network(self._stop)

    def state(self) -> dict[str, np.ndarray]:
        own = self._layers | {"stop": self._stop}
        return {f"learner.{name}": array for name, array in own.items()} | self._soap.state()

    def restore(self, stored: StoredArrays) -> None:
        for name, array in (self._layers | {"stop": self._stop}).items():
            array[:] = stored.array(f"learner.{name}", np.float32, array.shape)
        self._soap.restore(stored)
