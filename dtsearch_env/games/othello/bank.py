"""Sets of positions, and the file that holds a bank of them."""

import functools
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from dtsearch_core.errors import InputError, StorageError, check_choice
from dtsearch_core.jit import kernel
from dtsearch_core.storage import StoredArrays, StrPath, save_arrays
from dtsearch_env.games.othello.hooks import STATE, as_rows
from dtsearch_env.games.othello.oracle import ILLEGAL, ORACLES, QUICKLY_SOLVED, cached_label
from dtsearch_env.growth.rules import Rules
from othello import Board
from othello.bitboard import PASS, SQUARES, legal_moves
from othello.evaluation import UNITS_PER_DISC
from othello.formats.positions import sample_positions, wanted_position
from othello.search.selfplay import POSITION

FORMAT_VERSION = 1
SHIPPED_FILE = Path(__file__).parents[2] / "data" / "bank.npz"
DEEP_FILE = SHIPPED_FILE.with_name("deep-bank.npz")
SPLITS = ("train", "test")


def check_decision(position: Board | str) -> Board:
    board = Board.parse(position)
    if len(board.legal_moves()) < 2:
        reason = "the game is over" if board.is_over() else "its move is forced"
        raise InputError(f"a position needs two or more legal moves, but {reason}: {board.to_obf()}")
    return board


class Positions:
    """Positions that offer a choice of moves. Those that came without labels get them on first use.

    `skipped` counts the bad records that were left out of their file, and `errors` holds the first messages.
    """

    def __init__(self, boards: np.ndarray, labels: np.ndarray | None = None, oracle: str = "search") -> None:
        self.boards, self.oracle = boards, oracle
        self.prelabelled = labels is not None
        self.labels = np.full((len(boards), SQUARES), ILLEGAL, np.int16) if labels is None else labels
        self.skipped = 0
        self.errors: list[str] = []

    @classmethod
    def from_boards(cls, boards: Iterable[Board | str], labels: np.ndarray | None = None) -> "Positions":
        rows = []
        for number, position in enumerate([boards] if isinstance(boards, str | Board) else boards):
            try:
                board = check_decision(position)
            except InputError as error:
                raise type(error)(f"positions[{number}]: {error}") from None
            rows.append((*board.bits, board.black_to_move))
        if not rows:
            raise InputError("positions is empty")
        return cls(np.array(rows, POSITION), labels)

    @classmethod
    def of(
        cls, source: Any, split: str, skip_bad: bool = False, empties: range | None = None, oracle: str = "search"
    ) -> "Positions":
        """What a `positions=` argument names. Only the shipped bank and bank files have splits.

        `empties` keeps the positions with that many empty squares, and has games sampled there. `oracle` labels
        the shipped bank and positions that come without labels; a bank file keeps its own.
        """
        check_choice("split", split, SPLITS)
        check_choice("oracle", oracle, ORACLES)
        if isinstance(source, Positions):
            positions = source
        elif source is None:
            positions = _shipped_split(split, DEEP_FILE if oracle == "deep" else SHIPPED_FILE)
            if oracle == "exact":
                return cls(positions._within(empties or QUICKLY_SOLVED).boards, oracle=oracle)
        elif isinstance(source, str | os.PathLike):
            if Path(source).suffix.lower() != ".npz":
                return _read_decisions(source, skip_bad, empties, oracle)
            positions = load_split(Path(source).expanduser(), split)
        elif isinstance(source, Iterable):
            positions = cls(cls.from_boards(source).boards, oracle=oracle)
        else:
            raise InputError(f"positions must be a file, a folder or a list of boards, got {type(source).__name__}")
        return positions if empties is None else positions._within(empties)

    def _within(self, empties: range) -> "Positions":
        counts = SQUARES - np.bitwise_count(self.boards["mover"] | self.boards["other"])
        if not (chosen := np.flatnonzero(np.isin(counts, empties))).size:
            raise InputError(f"found no {wanted_position(empties)}; they have {counts.min()} to {counts.max()}")
        return self.take(chosen)

    def __len__(self) -> int:
        return len(self.boards)

    def board(self, index: int) -> Board:
        return Board.from_bits(*self.boards[index].item())

    def values(self, index: int) -> np.ndarray:
        """The oracle's value of each square, in discs. Illegal squares are far below any legal one."""
        if not self.prelabelled and self.labels[index].max() == ILLEGAL:
            self.labels[index] = cached_label(self.board(index), self.oracle)
        return self.labels[index] / UNITS_PER_DISC

    state = board

    def move_values(self, index: int) -> np.ndarray:
        return self.values(index)[self.labels[index] != ILLEGAL]

    def label_table(self) -> np.ndarray:
        table = np.full((len(self), (self.labels != ILLEGAL).sum(1).max()), -np.inf, np.float32)
        _list_labels(np.ascontiguousarray(self.labels), table)
        return table

    def rows(self, rules: Rules) -> np.ndarray:
        if rules.state_type == STATE:
            return as_rows(self.boards)
        return rules.rows_of([self.board(index) for index in range(len(self))])

    def take(self, indices: np.ndarray) -> "Positions":
        labels = self.labels[indices]
        is_labelled = self.prelabelled or (labels.max(axis=1, initial=ILLEGAL) != ILLEGAL).all()
        return Positions(self.boards[indices], labels if is_labelled else None, self.oracle)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Positions":
        return self  # labels only ever fill in, and the same for every copy


def after_forced_pass(board: Board) -> Board:
    return board.play(PASS) if board.must_pass() else board


def _read_decisions(path: StrPath, skip_bad: bool, empties: range | None, oracle: str) -> Positions:
    """A file's positions that offer a choice, after a forced pass if there is one."""
    sampled = sample_positions(path, skip_bad=skip_bad, empties=empties)
    decisions = [board for board in map(after_forced_pass, sampled) if len(board.legal_moves()) > 1]
    if not decisions:
        raise InputError(f"{path}: no position has two or more legal moves: each is finished or forced")
    positions = Positions(Positions.from_boards(decisions).boards, oracle=oracle)
    positions.skipped, positions.errors = sampled.skipped, sampled.errors
    return positions


def save_bank(path: StrPath, positions: Positions, is_test: np.ndarray, about: dict[str, Any]) -> None:
    arrays = {name: positions.boards[name] for name in ("mover", "other", "black_to_move")}
    arrays |= {"is_test": is_test, "values": positions.labels[positions.labels != ILLEGAL]}
    save_arrays(path, "bank", FORMAT_VERSION, arrays, about)


def load_split(path: StrPath, split: str) -> Positions:
    stored = StoredArrays(path, "bank", FORMAT_VERSION)
    is_test = stored.array("is_test", bool, (None,))
    boards = np.zeros(len(is_test), POSITION)
    for name in ("mover", "other", "black_to_move"):
        boards[name] = stored.array(name, POSITION[name], is_test.shape)
    moves = np.zeros(len(boards), "<u8")
    _find_moves(boards, moves)
    if (boards["mover"] & boards["other"]).any() or (np.bitwise_count(moves) < 2).any():
        raise StorageError(f"{path}: expected positions with two or more legal moves, found others")
    legal = np.unpackbits(moves.view(np.uint8), bitorder="little").reshape(-1, SQUARES).astype(bool)
    labels = np.full(legal.shape, ILLEGAL, np.int16)
    labels[legal] = stored.array("values", np.int16, (int(legal.sum()),))
    chosen = is_test == (split == "test")
    if not chosen.any():
        raise StorageError(f"{path}: the {split} split is empty")
    return Positions(boards[chosen], labels[chosen])


@functools.cache
def _shipped_split(split: str, file: Path) -> Positions:
    return load_split(file, split)


@kernel
def _list_labels(labels: np.ndarray, table: np.ndarray) -> None:
    for index in range(len(labels)):
        place = 0
        for label in labels[index]:
            if label != ILLEGAL:
                table[index, place], place = label / UNITS_PER_DISC, place + 1


@kernel
def _find_moves(boards: np.ndarray, moves: np.ndarray) -> None:
    for index in range(len(boards)):
        moves[index] = legal_moves(boards[index].mover, boards[index].other)
