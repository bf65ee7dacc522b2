"""`Evaluator`: the evaluation that every player shares, as a Python object."""

import functools
import hashlib
import math
import numbers
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from dtsearch_core.errors import InputError
from dtsearch_core.storage import StoredArrays, StrPath, save_arrays
from othello.bitboard import PASS, SQUARES, Bits, legal_moves
from othello.board import Board
from othello.evaluation import MAX_VALUE, TABLES, UNITS_PER_DISC, evaluate
from othello.fingerprint import PREFIX, fingerprint_of, is_close
from othello.plausibility import score_moves

FORMAT_VERSION = 1
SHIPPED_FILE = Path(__file__).parent / "data" / "evaluator.npz"
_ARRAYS = ("weights", "plausibility")


class _Owner(np.ndarray):
    """The memory behind a record of tables. It keeps alive the function whose address the record holds."""

    callback: Callable[[int, int], int]


class Evaluator:
    """Values positions, in discs for the side to move, and ranks moves by how plausible they look.

    Call it with a `Board` for that board's value. Make one with `shipped`, `load` or `from_function`.

    Args:
        weights: the tables of the value, with the shape and type of `Evaluator.shipped().tables["weights"]`.
        plausibility: likewise, those of the plausible move generator.
        function: called in place of `weights`, as in `from_function`.
    """

    def __init__(
        self, weights: np.ndarray, plausibility: np.ndarray, function: Callable[[Board], float] | None = None
    ) -> None:
        self.function = function
        owner = np.zeros(1, TABLES).view(_Owner)
        self.tables: np.void = owner[0]
        for name, table in zip(_ARRAYS, (weights, plausibility), strict=True):
            expected = self.tables[name]
            if getattr(table, "shape", None) != expected.shape or table.dtype != expected.dtype:
                raise InputError(f"{name} must be an array of {expected.dtype} with shape {expected.shape}")
            expected[...] = table
        if function is not None:
            owner.callback = functools.partial(_call_in_units, function)
            self.tables["function"] = id(owner.callback)

    @staticmethod
    @functools.cache
    def shipped() -> "Evaluator":
        """The fitted evaluator that every player shares by default."""
        return Evaluator.load(SHIPPED_FILE)

    @classmethod
    def from_function(cls, function: Callable[[Board], float]) -> "Evaluator":
        """An evaluator of your own, with the shipped plausible move generator.

        Args:
            function: from a `Board` to discs for the mover. That board always has Black to move and a legal move to
                play: passes and finished games are dealt with for you.
        """
        if not callable(function):
            raise InputError(f"an evaluator must be a function of a Board, got {type(function).__name__}")
        shipped = cls.shipped().tables
        return cls(np.zeros_like(shipped["weights"]), shipped["plausibility"], function)

    @classmethod
    def load(cls, path: StrPath) -> "Evaluator":
        """Read the `.npz` file at `path`, which `save` or `dtsearch fit` wrote."""
        stored = StoredArrays(path, "evaluator", FORMAT_VERSION)
        weights, plausibility = (stored.array(name, TABLES[name].base, TABLES[name].shape) for name in _ARRAYS)
        return cls(weights, plausibility)

    @classmethod
    def of(cls, source: "EvaluatorLike") -> "Evaluator":
        """The evaluator that `source` names: None for the shipped one, an `Evaluator`, a file, or a function."""
        if source is None:
            return cls.shipped()
        if isinstance(source, Evaluator):
            return source
        return cls.load(source) if isinstance(source, str | Path) else cls.from_function(source)

    def save(self, path: StrPath, about: dict[str, Any] | None = None) -> None:
        """Write a `.npz` file at `path`. `about` adds JSON values of your own to its header."""
        if self.function is not None:
            raise InputError("an evaluator that calls a Python function cannot be saved")
        save_arrays(path, "evaluator", FORMAT_VERSION, {name: self.tables[name] for name in _ARRAYS}, about)

    @functools.cached_property
    def fingerprint(self) -> str:
        """Names the values that this evaluator gives: its weights, or a function's values on some fixed boards."""
        if self.function is not None:
            return fingerprint_of(functools.partial(_call_in_units, self.function))
        return hashlib.sha256(self.tables["weights"].tobytes()).hexdigest()[:16]

    def matches(self, fingerprint: str | None) -> bool:
        """Whether `fingerprint` is this evaluator's. A function's may differ by rounding, or by its own noise."""
        if self.function is None:
            return fingerprint == self.fingerprint
        is_function = isinstance(fingerprint, str) and fingerprint.startswith(PREFIX)
        call = functools.partial(_call_in_units, self.function)
        return is_function and is_close(call, self.fingerprint, str(fingerprint))

    @property
    def knowledge(self) -> np.void:
        """The released name of `tables`."""
        return self.tables

    def as_array(self) -> np.ndarray:
        """`tables` as an array of one record, which is much quicker to pass to a kernel."""
        return np.asarray(self.tables).reshape(1)

    def __call__(self, board: Board) -> float:
        if board.must_pass():
            return -self(board.play(PASS))
        return evaluate(self.tables, *board.bits, Bits(legal_moves(*board.bits))) / UNITS_PER_DISC

    def plausible_moves(self, board: Board) -> list[int]:
        """The legal moves of `board`, most plausible first, without looking at any successor."""
        scores = np.zeros(SQUARES + 1, np.int32)
        score_moves(self.tables["plausibility"], *board.bits, Bits(legal_moves(*board.bits)), scores)
        return sorted(board.legal_moves(), key=lambda move: -scores[move])

    def __deepcopy__(self, memo: dict[int, Any]) -> "Evaluator":
        return self  # never changed after it is made

    def __reduce__(self) -> tuple[Any, ...]:
        if self is Evaluator.shipped():
            return _shipped, ()
        return Evaluator, (*(self.tables[name] for name in _ARRAYS), self.function)


EvaluatorLike = Evaluator | str | Path | Callable[[Board], float] | None


def _shipped() -> Evaluator:
    return Evaluator.shipped()


def _call_in_units(function: Callable[[Board], float], mover: int, other: int) -> int:
    board = Board(mover, other)
    value = function(board)
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"the evaluator must return a finite number of discs, got {value!r} for {board.to_obf()}")
    return round(min(max(float(value) * UNITS_PER_DISC, 1 - MAX_VALUE), MAX_VALUE - 1))
