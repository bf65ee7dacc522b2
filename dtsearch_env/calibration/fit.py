"""Fitting a calibration's tables and regressions to sample states."""

import itertools
from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr

from dtsearch_core.jit import kernel
from dtsearch_env.calibration.sampling import Plies, expansion_stages, one_ply_changes, rolling_stages
from dtsearch_env.calibration.statistics import Calibration
from dtsearch_env.growth.q_model import (
    CHANCE_COLUMN,
    FEATURE_COUNT,
    FEATURES_USED,
    LAST_COLUMN,
    LOG_SD,
    LUCK_BINS,
    MEAN,
    MIN_DEVIATION,
    MIN_SPREAD,
    ORDERINGS,
    PHASES,
    Q_MODELS,
    RANKS,
    with_caution,
)
from dtsearch_env.growth.rules import Rules
from dtsearch_env.search.backup import standard_backup
from dtsearch_env.search.normal_tables import MEAN_OF_MAX, SD_OF_MAX

REGRESSIONS = len(ORDERINGS) * len(Q_MODELS)
_PRIOR_COUNT = 50  # a cell of the tables with this many positions is believed as much as its whole row
_RIDGE = 5.0
_LEAST_ROLLS = 20
_CENSORING = 1.0  # spreads below the best seen successor, past which it does not matter how bad the unseen ones are


def fit_stages(calibration: Calibration, rules: Rules, states: np.ndarray, stages: slice, step: float = 1.0) -> None:
    """Fit some stages of the tables to their states, and move their offsets that share of the way.

    Successors are measured with the offsets of the moment, so later stages of the game should be fitted first.
    """
    changes = one_ply_changes(rules, calibration.model(), states)
    is_chance = changes["column"] == CHANCE_COLUMN
    if not is_chance.all():
        offset, spread = _fit_row(changes["column"][~is_chance], changes["gain"][~is_chance])
        calibration.offset[stages, 1:] += step * offset[1:]
        calibration.spread[stages, 1:] = spread[1:]
    if is_chance.any():
        rolls = changes[is_chance]
        calibration.offset[stages, CHANCE_COLUMN] += step * rolls["gain"].mean()
        calibration.spread[stages, CHANCE_COLUMN] = max(rolls["gain"].std(), MIN_SPREAD)


def _fit_row(columns: np.ndarray, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean and standard deviation by column, each drawn towards a line in the logarithm of the column."""
    sizes = np.bincount(columns, minlength=LAST_COLUMN + 1)
    logs = np.log(np.clip(np.arange(LAST_COLUMN + 1), columns.min(), columns.max()))
    logs -= logs[columns].mean()

    def smooth(values: np.ndarray) -> np.ndarray:
        line = values.mean() + logs * (logs[columns] @ values) / (logs[columns] @ logs[columns] + _RIDGE)
        return (np.bincount(columns, values, LAST_COLUMN + 1) + _PRIOR_COUNT * line) / (sizes + _PRIOR_COUNT)

    offset = smooth(gains)
    squares = (gains - offset[columns]) ** 2
    return offset, np.sqrt(np.maximum(smooth(squares), max(squares.mean() / 4, MIN_SPREAD**2)))


def fit_regressions(
    calibration: Calibration, rules: Rules, plies: Plies, advance: Callable[[int], None] = lambda count: None
) -> None:
    """Fit q for each ordering and model, once the tables are fitted."""
    for ordering, q in itertools.product(ORDERINGS, Q_MODELS):
        if calibration.model(ordering, q)[0]["refits"]:
            _fit_regression(calibration, rules, plies, ordering, q)
        if calibration.luck is not None:
            rolls = rolling_stages(rules, calibration.model(ordering, q), plies)
            calibration.luck[ORDERINGS.index(ordering), Q_MODELS.index(q)] = _fit_luck(rolls)
        advance(1)


def _fit_luck(rolls: np.ndarray) -> np.ndarray:
    """A line for each bin that has enough rolls. Bins between those, and up to the last, get lines between theirs."""
    lines = {0: (0.0, 0.0, 1.0), LUCK_BINS - 1: (0.0, 1.0, MIN_DEVIATION)}
    for number in np.flatnonzero(np.bincount(rolls["bin"]) >= _LEAST_ROLLS):
        seen, whole = (rolls[name][rolls["bin"] == number] for name in ("seen", "whole"))
        slope = min(max(np.cov(seen, whole)[0, 1] / (seen.var(ddof=1) + 1e-9), 0.0), 2.0)
        rest = whole - slope * seen
        lines[int(number)] = rest.mean(), slope, max(rest.std(), MIN_DEVIATION)
    bins = sorted(lines)
    return np.column_stack(
        [np.interp(range(LUCK_BINS), bins, column) for column in zip(*map(lines.get, bins), strict=True)]
    )


def _fit_regression(calibration: Calibration, rules: Rules, plies: Plies, ordering: str, q: str) -> None:
    regression = calibration.regressions[ORDERINGS.index(ordering), Q_MODELS.index(q)]
    # Later ranks are in units of the spread that rank 0 sets, so they are measured after it is fitted.
    for ranks in ([0], range(1, RANKS)) if q == "rich" else (range(1, RANKS),):
        stages = expansion_stages(rules, with_caution(calibration.model(ordering, q), 0.0, 0.0), plies)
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
