"""The deep oracle's two files: its network, and the shipped bank's positions with its labels."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dtsearch.runs import Runner
from dtsearch.runs.folder import held_folder
from dtsearch_core.errors import check_integer
from dtsearch_core.seeds import MAX_SEED
from dtsearch_env.games.othello.bank import Positions, save_bank
from dtsearch_env.games.othello.oracle import ILLEGAL
from othello import Board
from othello.bitboard import SQUARES
from othello.evaluation import UNITS_PER_DISC
from othello.oracle import Network, Oracle
from othello.oracle.network import KIND
from train.fitting.oracle.training import fit_network
from train.fitting.pipeline import is_done

SHIPPED_POSITIONS = 60_000


@dataclass(frozen=True)
class OracleFit:
    """The seed and the games of the network, and how many of the shipped bank's positions to label."""

    seed: int
    games: int
    positions: int

    def __post_init__(self) -> None:
        check_integer("seed", self.seed, 0, MAX_SEED)
        check_integer("games", self.games, 100, 100_000_000)
        check_integer("bank size", self.positions, 2, SHIPPED_POSITIONS)


def fit_oracle(folder: Path, settings: OracleFit, jobs: int) -> list[Path]:
    """Write both files into `folder`, going on from whatever an earlier run with the same settings left there."""
    network_file, bank_file, checkpoint = (folder / f"{name}.npz" for name in ("oracle", "deep-bank", "checkpoint"))
    about = {"seed": settings.seed, "games": settings.games}
    with held_folder(folder):
        if not is_done(network_file, about, KIND):
            fit_network(settings.games, settings.seed, checkpoint).save(network_file, about)
            checkpoint.unlink(missing_ok=True)
        oracle = Oracle(Network.load(network_file))
        bank_about: dict[str, Any] = {"oracle": "deep", "fingerprint": oracle.fingerprint}
        work = functools.partial(_label_each, network_file.resolve(), oracle.fingerprint)
        splits = _first_boards(settings.positions)
        with Runner(jobs, out=folder / "deep-labels", settings=bank_about) as runner:
            records = [record for split, boards in splits.items() for record in runner.map(work, boards, split)]
        save_labels(bank_file, splits["test"], splits["train"], records, bank_about)
    return [network_file, bank_file]


def save_labels(
    path: Path, test: list[Board], train: list[Board], records: list[list[int]], about: dict[str, Any]
) -> None:
    """`records` holds the legal moves' values in 1/128 discs, for each test position and then each train position."""
    boards = test + train
    labels = np.full((len(boards), SQUARES), ILLEGAL, np.int16)
    for row, board, record in zip(labels, boards, records, strict=True):
        row[board.legal_moves()] = record
    save_bank(path, Positions.from_boards(boards, labels), np.arange(len(boards)) < len(test), about)


def _first_boards(count: int) -> dict[str, list[Board]]:
    """The first positions of each split: half of `count` from each, until the test split is whole."""
    test, train = Positions.of(None, "test"), Positions.of(None, "train")
    tests = min(count // 2, len(test))
    return {"test": list(map(test.board, range(tests))), "train": list(map(train.board, range(count - tests)))}


def _label_each(network_file: Path, fingerprint: str, boards: list[Board]) -> Iterator[list[int]]:
    oracle = _load_once(network_file, fingerprint)
    for board in boards:
        values = oracle.move_values(board)
        yield [round(values[move] * UNITS_PER_DISC) for move in board.legal_moves()]


@functools.lru_cache(maxsize=1)
def _load_once(network_file: Path, fingerprint: str) -> Oracle:
    """The fingerprint tells a file from a later one of the same name."""
    return Oracle(Network.load(network_file))
