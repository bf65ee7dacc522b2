"""A made-up game whose evaluator is the truth plus an error, as a trained network's is. It is only for tuning."""

import math

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.seeds import Bits, below, mix, normal
from dtsearch_env.games.compiled import CompiledGame
from dtsearch_env.growth.rules import CHANCE_TURN, DECISION, FREE_DECISION, UNKNOWN_STAGE, Hooks, state_type

_TURNS = 24
_KEPT_ERROR = 0.6  # the correlation of a state's error with the one before
_GAP = 3.0  # the mean of how much worse a move is than the best, in errors of the evaluator
_LUCK = 4.0  # the standard deviation of a roll, likewise
_MOST_OUTCOMES = 21

# `truth` and `estimate` are for the state's player.
_STATE = state_type(
    [("key", np.uint64), *((name, np.float64) for name in ("truth", "error", "estimate")), ("turns", np.int64)]
)
_DATA = np.dtype(
    [
        ("width", np.int64),
        ("outcomes", np.int64),
        ("after_roll", np.int64),
        ("prior_noise", np.float64),
        ("luck", np.float64, _MOST_OUTCOMES),
    ]
)


@inline_kernel
def _gap(data: np.record, state: np.record, move: int) -> float:
    """How much worse a move is than the best."""
    if move == below(mix(state.key, 0), data.width):
        return 0.0
    key = mix(state.key, move + 1)
    return _GAP / 2 * math.sqrt(math.log(data.width) * (normal(mix(key, -1)) ** 2 + normal(mix(key, -2)) ** 2))


@kernel
def _play(data: np.record, state: np.record, move: int, child: np.record) -> bool:
    child.key, child.stage = mix(state.key, move + 1), UNKNOWN_STAGE
    error = _KEPT_ERROR * state.error + math.sqrt(1 - _KEPT_ERROR**2) * normal(mix(child.key, -3))
    if state.turn == CHANCE_TURN:
        child.truth = state.truth + data.luck[(move + below(state.key, data.outcomes)) % data.outcomes]
        child.player, child.turns, child.turn, child.count = state.player, state.turns, data.after_roll, data.width
        is_free = data.after_roll == FREE_DECISION
        child.error, child.estimate = (state.error, state.estimate) if is_free else (error, child.truth + error)
        return False
    child.truth, child.player, child.turns = _gap(data, state, move) - state.truth, 1 - state.player, state.turns - 1
    child.turn, child.error = CHANCE_TURN if data.outcomes else DECISION, -error if child.turns else 0.0
    child.count, child.estimate = (data.outcomes or data.width) if child.turns else 0, child.truth + child.error
    return False


@kernel
def _value(data: np.record, state: np.record) -> float:
    return state.estimate


@kernel
def _list_moves(data: np.record, state: np.record, moves: np.record) -> None:
    for move in range(state.count):
        moves.codes[move] = move


@kernel
def _score_moves(data: np.record, state: np.record, moves: np.record) -> None:
    for move in range(state.count):
        if state.turn == CHANCE_TURN or not data.prior_noise:
            moves.scores[move] = 1 / state.count
        else:
            seen_gap = _gap(data, state, move) + data.prior_noise * normal(mix(mix(state.key, move + 1), -4))
            moves.scores[move] = -seen_gap / data.prior_noise


class NoisyTree(CompiledGame):
    """Every decision has `width` moves, and every true value is known.

    Args:
        prior_noise: the priors see each move's true value with this many times the evaluator's error. 0 is no priors.
        outcomes: of a roll before each decision, or 0 for no chance.
        free: whether the evaluator does not see the roll, as in backgammon.
    """

    hooks, state_type, decides_at_start = Hooks(_play, _value, _list_moves, _score_moves), _STATE, True

    def __init__(self, width: int, prior_noise: float = 0.0, outcomes: int = 0, free: bool = False) -> None:
        self.name = f"noisy-tree({width}, {prior_noise}, {outcomes}, {free})"
        self.most_moves, self.has_priors, self.has_free_decisions = max(width, outcomes), prior_noise > 0, free
        luck = np.zeros(_MOST_OUTCOMES)
        if outcomes:
            draws = np.random.default_rng(0).standard_normal(outcomes)
            luck[:outcomes] = _LUCK * (draws - draws.mean()) / draws.std()
        self.data = np.array([(width, outcomes, FREE_DECISION if free else DECISION, prior_noise, luck)], _DATA)

    def start(self, rng: np.random.Generator) -> bytes:
        record = np.zeros(1, _STATE)
        record["key"], record["turns"], record["stage"] = Bits(rng.integers(2**63)), _TURNS, UNKNOWN_STAGE
        record["count"], record["error"] = self.data["width"], rng.standard_normal()
        record["estimate"] = record["error"]
        return record.tobytes()

    def true_values(self, state: bytes) -> list[float]:
        row = self._row(state)
        values = np.zeros(row.view(_STATE)["count"].item())
        _true_values(self.data, row.view(_STATE), values)
        return values.tolist()


@kernel
def _true_values(data: np.ndarray, states: np.ndarray, values: np.ndarray) -> None:
    state = states[0]
    for move in range(len(values)):
        values[move] = (state.truth - _gap(data[0], state, move)) * (1 - 2 * state.player)
