"""`two-ply`: the paper's own model of a decision, which is small enough for the best policy to be worked out."""

import re
from typing import Any

import numpy as np

from dtsearch_core.errors import InputError, NotationError, check_integer
from dtsearch_core.jit import kernel
from dtsearch_core.seeds import Bits, mix, normal
from dtsearch_env.calibration.statistics import Calibration, blank_calibration
from dtsearch_env.games.compiled import CompiledGame
from dtsearch_env.games.random_tree import MAX_WIDTH, from_seed, list_numbers, score_alike
from dtsearch_env.growth.q_model import LOG_SD, MEAN, RANKS
from dtsearch_env.growth.rules import Hooks, state_type
from dtsearch_env.search.normal_tables import MEAN_OF_MAX, SD_OF_MAX

_STATE = state_type([("key", np.uint64), ("plies_left", np.int64)])
_DATA = np.dtype([("replies", np.int64), ("best_reply", np.float64)])


@kernel
def _play(data: np.record, state: np.record, move: int, child: np.record) -> bool:
    child.key, child.player = mix(state.key, move + 1), 1 - state.player
    child.plies_left = child.stage = state.plies_left - 1
    child.count = data.replies if child.plies_left else 0
    return False


@kernel
def _value(data: np.record, state: np.record) -> float:
    if state.plies_left == 0:
        return normal(state.key)
    return data.best_reply if state.player else -data.best_reply


@kernel
def _least_replies(key: Bits, replies: int, values: np.ndarray) -> None:
    for move in range(len(values)):
        values[move] = np.inf
        for reply in range(replies):
            values[move] = min(values[move], normal(mix(mix(key, move + 1), reply + 1)))


class TwoPly(CompiledGame):
    """One move and one reply. Each reply's result is a standard normal draw, so a move is worth the least of them.

    Nothing is known of a move until its replies are evaluated, so q is exactly right. Each `start` gives new draws.

    Args:
        moves: at the start, from 2 to 512.
        replies: to each, from 1 to 512.

    >>> game = TwoPly(moves=2, replies=3)
    >>> start = game.parse("7")
    >>> game.true_values(start)[1] == min(game.value(game.parse(f"7: 1 {reply}")) for reply in range(3))
    True
    """

    hooks, state_type, decides_at_start = Hooks(_play, _value, list_numbers, score_alike), _STATE, True

    def __init__(self, moves: int = 3, replies: int = 4) -> None:
        self.width = check_integer("moves", moves, 2, MAX_WIDTH)
        self.replies = check_integer("replies", replies, 1, MAX_WIDTH)
        self.name, self.most_moves = f"two-ply:moves={self.width},replies={self.replies}", max(self.width, self.replies)
        self.all_moves, self.scale = range(self.most_moves), float(SD_OF_MAX[self.replies])
        self.data = np.array([(self.replies, MEAN_OF_MAX[self.replies])], _DATA)

    def start(self, rng: np.random.Generator) -> bytes:
        return self._state(int(rng.integers(2**63)), 2)

    def true_values(self, state: Any) -> list[float]:
        fields = self.fields(state)
        if fields["plies_left"] < 2:
            return [self.value(self.play(state, reply)) for reply in self.moves(state)]
        _least_replies(fields["key"], self.replies, values := np.zeros(self.width))
        return values.tolist()

    def known_calibration(self) -> Calibration:
        """The true q. The regressions say the same for the first four replies, and nearly so for later ones."""
        calibration = blank_calibration(
            evaluator_fingerprint=self.name,
            scale=self.scale,
            value_range=None,
            widest=self.most_moves,
            has_priors=False,
        )
        deviation = SD_OF_MAX[self.replies]
        calibration.spread[:] = deviation / calibration.unit
        for rank in range(1, min(RANKS, self.replies)):
            unseen = np.arange(1, self.replies - rank + 1)[0 if rank == RANKS - 1 else -1 :]
            features = np.column_stack([np.ones(len(unseen)), np.log(unseen)])
            means = (MEAN_OF_MAX[unseen] - MEAN_OF_MAX[self.replies]) / deviation
            for column, targets in ((MEAN, means), (LOG_SD, np.log(SD_OF_MAX[unseen] / deviation))):
                calibration.regressions[..., rank, column, :2] = np.linalg.lstsq(features, targets, rcond=None)[0]
        return calibration

    def check_calibration(self, calibration: Calibration) -> None:
        """Refuse one that is another game's."""
        if calibration.evaluator_fingerprint != self.name:
            raise InputError(f"expected a calibration of {self.name}, found one of another game")

    def calibrate(self, games: int, seed: int) -> Calibration:
        """There is nothing to measure."""
        return self.known_calibration()

    def format(self, state: Any) -> str:
        fields = self.fields(state)
        return f"{fields['key']}/{fields['plies_left']}"

    def parse(self, text: str) -> bytes:
        """What `format` wrote; or a seed, alone or followed by moves, as in "7" or "7: 0 3"."""
        if (state := from_seed(self, text)) is not None:
            return state
        if (found := re.fullmatch(r"\s*(\d{1,20})/([012])\s*", text)) and int(found[1]) < 2**64:
            return self._state(int(found[1]), int(found[2]))
        raise NotationError(f"expected a seed and perhaps moves, as in '7' or '7: 0 3', got {text[:60]!r}")

    def render(self, state: Any) -> str:
        fields = self.fields(state)
        turn = ("the game is over", "player 1 to reply", "player 0 to move")[fields["plies_left"]]
        return f"{turn}\nfor player 0: {self.value(state):+.2f}"

    def _state(self, key: int, plies_left: int) -> bytes:
        record = np.zeros(1, _STATE)
        record["key"], record["plies_left"], record["stage"] = Bits(key), plies_left, plies_left
        record["player"], record["count"] = plies_left % 2, (0, self.replies, self.width)[plies_left]
        return record.tobytes()
