"""The compiled side of a calibration: a leaf's value and spread, and q as a node's successors come in."""

import math

import numpy as np

from dtsearch_core.jit import inline_kernel
from dtsearch_core.jit.machine import as_int
from dtsearch_env.growth.rules import CHANCE_TURN, FREE_DECISION, MAX_MOVES, value_of
from dtsearch_env.search.normal_tables import MEAN_OF_MAX, SD_OF_MAX
from dtsearch_env.search.tree import GAP_UNITS, MAX_DEPTH, set_unseen

ORDERINGS = ("random", "plausible")
Q_MODELS = ("paper", "updated", "rich")

STAGES, LAST_COLUMN, CHANCE_COLUMN = 65, 20, 0
TABLE_SHAPE = (STAGES, LAST_COLUMN + 1)  # by stage, and by a column for the number of successors
VOLATILITY_UNITS = 8  # of a chance turn's `mobility`, to a factor of e
MIN_SPREAD, _LEAST_CAUTION = 0.1, 0.02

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
    "an urgent move is untried",
    "threatened",
    "the other side's mobility",
)
FEATURES_USED = {"paper": 2, "updated": 4, "rich": len(FEATURES)}
FEATURE_COUNT = len(FEATURES)
MEAN, LOG_SD = range(2)
REGRESSION_SHAPE = (PHASES, RANKS, 2, FEATURE_COUNT)

# Ranked successors are not alike: only the next few matter, so the unseen ones stand as this many draws, or as
# more where the ranking is weak.
RANKED_DRAWS = 2

# By the probability of a chance node's seen outcomes, in 36ths: a line from their luck to the luck of all, in spreads.
LUCK_BINS = 37
INTERCEPT, SLOPE, DEVIATION = range(3)
LUCK_SHAPE, MIN_DEVIATION = (LUCK_BINS, 3), 0.05

Q_MODEL = np.dtype(
    [
        ("unit", np.float64),  # one tree unit, in the game's
        ("centre", np.float64),  # the game's value for player 0 that is zero in the tree
        ("ceiling", np.float64),
        ("stretch", np.float64),  # unless it is 0: an estimate is multiplied by this, and bent to stay within `reach`
        ("reach", np.float64),
        ("max_draws", np.int64),
        ("plausible", np.bool_),  # successors come most plausible first, not at random
        ("refits", np.bool_),  # q is set anew after each successor
        ("rich", np.bool_),  # a leaf's spread comes from the regression too
        *((name, np.float64) for name in ("width", "noise", "contrast")),  # see `Traits`; in Othello they are 0
        ("caution", np.float64, MAX_DEPTH + 1),  # by a node's depth: the share of its measured deviation that q has
        ("column", np.uint8, MAX_MOVES + 1),  # of the tables, by the number of successors
        ("offset", np.float32, TABLE_SHAPE),  # the mean of the value with all successors seen, less the static value
        ("spread", np.float32, TABLE_SHAPE),  # its standard deviation
        ("luck", np.float32, LUCK_SHAPE),
        ("regression", np.float32, REGRESSION_SHAPE),
    ],
    align=True,
)
_LOG_COUNT = np.log(np.maximum(np.arange(MAX_MOVES + 1), 1))


def with_caution(q_model: np.ndarray, caution: float, fading: float) -> np.ndarray:
    """A copy in which q is narrower than measured, as part of each change is noise or is shared with the rival moves.

    `caution` is the logarithm of the share that is left at a root move, and `fading` is added for each further ply.
    """
    cautious = q_model.copy()
    cautious["caution"] = np.maximum(np.exp(caution + fading * (np.arange(MAX_DEPTH + 1) - 1)), _LEAST_CAUTION)
    return cautious


@inline_kernel
def table_cell(q_model: np.record, state: np.record) -> tuple[int, int]:
    return state.stage, as_int(CHANCE_COLUMN if state.turn == CHANCE_TURN else q_model.column[state.count])


@inline_kernel
def volatility(state: np.record) -> float:
    """How many times as much as its stage's tables say a state's value may change. It is known once that value is."""
    return math.exp(state.mobility / VOLATILITY_UNITS) if state.turn == CHANCE_TURN and state.mobility else 1.0


@inline_kernel
def usual_spread(q_model: np.record, state: np.record) -> float:
    return q_model.spread[table_cell(q_model, state)] * volatility(state)


@inline_kernel
def leaf_value(q_model: np.record, rules: np.record, state: np.record) -> float:
    """The static value in tree units, with its bias folded in, so that it is the mean of the best successor's."""
    value = (value_of(rules, state) - (-q_model.centre if state.player else q_model.centre)) / q_model.unit
    if state.count == 0:
        return value
    if q_model.stretch:
        value *= q_model.stretch / math.sqrt(1 + (q_model.stretch * value / q_model.reach) ** 2)
    value += q_model.offset[table_cell(q_model, state)] * volatility(state)
    return min(max(value, -q_model.ceiling), q_model.ceiling)


@inline_kernel
def regression_cell(node: np.record) -> tuple[int, int]:
    return min(node.stage // 13, PHASES - 1), min(node.tried, RANKS - 1)


@inline_kernel
def _relative(node: np.record, value: float) -> float:
    """A successor's leaf value against the node's, in spreads, with a disaster counting no more than a bad move."""
    return min(max((value - node.leaf_value) / node.spread, -6.0), 6.0) if node.tried else 0.0


@inline_kernel
def q_features(node: np.record, state: np.record) -> tuple[float, ...]:
    """The inputs of the regression, in the order of `FEATURES`."""
    return (
        1.0,
        _LOG_COUNT[node.untried],
        _relative(node, node.best_seen),
        _relative(node, node.last_seen),
        min(node.plausibility_gap / GAP_UNITS, 8.0),
        abs(node.leaf_value) / 32,
        min(abs(node.swing) / node.spread, 6.0),
        1.0 if node.urgent else 0.0,
        1.0 * state.threatened,
        state.mobility / 10,
    )


@inline_kernel
def _predict(q_model: np.record, node: np.record, state: np.record) -> tuple[float, float]:
    """The mean and standard deviation of the best of a node's unseen successors."""
    phase, rank = regression_cell(node)
    features = q_features(node, state)
    mean = log_sd = 0.0
    for feature in range(FEATURE_COUNT):
        mean += q_model.regression[phase, rank, MEAN, feature] * features[feature]
        log_sd += q_model.regression[phase, rank, LOG_SD, feature] * features[feature]
    return node.leaf_value + node.spread * mean, node.spread * math.exp(min(max(log_sd, -3.0), 3.0))


@inline_kernel
def _set_best_of(q_model: np.record, node: np.record, draws: int, mean: float, deviation: float) -> None:
    """Give a node the q under which the best of `draws` has this mean and standard deviation."""
    q_sd = q_model.caution[np.uint8(node.depth)] * deviation / SD_OF_MAX[draws]
    set_unseen(node, draws, mean - q_sd * MEAN_OF_MAX[draws], q_sd)


@inline_kernel
def open_decision(q_model: np.record, node: np.record, state: np.record) -> None:
    """Set the q of a new leaf that has moves."""
    node.spread = q_model.spread[table_cell(q_model, state)]
    spread = _predict(q_model, node, state)[1] if q_model.rich else node.spread
    _set_best_of(q_model, node, min(node.untried, q_model.max_draws), node.value, spread)
    node.best, node.spread, node.solved, node.is_free = -np.inf, spread, False, state.turn == FREE_DECISION


@inline_kernel
def update_q(q_model: np.record, node: np.record, state: np.record) -> None:
    """Set a node's q after one more of its successors has been seen."""
    draws = min(node.untried, q_model.max_draws)
    if q_model.refits and draws > 0:
        mean, deviation = _predict(q_model, node, state)
        _set_best_of(q_model, node, draws, mean, deviation)
    else:
        node.remaining = draws


@inline_kernel
def luck_bin(node: np.record) -> int:
    return as_int((1.0 - node.unseen_probability) * (LUCK_BINS - 1) + 0.5)


@inline_kernel
def update_chance_q(q_model: np.record, node: np.record) -> None:
    """Set a chance node's q, so that the node is worth what is expected of it once all of its outcomes are seen.

    Outcomes are not independent draws. A good evaluator knows their mean better than a few of them can tell it, so luck
    in the seen ones is mostly made up for by the rest. How much of it lasts is measured.
    """
    if node.untried == 0:
        node.remaining = 0
        return
    line = q_model.luck[luck_bin(node)]
    lasting = line[INTERCEPT] * node.spread + line[SLOPE] * node.seen_luck
    q_mean = node.leaf_value + ((lasting - node.seen_luck) / node.unseen_probability if node.tried else 0.0)
    deviation = q_model.caution[np.uint8(node.depth)] * line[DEVIATION] * node.spread
    set_unseen(node, node.untried, q_mean, deviation / math.sqrt(np.float64(node.unseen_squares)))
