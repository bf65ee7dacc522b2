"""`noisy-tree`: a made-up game, with or without dice, whose evaluator is the truth plus an error, as a network's is."""

import contextlib
import math

import numpy as np

from dtsearch_core.errors import InputError, NotationError, check_flag, check_integer, check_number
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.seeds import Bits, below, mix, normal
from dtsearch_env.games.compiled import CompiledGame
from dtsearch_env.games.random_tree import MAX_WIDTH, from_seed, list_numbers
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
_WRITTEN = ("key", "turns", "turn", "truth", "error", "estimate")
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
def _score_moves(data: np.record, state: np.record, moves: np.record) -> None:
    for move in range(state.count):
        if state.turn == CHANCE_TURN or not data.prior_noise:
            moves.scores[move] = 1 / state.count
        else:
            seen_gap = _gap(data, state, move) + data.prior_noise * normal(mix(mix(state.key, move + 1), -4))
            moves.scores[move] = -seen_gap / data.prior_noise


class NoisyTree(CompiledGame):
    """A game of 24 turns in which every true value is known. The evaluator's error has a standard deviation of 1.

    Args:
        width: the moves of each decision, from 2 to 512.
        prior_noise: the priors see each move's true value with this many times the evaluator's error. 0 is no priors.
        outcomes: of a fair roll before each decision but the first, from 2 to 21; or 0 for no chance.
        free: whether the evaluator does not see the roll, as in backgammon.
    """

    hooks, state_type, decides_at_start = Hooks(_play, _value, list_numbers, _score_moves), _STATE, True

    def __init__(self, width: int = 8, prior_noise: float = 0.0, outcomes: int = 0, free: bool = False) -> None:
        width, prior_noise = (
            check_integer("width", width, 2, MAX_WIDTH),
            check_number("prior_noise", prior_noise, 0, 100),
        )
        outcomes, free = check_integer("outcomes", outcomes, 0, _MOST_OUTCOMES), check_flag("free", free)
        if outcomes == 1 or (free and not outcomes):
            raise InputError("a roll needs 2 or more outcomes")
        self.name = f"noisy-tree:width={width},prior_noise={prior_noise:g},outcomes={outcomes},free={str(free).lower()}"
        self.all_moves = range(max(width, outcomes))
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

    def format(self, state: bytes) -> str:
        fields = self.fields(state)
        return " ".join(repr(fields[name].item()) for name in _WRITTEN)

    def parse(self, text: str) -> bytes:
        """What `format` wrote; or a seed, alone or followed by moves, as in "7" or "7: 0 3 2"."""
        if (state := from_seed(self, text)) is not None:
            return state
        data, record = self.data[0], np.zeros(1, _STATE)
        counts = {DECISION: data["width"], data["after_roll"]: data["width"], CHANCE_TURN: data["outcomes"]}
        with contextlib.suppress(ValueError, OverflowError):
            (key, turns, turn), values = map(int, text.split()[:3]), list(map(float, text.split()[3:]))
            if 0 <= turns <= _TURNS and counts.get(turn) and np.isfinite(values).all():
                for name, field in zip(_WRITTEN, (key, turns, turn, *values), strict=True):
                    record[name] = field
                record["player"], record["stage"] = turns % 2, UNKNOWN_STAGE
                record["count"] = counts[turn] if turns else 0
                return record.tobytes()
        raise NotationError(f"expected a seed and perhaps moves, as in '7' or '7: 0 3 2', got {text[:60]!r}")

    def render(self, state: bytes) -> str:
        fields = self.fields(state)
        truth = fields["truth"] * (-1 if fields["player"] else 1)
        return f"{fields['turns']} turns left\nfor player 0: estimate {self.value(state):+.2f}, truth {truth:+.2f}"


@kernel
def _true_values(data: np.ndarray, states: np.ndarray, values: np.ndarray) -> None:
    state = states[0]
    for move in range(len(values)):
        values[move] = (state.truth - _gap(data[0], state, move)) * (1 - 2 * state.player)
