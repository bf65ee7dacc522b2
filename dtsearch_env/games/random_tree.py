"""`random-tree`: a tree of any width and depth, made up as it is searched, in which every true value is known.

It behaves as if each move added a standard normal amount to a running score, which is the evaluator's value. But it is
made from the top: a node's true value comes first, one child is given that value, and the others are drawn below it.
"""

import math
import re
from typing import Any

import numpy as np

from dtsearch_core.errors import NotationError, check_integer
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.hooks import as_record
from dtsearch_core.seeds import Bits, below, mix, normal
from dtsearch_env.games.compiled import CompiledGame
from dtsearch_env.growth.rules import FIRST_STAGE, Hooks, state_type
from dtsearch_env.search.normal_tables import MEAN_OF_MAX, SD_OF_MAX

MAX_WIDTH, MAX_DEPTH = 512, 1_000
_MOST_TRIES = 64
_SETTLED_PLIES = 32  # from the end; further up, the evaluator's error no longer grows

# `truth` is for the state's player. The evaluator is below it by `surprise` standard errors.
_STATE = state_type([("key", np.uint64), ("truth", np.float64), ("surprise", np.float64), ("plies_left", np.int64)])
_DATA = np.dtype([("width", np.int64), ("error", np.float64, _SETTLED_PLIES + 1)])


@inline_kernel
def _describe(data: np.record, state: np.record, player: int, plies_left: int) -> None:
    state.player, state.plies_left = player, plies_left
    state.count, state.stage = data.width if plies_left else 0, min(plies_left, FIRST_STAGE)


@inline_kernel
def _error(data: np.record, plies_left: int) -> float:
    return data.error[min(plies_left, _SETTLED_PLIES)]


@kernel
def _play(data: np.record, state: np.record, move: int, child: np.record) -> bool:
    _describe(data, child, 1 - state.player, state.plies_left - 1)
    child.key = mix(state.key, move + 1)
    best = draw = MEAN_OF_MAX[data.width] + SD_OF_MAX[data.width] * state.surprise
    if move != below(mix(state.key, 0), data.width):
        for attempt in range(_MOST_TRIES):
            draw = normal(mix(child.key, MAX_WIDTH + 2 + attempt))
            if draw < best:
                break
        draw = draw if draw < best else best - 1 / _MOST_TRIES
    error = _error(data, child.plies_left)
    deviation = math.sqrt(1 + error**2)  # of a child's true value: the move's amount, and the evaluator's error
    child.truth = deviation * (best - draw) - state.truth
    child.surprise = (normal(mix(child.key, MAX_WIDTH + 1)) - error * draw) / deviation
    return False


@kernel
def _value(data: np.record, state: np.record) -> float:
    return state.truth - _error(data, state.plies_left) * state.surprise


@kernel
def list_numbers(data: np.record, state: np.record, moves: np.record) -> None:
    for move in range(state.count):
        moves.codes[move] = move


@kernel
def score_alike(data: np.record, state: np.record, moves: np.record) -> None:
    for move in range(state.count):
        moves.scores[move] = 0.0


@kernel
def _true_values(data: np.ndarray, row: np.ndarray, spare: np.ndarray, values: np.ndarray) -> None:
    state, child = as_record(row, _STATE), as_record(spare, _STATE)
    for move in range(len(values)):
        _play(data[0], state, move, child)
        values[move] = -child.truth if child.player else child.truth


def from_seed(game: CompiledGame, text: str) -> bytes | None:
    """The state that a text such as "7" or "7: 0 12 3" names, by the seed of its start and the moves since."""
    if not (found := re.fullmatch(r"\s*(\d{1,18})\s*(?::([\d\s]*))?", text)):
        return None
    state = game.start(np.random.default_rng(int(found[1])))
    for move in (found[2] or "").split():
        state = game.play(state, int(move[:20]))
    return state


class RandomTree(CompiledGame):
    """A uniform tree of `width` moves (2 to 512) and `depth` plies (1 to 1,000). Each `start` gives another tree.

    A move is a number below `width`. Values have no bounds, and the oracle is the truth.

    >>> game = RandomTree(width=4, depth=1)
    >>> state = game.start(np.random.default_rng(0))
    >>> game.true_value(state) == max(game.value(game.play(state, move)) for move in range(4))
    True
    """

    hooks, state_type, decides_at_start = Hooks(_play, _value, list_numbers, score_alike), _STATE, True

    def __init__(self, width: int = 30, depth: int = 8) -> None:
        self.width = self.most_moves = check_integer("width", width, 2, MAX_WIDTH)
        self.all_moves = range(self.width)
        self.depth = check_integer("depth", depth, 1, MAX_DEPTH)
        self.name = f"random-tree:width={self.width},depth={self.depth}"
        errors = [0.0]
        for _ in range(_SETTLED_PLIES):
            errors.append(SD_OF_MAX[self.width] * math.sqrt(1 + errors[-1] ** 2))
        self.data = np.array([(self.width, errors)], _DATA)

    def start(self, rng: np.random.Generator) -> bytes:
        surprise = rng.standard_normal()
        truth = self.data["error"][0, min(self.depth, _SETTLED_PLIES)] * surprise
        return self._state(int(rng.integers(2**63)), self.depth, truth, surprise)

    def true_value(self, state: Any) -> float:
        """The minimax value for player 0."""
        fields = self.fields(state)
        return float(-fields["truth"] if fields["player"] else fields["truth"])

    def true_values(self, state: Any) -> list[float]:
        row = self._row(state)
        values = np.zeros(row.view(_STATE)["count"].item())
        _true_values(self.data, row, np.zeros_like(row), values)
        return values.tolist()

    def format(self, state: Any) -> str:
        fields = self.fields(state)
        return " ".join(repr(fields[name].item()) for name in ("key", "plies_left", "truth", "surprise"))

    def parse(self, text: str) -> bytes:
        """What `format` wrote; or a seed, alone or followed by moves, as in "7" or "7: 0 12 3"."""
        if (state := from_seed(self, text)) is not None:
            return state
        try:
            key, plies_left, truth, surprise = text.split()
            if (
                0 <= int(plies_left) <= self.depth
                and 0 <= int(key) < 2**64
                and math.isfinite(float(truth) + float(surprise))
            ):
                return self._state(int(key), int(plies_left), float(truth), float(surprise))
        except ValueError:
            pass
        raise NotationError(f"expected a seed and perhaps moves, as in '7' or '7: 0 12 3', got {text[:60]!r}")

    def render(self, state: Any) -> str:
        fields = self.fields(state)
        return (
            f"player {fields['player']} to move, {fields['plies_left']} plies left\n"
            f"for player 0: estimate {self.value(state):+.2f}, truth {self.true_value(state):+.2f}"
        )

    def _state(self, key: int, plies_left: int, truth: float, surprise: float) -> bytes:
        record = np.zeros(1, _STATE)
        _describe(self.data[0], record[0], (self.depth - plies_left) % 2, plies_left)
        record["key"], record["truth"], record["surprise"] = Bits(key), truth, surprise
        return record.tobytes()
