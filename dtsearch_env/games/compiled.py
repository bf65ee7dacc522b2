"""`CompiledGame`: a game whose rules are kernels. It offers the methods of `Game` too."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from dtsearch_core.errors import IllegalMoveError, InputError
from dtsearch_core.jit import kernel
from dtsearch_core.jit.hooks import as_record
from dtsearch_core.jit.machine import stack_record
from dtsearch_env.calibration.statistics import Calibration
from dtsearch_env.games.interface import CHANCE, Game, offers
from dtsearch_env.games.python_rules import PythonRules
from dtsearch_env.growth.rules import (
    CHANCE_TURN,
    FIRST_STAGE,
    MAX_MOVES,
    MOVES,
    STATE,
    Hooks,
    Rules,
    list_moves,
    place_of,
    play,
    score_moves,
    value_of,
)

CALIBRATION_FILE, BANK_FILE = "calibration.npz", "bank.npz"


class CompiledGame(Game):
    """A subclass gives `start` and the attributes below, which `dtsearch_env.growth.rules` explains.

    A move is its code, a whole number below 32,768. A state is the bytes of its row, unless `write` and `read` say
    otherwise.

    Attributes:
        hooks: the four kernels.
        data: their first argument, as an array of one record.
        state_type: the record of a state, from `state_type`.
        key_words: how many of a state's first own words tell it from every other.
        observed_words: how many of them `GameSearch-v0` shows, bit by bit, as the state. With 0 it calls `encode`.
        most_moves: that a state can have.
        all_moves: the range of its codes, if that is smaller.
        has_priors: whether `score_moves` ranks a player's moves. If not, it gives them all one score.
        has_free_decisions: whether any state's turn is `FREE_DECISION`.
        exploration: the share of random moves in the games that q is measured on, if the usual one is too wild.
        calls_python: whether a hook calls back into Python, so that it must stay on one thread.
        playing_cost: of a node, for `mgssx` as a player, where the usual default does not suit the game.
        data_folder: where `dtsearch fit` put the calibration and the bank of this game and evaluator. What is not there
            is measured on first use.
    """

    hooks: ClassVar[Hooks]
    state_type: np.dtype
    key_words, observed_words = 1, 0
    most_moves = MAX_MOVES
    all_moves = range(2**15)
    has_priors = has_free_decisions = calls_python = False
    oracle_nodes = 20_000
    exploration: float | None = None
    no_move: Any = None  # what a view of the tree gives as the move to its root
    playing_cost: float | None = None
    data_folder: Path | None = None
    data: np.ndarray

    def write(self, state: Any, row: np.ndarray) -> None:
        """Put `state` into `row`, a uint64 array of the size of `state_type`."""
        if not isinstance(state, bytes) or len(state) != row.nbytes:
            raise InputError(f"expected a state of {self.name}, from its start, play or parse, got {state!r:.60}")
        row[:] = np.frombuffer(state, np.uint64)

    def read(self, row: np.ndarray) -> Any:
        """The state that `write` put into `row`."""
        return bytes(16) + row.tobytes()[16:]  # without the search's queue

    def check_state(self, position: Any) -> Any:
        """The state that `position` is, or whose text it is. Anything else raises an `InputError`."""
        state = self.parse(position) if isinstance(position, str) else position
        self._row(state)
        return state

    def fields(self, state: Any) -> np.void:
        """`state` as a record of `state_type`."""
        return self._row(state).view(self.state_type)[0]

    def known_calibration(self) -> Calibration | None:
        """The calibration, if it ships or needs no measuring."""
        file = data_file(self, CALIBRATION_FILE)
        return _load_calibration(file, file.stat().st_mtime_ns) if file else None

    def known_positions(self, source: Any, split: str, oracle: str) -> Any:
        """The positions that `positions=source` names, for a game that has banks or files of its own. Else None.

        Args:
            source: None for the game's own positions, or a number of them, a list of states or a file.
            split: "train" or "test".
            oracle: the name of the oracle that labels them.
        """
        return None

    def known_move_values(self, state: Any, oracle: str) -> np.ndarray | None:
        """For a game with an `oracle` of its own: each move's value for the mover in `state`, shape (moves,)."""
        return None

    def mover(self, state: Any) -> int:
        fields = self.fields(state)
        return CHANCE if fields["turn"] == CHANCE_TURN and fields["count"] else int(fields["player"])

    def moves(self, state: Any) -> list[int]:
        return self._listing(state, False)[0].tolist()

    def play(self, state: Any, move: Any) -> Any:
        child = self._rules.new_rows(1)[0]
        if not isinstance(move, int | np.integer) or not _play(self._rules.record, self._row(state), int(move), child):
            raise IllegalMoveError(f"{move!r} is not a move of {self.name} in {self.format(state)}")
        return self.read(child)

    def value(self, state: Any) -> float:
        return _value(self._rules.record, self._row(state))

    def chances(self, state: Any) -> Sequence[float]:
        return self._listing(state, True)[1].tolist()

    def priors(self, state: Any) -> Sequence[float]:
        logits = self._listing(state, True)[1].astype(float)
        weights = np.exp(logits - logits.max(initial=-np.inf))
        return (weights / weights.sum()).tolist()

    def phase(self, state: Any) -> float:
        return max(1 - int(self.fields(state)["stage"]) / FIRST_STAGE, 0.0)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_rules"}

    @functools.cached_property
    def _rules(self) -> "CompiledRules":
        return CompiledRules(self)

    def _row(self, state: Any) -> np.ndarray:
        row = np.zeros(self._rules.words, np.uint64)
        self.write(state, row)
        return row

    def _listing(self, state: Any, scored: bool) -> tuple[np.ndarray, np.ndarray]:
        codes, scores = np.empty(self.most_moves, np.int64), np.empty(self.most_moves, np.float32)
        count = _list(self._rules.record, self._row(state), scored, codes, scores)
        return codes[:count], scores[:count]


class CompiledRules(Rules):
    def __init__(self, game: CompiledGame) -> None:
        super().__init__(game.state_type, game.key_words)
        self._game, self.most_moves, self.nodes_a_step = game, game.most_moves, 1 + game.has_free_decisions
        self.allows_threads, self.no_move = not game.calls_python, game.no_move

    def hooks(self) -> tuple[Hooks, np.ndarray]:
        return self._game.hooks, self._game.data

    def write(self, state: Any, row: np.ndarray) -> None:
        self._game.write(state, row)

    def read(self, row: np.ndarray) -> Any:
        return self._game.read(row)


def rules_of(game: Game) -> Rules:
    """A game as kernels take it. Each owner of trees makes its own."""
    return CompiledRules(game) if is_compiled(game) else PythonRules(game)  # type: ignore[arg-type]


def is_compiled(game: Game) -> bool:
    """A user's subclass of one of ours, with Python methods of its own, is a Python game."""
    methods = ("mover", "moves", "play", "value", "values", "chances", "priors", "phase")
    owners = (getattr(getattr(game, method), "__module__", None) or "" for method in methods)
    return isinstance(game, CompiledGame) and all(owner.startswith("dtsearch_env.") for owner in owners)


def data_file(game: Game, name: str) -> Path | None:
    """A file in the game's `data_folder`, if it is there. A subclass with methods of its own has none."""
    folder = game.data_folder if isinstance(game, CompiledGame) and is_compiled(game) else None
    return folder / name if folder and (folder / name).is_file() else None


@functools.lru_cache(maxsize=8)
def _load_calibration(file: Path, modified: int) -> Calibration:
    return Calibration.load(file)


def is_othello(game: Game) -> bool:
    """Whether it is our own Othello, with any evaluator."""
    return game.name == "othello" and is_compiled(game)


def has_priors(game: Game) -> bool:
    priors = game.priors
    owner = getattr(priors, "__self__", None)
    if isinstance(owner, CompiledGame) and priors.__module__.startswith("dtsearch_env."):
        return owner.has_priors
    return offers(game, "priors")


@kernel
def _list(rules: np.ndarray, row: np.ndarray, scored: bool, codes: np.ndarray, scores: np.ndarray) -> int:
    state, moves = as_record(row, STATE), stack_record(MOVES)
    if state.count:
        list_moves(rules[0], state, moves)
        if scored:
            score_moves(rules[0], state, moves)
    for place in range(state.count):
        codes[place], scores[place] = moves.codes[place], moves.scores[place]
    return state.count


@kernel
def _play(rules: np.ndarray, row: np.ndarray, move: int, child: np.ndarray) -> bool:
    """Returns whether the move is legal."""
    state, moves = as_record(row, STATE), stack_record(MOVES)
    if not state.count:
        return False
    list_moves(rules[0], state, moves)
    if moves.codes[place_of(moves, state.count, move)] != move:
        return False
    play(rules[0], state, move, as_record(child, STATE))
    return True


@kernel
def _value(rules: np.ndarray, row: np.ndarray) -> float:
    state = as_record(row, STATE)
    return value_of(rules[0], state) * (-1 if state.player else 1)
