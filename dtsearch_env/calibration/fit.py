"""Fitting a calibration to an evaluator."""

import itertools

import numpy as np
from scipy.special import log_ndtr

from dtsearch_core.errors import check_integer
from dtsearch_core.jit import kernel
from dtsearch_core.seeds import seed_word
from dtsearch_env.calibration.model import (
    FEATURE_COUNT,
    FEATURES_USED,
    LOG_SD,
    MAX_COUNT,
    MEAN,
    MIN_SPREAD,
    ORDERINGS,
    PHASES,
    Q_MODELS,
    RANKS,
    TABLE_SHAPE,
)
from dtsearch_env.calibration.sampling import BestSuccessors, best_successors, expansion_stages, sample_games
from dtsearch_env.calibration.statistics import REGRESSIONS_SHAPE, Calibration
from dtsearch_env.search.backup import standard_backup
from dtsearch_env.search.normal_tables import MEAN_OF_MAX, SD_OF_MAX
from othello.evaluator import Evaluator, EvaluatorLike
from othello.search.selfplay import MAX_PLIES

DEFAULT_GAMES, MAX_GAMES = 200, 200_000
_REGRESSION_GAMES = 4_000
_PRIOR_COUNT = 50  # a cell of the tables with this many positions is believed as much as its whole row
_RIDGE = 5.0
_CENSORING = 1.0  # spreads below the best seen successor, past which it does not matter how bad the unseen ones are


def calibrate(evaluator: EvaluatorLike = None, games: int = DEFAULT_GAMES, seed: int = 0) -> Calibration:
    """Measure how an evaluator's best successors differ from its static values, over `games` of its own."""
    evaluator = Evaluator.of(evaluator)
    positions = sample_games(evaluator, check_integer("games", games, 50, MAX_GAMES), seed_word(seed))
    calibration = Calibration(
        np.zeros(TABLE_SHAPE, np.float32),
        np.ones(TABLE_SHAPE, np.float32),
        np.zeros(REGRESSIONS_SHAPE, np.float32),
        evaluator.fingerprint,
    )
    _fit_tables(calibration, evaluator, positions)
    for ordering, q in itertools.product(ORDERINGS, Q_MODELS):
        if calibration.model(ordering, q)[0]["refits"]:
            _fit_regression(calibration, evaluator, positions[:_REGRESSION_GAMES], ordering, q)
    return calibration


def _fit_tables(calibration: Calibration, evaluator: Evaluator, games: np.ndarray) -> None:
    """From the end of the game backwards, so that successors are measured with their own offsets already in."""
    for ply in reversed(range(MAX_PLIES)):
        empties = MAX_PLIES - ply
        measured = best_successors(calibration.model()[0], evaluator, games[:, ply])
        if len(measured.gains):
            calibration.offset[empties], calibration.spread[empties] = _fit_row(measured)
    # The first plies have a handful of positions, which say nothing about others with as many empty squares.
    calibration.spread[MAX_PLIES - 4 :] = calibration.spread[MAX_PLIES - 5]


def _fit_row(measured: BestSuccessors) -> tuple[np.ndarray, np.ndarray]:
    """Mean and standard deviation by successor count, each drawn towards a line in the logarithm of the count."""
    counts = np.minimum(measured.counts, MAX_COUNT)
    sizes = np.bincount(counts, minlength=MAX_COUNT + 1)
    logs = np.log(np.clip(np.arange(MAX_COUNT + 1), counts.min(), counts.max()))
    logs -= logs[counts].mean()

    def smooth(values: np.ndarray) -> np.ndarray:
        line = values.mean() + logs * (logs[counts] @ values) / (logs[counts] @ logs[counts] + _RIDGE)
        return (np.bincount(counts, values, MAX_COUNT + 1) + _PRIOR_COUNT * line) / (sizes + _PRIOR_COUNT)

    offset = smooth(measured.gains)
    squares = (measured.gains - offset[counts]) ** 2
    return offset, np.sqrt(np.maximum(smooth(squares), max(squares.mean() / 4, MIN_SPREAD**2)))


def _fit_regression(calibration: Calibration, evaluator: Evaluator, games: np.ndarray, ordering: str, q: str) -> None:
    regression = calibration.regressions[ORDERINGS.index(ordering), Q_MODELS.index(q)]
    # Later ranks are in units of the spread that rank 0 sets, so they are measured after it is fitted.
    for ranks in ([0], range(1, RANKS)) if q == "rich" else (range(1, RANKS),):
        stages = expansion_stages(calibration.model(ordering, q)[0], evaluator, games, seed_word(0))
        for phase, rank in itertools.product(range(PHASES), ranks):
            cell = stages[(stages["phase"] == phase) & (stages["rank"] == rank)]
            if len(cell):
                regression[phase, rank] = _fit_cell(cell, FEATURES_USED[q], is_leaf=rank == 0)


def _fit_cell(stages: np.ndarray, used: int, is_leaf: bool) -> np.ndarray:
    """Maximum likelihood for the best unseen successor, then a shift that leaves the backups with no bias."""
    from scipy.optimize import minimize  # slow to import, and only fitting needs it

    features = stages["features"][:, :used].astype(float)
    unseen, seen = ((stages[name] - stages["leaf_value"]) / stages["spread"] for name in ("best_unseen", "best_seen"))
    draws = np.ones(len(stages), int) if is_leaf else stages["draws"].astype(int)
    free = np.array([[not is_leaf], [True]])  # a leaf's value is fixed, so only its spread is fitted

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        weights = flat.reshape(2, used) * free
        mean, log_sd = weights @ features.T
        total, gradients = _censored_loss(mean, log_sd, draws, unseen, seen - _CENSORING)
        gradient = (gradients @ features + _RIDGE * weights) * free
        return (total + _RIDGE * (weights**2).sum() / 2) / len(stages), gradient.ravel() / len(stages)

    weights = np.zeros((2, FEATURE_COUNT))
    weights[:, :used] = minimize(loss, np.zeros(2 * used), jac=True, method="L-BFGS-B", tol=1e-6).x.reshape(2, used)
    if not is_leaf:
        means, deviations = features @ weights[MEAN, :used], np.exp(features @ weights[LOG_SD, :used])
        weights[MEAN, 0] += _unbiasing_shift(means, deviations, draws, seen.astype(float), unseen.astype(float))
    return weights


def _censored_loss(
    mean: np.ndarray, log_sd: np.ndarray, draws: np.ndarray, observed: np.ndarray, floor: np.ndarray
) -> tuple[float, np.ndarray]:
    """Minus the log likelihood of the maximum of `draws` normals, and its derivatives by `mean` and by `log_sd`."""
    exact = observed > floor
    scale = SD_OF_MAX[draws] * np.exp(-np.clip(log_sd, -6, 6))
    centred = (np.maximum(observed, floor) - mean) * scale
    z = centred + MEAN_OF_MAX[draws]
    log_below = log_ndtr(z)
    loss = exact * (z**2 / 2 + log_sd) - (draws - exact) * log_below
    by_z = exact * z - (draws - exact) * np.exp(-(z**2) / 2 - log_below) / np.sqrt(2 * np.pi)
    return loss.sum(), np.stack([-by_z * scale, exact - by_z * centred])


@kernel
def _unbiasing_shift(
    means: np.ndarray, deviations: np.ndarray, draws: np.ndarray, seen: np.ndarray, unseen: np.ndarray
) -> float:
    shift = 0.0
    for _ in range(6):  # Newton's method
        bias, slope = 0.0, 1.0
        for row in range(len(means)):
            q_sd = deviations[row] / SD_OF_MAX[draws[row]]
            q_mean = means[row] + shift - q_sd * MEAN_OF_MAX[draws[row]]
            value, stays = standard_backup(draws[row], (seen[row] - q_mean) / q_sd)
            bias += q_mean + q_sd * value - max(seen[row], unseen[row])
            slope += 1 - stays
        shift -= bias / slope
    return shift
