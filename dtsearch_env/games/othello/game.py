"""`othello`, as a `Game`."""

import warnings
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np

from dtsearch_core.errors import InputError, check_integer
from dtsearch_env.calibration.statistics import TREE_SCALE, Calibration
from dtsearch_env.games.compiled import CompiledGame, rules_of
from dtsearch_env.games.othello import calibrating
from dtsearch_env.games.othello.bank import Positions
from dtsearch_env.games.othello.hooks import HOOKS, STATE, write_position
from dtsearch_env.games.othello.oracle import cached_label
from dtsearch_env.games.othello.records import OthelloRecords
from othello import PASS, Board, move_name, parse_move
from othello.bitboard import SQUARES
from othello.evaluation import UNITS_PER_DISC
from othello.evaluator import Evaluator, EvaluatorLike
from othello.fingerprint import describe

_measured: "weakref.WeakKeyDictionary[Evaluator, Calibration]" = weakref.WeakKeyDictionary()


class Othello(CompiledGame):
    """A state is a `Board`, a move is a square or `PASS`, and a value is Black's disc difference.

    `evaluator` is an `Evaluator`, its file, or a function of a `Board` for the side to move. By default it is ours.
    """

    name, value_range, scale = "othello", (-float(SQUARES), float(SQUARES)), TREE_SCALE
    hooks, state_type, key_words, most_moves, has_priors = HOOKS, STATE, 2, SQUARES, True
    no_move, value_name, observed_words, record_format = PASS, "discs", 2, OthelloRecords
    all_moves = range(PASS + 1)

    def __init__(self, evaluator: EvaluatorLike = None) -> None:
        self.evaluator = Evaluator.of(evaluator)
        self.calls_python = self.evaluator.function is not None

    @property
    def data(self) -> np.ndarray:  # type: ignore[override]
        return self.evaluator.as_array()

    def with_evaluator(self, evaluator: Any) -> "Othello":
        return Othello(evaluator)

    def check_state(self, position: Any) -> Board:
        return Board.parse(position)

    def write(self, state: Board, row: np.ndarray) -> None:
        write_position(row, *state.bits, state.black_to_move)

    def read(self, row: np.ndarray) -> Board:
        fields = row.view(STATE)[0]
        return Board.from_bits(fields["mover"], fields["other"], fields["player"] == 0)

    def known_calibration(self) -> Calibration:
        if self.evaluator.matches(Calibration.shipped().evaluator_fingerprint):
            return Calibration.shipped()
        if self.evaluator not in _measured:
            _measured[self.evaluator] = self.calibrate()
        return _measured[self.evaluator]

    def check_calibration(self, calibration: Calibration) -> None:
        evaluator, theirs = self.evaluator, calibration.evaluator_fingerprint
        if theirs is None and evaluator.function is not None:
            warnings.warn(
                "this calibration does not say which function it is of; calibrate again to check", stacklevel=2
            )
        elif not evaluator.matches(theirs):
            expected, found = describe(evaluator.fingerprint), describe(theirs)
            raise InputError(f"expected a calibration of the evaluator ({expected}), found one of another ({found})")

    def calibrate(self, games: int = calibrating.DEFAULT_GAMES, seed: int = 0) -> Calibration:
        return calibrating.measure(self.evaluator, rules_of(self), games, seed)

    def known_positions(self, source: Any, split: str, oracle: str) -> Positions:
        if isinstance(source, int):
            own = Positions.of(None, split, oracle=oracle)
            return own.take(np.arange(check_integer("positions", source, 1, len(own))))
        return Positions.of(source, split, oracle=oracle)

    def known_move_values(self, state: Board, oracle: str) -> np.ndarray:
        return cached_label(state, oracle)[state.legal_moves()] / UNITS_PER_DISC

    def start(self, rng: np.random.Generator) -> Board:
        return Board()

    def mover(self, state: Board) -> int:
        return 0 if state.black_to_move else 1

    def moves(self, state: Board) -> list[int]:
        return state.legal_moves()

    def play(self, state: Board, move: Any) -> Board:
        return state.play(move)

    def value(self, state: Board) -> float:
        if state.is_over():
            return float(state.result())
        return self.evaluator(state) if state.black_to_move else -self.evaluator(state)

    def priors(self, state: Board) -> Sequence[float]:
        return [1.0] if state.legal_moves() == [PASS] else super().priors(state)

    def format(self, state: Board) -> str:
        return state.to_obf()

    def parse(self, text: str) -> Board:
        return Board.parse(text)

    def render(self, state: Board) -> str:
        return str(state)

    def side_name(self, player: int) -> str:
        return "white" if player else "black"

    def render_in_terminal(self, state: Board, last_move: int | None) -> Any:
        from dtsearch_env.games.othello.terminal import draw  # rich is slow to import

        return draw(state, last_move)

    def format_result(self, state: Board, player: int) -> str:
        lead = -state.result() if player else state.result()
        return f"{32 + lead // 2}-{32 - lead // 2}"

    def to_image(self, state: Board, size: int, move: int | None = None) -> Any:
        return state.to_image(size, move)

    def format_move(self, state: Board, move: int) -> str:
        return move_name(move)

    def parse_move(self, state: Board, text: str) -> int:
        state.play(move := parse_move(text))
        return move
