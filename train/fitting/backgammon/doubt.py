"""Fitting the evaluator's doubt: how far a board's equity moves when it is searched one ply deeper."""

import itertools

import numpy as np
from scipy.optimize import minimize

from dtsearch_core.jit import kernel
from dtsearch_env.games.backgammon.features import KINDS
from dtsearch_env.games.backgammon.networks import DOUBT_INPUTS, write_doubt_inputs
from dtsearch_env.games.backgammon.oracle import expectimax
from train.fitting.backgammon.sample import games

_LEAST_CHANGE, _RIDGE = 1e-4, 5.0


def fit_doubt(model: np.ndarray, game_count: int, seed: int) -> None:
    """By maximum likelihood, for changes from a Laplace distribution whose log scale is linear in the inputs."""
    played = itertools.islice(games(model, np.random.default_rng([seed, 0])), game_count)
    boards = np.concatenate([boards[number % 2 :: 3] for number, (boards, _) in enumerate(played)])
    inputs, (kinds, changes) = np.zeros((len(boards), DOUBT_INPUTS), np.float32), np.zeros((2, len(boards)))
    _measure(model, boards, inputs, kinds, changes)
    sizes = (np.abs(changes) + _LEAST_CHANGE) / (np.abs(changes).mean() + _LEAST_CHANGE)
    for kind in KINDS:
        sample = inputs[kinds == kind].astype(float), sizes[kinds == kind]
        model["doubt"][0, kind] = minimize(_loss, np.zeros(DOUBT_INPUTS), sample, "L-BFGS-B", jac=True, tol=1e-7).x


def _loss(weights: np.ndarray, inputs: np.ndarray, sizes: np.ndarray) -> tuple[float, np.ndarray]:
    logs = inputs @ weights
    relative = sizes * np.exp(-logs.clip(-20))
    return (logs + relative).sum() + _RIDGE * weights @ weights / 2, (1 - relative) @ inputs + _RIDGE * weights


@kernel
def _measure(
    models: np.ndarray, boards: np.ndarray, inputs: np.ndarray, kinds: np.ndarray, changes: np.ndarray
) -> None:
    for row in range(len(boards)):
        equity, kinds[row] = write_doubt_inputs(models[0], boards[row], inputs[row])
        changes[row] = expectimax(models, boards[row], 1) - equity
