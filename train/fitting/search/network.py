"""Fitting the backup's network to the differences between labelled siblings.

A node's inputs depend on what the network made of its children, so each batch of subtrees is backed up anew with the
weights of the moment. Otherwise every level would add the same correction again.
"""

from collections.abc import Callable

import numpy as np
import torch

from dtsearch_core.jit import kernel
from dtsearch_core.jit.machine import as_int
from dtsearch_env.backups.fitted import CORRECTION, INPUTS, LOG_ERROR, NETWORK, UNITS, back_up_node, read_inputs
from dtsearch_env.search.parts import record_of
from dtsearch_env.search.tree import ROOT
from train.fitting.search.siblings import Siblings

_BATCH, _EPOCHS = 512, 16
_LEARNING_RATE, _WEIGHT_DECAY = 0.012, 0.05
_OUTLIER = 2.5  # standard deviations, past which an error counts linearly
_LEAST_VARIANCE = 0.1
_STANDARDISING_PAIRS = 4_096


def steps_for(siblings: Siblings) -> int:
    return max(_EPOCHS * len(siblings.labels) // 2 // _BATCH, _EPOCHS)


def fit_network(
    models: np.ndarray, siblings: Siblings, steps: int, rng: np.random.Generator, done: Callable[[int], None]
) -> None:
    """Replace the network in an array of one record."""
    torch.set_num_threads(1)  # the network is too small to gain from more
    pairs = len(siblings.labels) // 2
    network = _Network(_inputs(models, siblings, rng.integers(pairs, size=_STANDARDISING_PAIRS))[0], rng)
    optimiser = torch.optim.AdamW(network.weights, weight_decay=_WEIGHT_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _LEARNING_RATE, total_steps=steps)
    for _ in range(steps):
        network.write_to(models)
        optimiser.zero_grad()
        _loss(network, *_inputs(models, siblings, rng.integers(pairs, size=_BATCH))).backward()
        optimiser.step()
        schedule.step()
        done(1)
    network.write_to(models)


class _Network:
    """It sees standardised inputs; `write_to` folds that into the weights."""

    def __init__(self, inputs: torch.Tensor, rng: np.random.Generator) -> None:
        self._mean, self._scale = inputs.mean((0, 1)), 0.5 / (inputs.std((0, 1)) + 0.1)
        starts = rng.normal(0, 0.1, (INPUTS, UNITS)), np.zeros(UNITS), rng.normal(0, 0.01, (2, UNITS)), np.zeros(2)
        self.weights = [torch.tensor(start, dtype=torch.float32, requires_grad=True) for start in starts]

    def __call__(self, inputs: torch.Tensor) -> torch.Tensor:
        hidden, hidden_biases, output, output_biases = self.weights
        return (((inputs - self._mean) * self._scale) @ hidden + hidden_biases).relu() @ output.T + output_biases

    def write_to(self, models: np.ndarray) -> None:
        hidden, hidden_biases, output, output_biases = (weight.detach() for weight in self.weights)
        hidden = self._scale[:, None] * hidden
        models["hidden_weights"] = hidden.numpy()
        models["hidden_biases"] = (hidden_biases - self._mean @ hidden).numpy()
        models["output_weights"], models["output_biases"] = output.numpy(), output_biases.numpy()


def _loss(network: _Network, inputs: torch.Tensor, facts: torch.Tensor) -> torch.Tensor:
    """The negative log likelihood of each pair's difference, with tails heavier than a normal's."""
    outputs, (change, spread, is_corrected) = network(inputs), facts.unbind(-1)
    errors = change - outputs[..., CORRECTION] * spread * is_corrected
    deviation = ((outputs[..., LOG_ERROR].exp() * spread).square().sum(1) + _LEAST_VARIANCE).sqrt()
    standard = (errors[:, 0] - errors[:, 1]) / deviation
    return torch.nn.functional.huber_loss(standard, torch.zeros_like(standard), delta=_OUTLIER) + deviation.log().mean()


def _inputs(models: np.ndarray, siblings: Siblings, pairs: np.ndarray) -> tuple[torch.Tensor, torch.Tensor]:
    """By pair and sibling: the inputs, and the label less the paper's backup, the spread, and 0 for a leaf or 1."""
    subtrees = np.column_stack([2 * pairs, 2 * pairs + 1]).ravel()
    inputs, facts = np.zeros((len(subtrees), INPUTS), np.float32), np.zeros((len(subtrees), 3), np.float32)
    _back_up_subtrees(record_of(NETWORK, models)[0], siblings, subtrees, inputs, facts)
    return torch.from_numpy(inputs).reshape(-1, 2, INPUTS), torch.from_numpy(facts).reshape(-1, 2, 3)


@kernel
def _back_up_subtrees(
    network: np.record, siblings: Siblings, subtrees: np.ndarray, inputs: np.ndarray, facts: np.ndarray
) -> None:
    for row, subtree in enumerate(subtrees):
        nodes = siblings.nodes[siblings.starts[subtree] : siblings.starts[subtree + 1]]
        for index in range(len(nodes) - 1, ROOT, -1):
            back_up_node(network, nodes, index)
        facts[row, 0] = siblings.labels[subtree] - read_inputs(nodes, as_int(ROOT), inputs[row])
        facts[row, 1], facts[row, 2] = nodes[ROOT].spread, len(nodes) > 1
