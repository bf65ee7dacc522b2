"""The compiled side of a calibration: a leaf's value and spread, and q as a node's successors come in."""

import math

import numpy as np

from dtsearch_core.jit import inline_kernel
from dtsearch_core.jit.machine import count_bits
from dtsearch_env.search.normal_tables import MEAN_OF_MAX, SD_OF_MAX
from dtsearch_env.search.tree import set_unseen
from othello.bitboard import CORNERS, NONE, SQUARES, Bits, count_empties, legal_moves
from othello.plausibility import UNITS_PER_LOGIT

ORDERINGS = ("random", "plausible")
Q_MODELS = ("paper", "updated", "rich")
MAX_COUNT = 20  # larger successor counts share the last column
TABLE_SHAPE = (SQUARES + 1, MAX_COUNT + 1)  # by empty squares and successor count
MIN_SPREAD = 0.1

# A regression gives the mean and the log deviation of the best unseen successor. There is one for each phase and rank.
PHASES, RANKS = 4, 5
FEATURES = (
    "constant",
    "log of the unseen count",
    "best seen",
    "last seen",
    "plausibility of the next",
    "size of the value",
    "volatility",
    "corner available",
    "corner threatened",
    "the other side's mobility",
)
FEATURES_USED = {"paper": 2, "updated": 4, "rich": len(FEATURES)}
FEATURE_COUNT = len(FEATURES)
MEAN, LOG_SD = range(2)
REGRESSION_SHAPE = (PHASES, RANKS, 2, FEATURE_COUNT)
# Ranked successors are not alike: only the next few matter, so the unseen ones stand as at most this many draws.
RANKED_DRAWS = 2

MODEL_FIELDS = [
    ("offset", np.float32, TABLE_SHAPE),  # the mean of the best successor's value less the static value
    ("spread", np.float32, TABLE_SHAPE),  # its standard deviation
    ("regression", np.float32, REGRESSION_SHAPE),
    ("plausible", np.bool_),  # successors come most plausible first, not at random
    ("refits", np.bool_),  # q is set anew after each successor
    ("rich", np.bool_),  # a leaf's spread comes from the regression too
    ("blended", np.bool_),  # values are backed up by `search.blending`, not as in the paper
    ("max_draws", np.int8),
]
MODEL = np.dtype(MODEL_FIELDS, align=True)


@inline_kernel
def table_cell(mover: Bits, other: Bits, moves: Bits) -> tuple[int, int]:
    return count_empties(mover, other), min(count_bits(moves), MAX_COUNT)


@inline_kernel
def regression_cell(node: np.record) -> tuple[int, int]:
    return min(count_empties(node.mover, node.other) // 13, PHASES - 1), min(node.tried, RANKS - 1)


@inline_kernel
def _relative(node: np.record, value: float) -> float:
    """A successor's leaf value against the node's, in spreads, with a disaster counting no more than a bad move."""
    return min(max((value - node.leaf_value) / node.spread, -6.0), 6.0) if node.tried else 0.0


@inline_kernel
def q_features(node: np.record) -> tuple[float, ...]:
    """The inputs of the regression, in the order of `FEATURES`."""
    replies = legal_moves(node.other, node.mover)
    return (
        1.0,
        _LOG_COUNT[count_bits(node.untried)],
        _relative(node, node.best_seen),
        _relative(node, node.last_seen),
        min(node.plausibility_gap / UNITS_PER_LOGIT, 8.0),
        abs(node.leaf_value) / 32,
        min(node.surprise / node.spread, 6.0),
        1.0 if node.untried & CORNERS != NONE else 0.0,
        1.0 if replies & CORNERS != NONE else 0.0,
        count_bits(replies) / 10,
    )


_LOG_COUNT = np.log(np.maximum(np.arange(SQUARES + 1), 1))


@inline_kernel
def predict(model: np.void, node: np.record) -> tuple[float, float]:
    """The mean and standard deviation, in discs, of the best of a node's unseen successors."""
    phase, rank = regression_cell(node)
    features = q_features(node)
    mean = log_sd = 0.0
    for feature in range(FEATURE_COUNT):
        mean += model["regression"][phase, rank, MEAN, feature] * features[feature]
        log_sd += model["regression"][phase, rank, LOG_SD, feature] * features[feature]
    return node.leaf_value + node.spread * mean, node.spread * math.exp(min(max(log_sd, -3.0), 3.0))


@inline_kernel
def update_q(model: np.void, node: np.record) -> None:
    """Set a node's q after one more of its successors has been seen."""
    draws = min(count_bits(node.untried), model["max_draws"])
    if model["refits"] and draws > 0:
        mean, deviation = predict(model, node)
        q_sd = deviation / SD_OF_MAX[draws]
        set_unseen(node, draws, mean - q_sd * MEAN_OF_MAX[draws], q_sd)
    else:
        set_unseen(node, draws, node.q_mean, node.q_sd)
