"""Othello positions to train a tree network on: many more than the bank has, with cheaper labels.

They come from self-play as the bank's do, and none is in the bank under any symmetry. The deep oracle labels them on a
fiftieth of its usual work.
"""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dtsearch_core.console import progress_bar
from dtsearch_core.errors import check_integer
from dtsearch_core.seeds import Bits
from dtsearch_core.storage import cache_folder
from dtsearch_core.threads import share_rows
from dtsearch_env.games.othello.bank import SPLITS, Positions, load_split, save_bank
from dtsearch_env.measuring.cache import load_cached, save_cached
from othello import Board
from othello.bitboard import canonical
from othello.evaluation import UNITS_PER_DISC
from othello.evaluator import Evaluator
from othello.oracle import Network, Oracle, Settings
from train.fitting.bank_positions import distinct_decisions, self_play_positions

DEFAULT_POSITIONS, LEAST_POSITIONS, MOST_POSITIONS = 120_000, 10, 2_000_000
LIGHT = Settings(evaluations=6_000, exact_empties=11, table_bits=12)
_SEED, _CACHE_VERSION = 987_654_321, 1
_POSITIONS_A_SAVE, _MICROSECONDS_A_LABEL = 20_000, 2_000


def practice_positions(count: int, threads: int) -> Positions:
    """The first `count` of one endless series. They are kept in the cache."""
    check_integer("positions", count, LEAST_POSITIONS, MOST_POSITIONS)
    oracle = Oracle(Network.shipped(), LIGHT)
    file = cache_file(oracle)
    parts = [known] if (known := load_cached(file, lambda path: load_split(path, "train"))) else []
    if (done := sum(map(len, parts))) < count:
        boards = itertools.islice(_series(), done, count)
        with progress_bar("labelling positions to train on", count - done, announce=True) as advance:
            while batch := list(itertools.islice(boards, _POSITIONS_A_SAVE)):
                parts = [joined(*parts, _labelled(batch, oracle, threads))]
                save_cached(file, lambda path, whole=parts[0]: save_bank(path, whole, np.zeros(len(whole), bool), {}))  # type: ignore[misc]
                advance(len(batch))
    return parts[0].take(np.arange(count))


def joined(*parts: Positions) -> Positions:
    return Positions(np.concatenate([part.boards for part in parts]), np.concatenate([part.labels for part in parts]))


def cache_file(oracle: Oracle) -> Path | None:
    folder, name = cache_folder(), f"{_CACHE_VERSION}-{oracle.fingerprint}-{Evaluator.shipped().fingerprint[:16]}.npz"
    return folder and folder / "practice" / name


def _series() -> Iterator[Board]:
    banked = (Positions.of(None, split).boards[["mover", "other"]] for split in SPLITS)
    seen = {canonical(Bits(mover), Bits(other)) for boards in banked for mover, other in boards.tolist()}
    return distinct_decisions(self_play_positions(Evaluator.shipped(), Bits(_SEED)), seen)


def _labelled(boards: list[Board], oracle: Oracle, threads: int) -> Positions:
    positions = Positions.from_boards(boards)

    def label(low: int, high: int) -> None:
        for row, board in zip(positions.labels[low:high], boards[low:high], strict=True):
            values = oracle.move_values(board)
            row[list(values)] = [round(value * UNITS_PER_DISC) for value in values.values()]

    share_rows(label, len(boards), len(boards) * _MICROSECONDS_A_LABEL, threads)
    return Positions(positions.boards, positions.labels)
