"""A bank from a user's games: split by game, with no position twice under any symmetry."""

import functools
import hashlib
import itertools
import math
import random
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dtsearch.measure.labels import labelled
from dtsearch.runs import Runner
from dtsearch_core.console import report_skipped
from dtsearch_core.errors import InputError, check_integer
from dtsearch_core.seeds import MAX_SEED
from dtsearch_env.games.othello.bank import after_forced_pass, save_bank
from dtsearch_env.games.othello.oracle import fresh_label
from othello import Board, Game
from othello.bitboard import Bits, canonical
from othello.evaluator import Evaluator
from othello.formats import Records
from othello.formats.game import START, Record
from othello.formats.positions import decisions_within, samples_a_game, wanted_position
from train.fitting.bank_positions import distinct_decisions
from train.fitting.pipeline import MAX_BANK_SIZE, TEST_EVERY, is_done


@dataclass(frozen=True)
class BankSettings:
    seed: int
    positions: int  # at most
    per_game: int | None = None  # at most
    oracle: str = "search"
    empties: range | None = None

    def __post_init__(self) -> None:
        check_integer("seed", self.seed, 0, MAX_SEED)
        check_integer("bank size", self.positions, TEST_EVERY, MAX_BANK_SIZE)
        if self.per_game is not None:
            check_integer("positions a game", self.per_game, 1, START.empties)


def build_bank(source: Path, folder: Path, settings: BankSettings, skip_bad: bool = False, jobs: int = 1) -> Path:
    """Write `folder/bank.npz`, or go on with one that was stopped."""
    records = Records(source, skip_bad)
    games = positions_by_game(records, settings)
    report_skipped(records)
    if len(games) < 2:
        raise InputError(
            f"{source}: two splits need two games, each with its own {wanted_position(settings.empties)}; "
            f"found {len(games)}"
        )
    boards = [board for game in games for board in game]
    is_test = np.array([number % TEST_EVERY == 0 for number, game in enumerate(games) for _ in game])
    print(f"{len(boards):,} positions from {len(games):,} games; {is_test.sum():,} are test.", file=sys.stderr)
    about = {"seed": settings.seed, "oracle": settings.oracle, "evaluator": Evaluator.shipped().fingerprint}
    about["positions"] = hashlib.sha256(repr(games).encode()).hexdigest()[:16]
    file = folder / "bank.npz"
    if not is_done(file, about):
        with Runner(jobs, out=folder / "labels", settings=about) as runner:
            bank = labelled(runner, boards, functools.partial(fresh_label, oracle=settings.oracle))
        save_bank(file, bank, is_test, about)
    return file


def positions_by_game(records: Iterable[Record], settings: BankSettings) -> list[list[Board]]:
    """The positions of each game that gives any, with the games in a random order and as few from each as will do."""
    rng = random.Random(settings.seed)
    games = _distinct_games(records)
    rng.shuffle(games)
    most = samples_a_game(settings.empties) if settings.per_game is None else settings.per_game
    chosen: list[list[Board]] = []
    seen: set[tuple[Bits, Bits]] = set()
    wanted = settings.positions
    for number, (moves, start) in enumerate(games):
        share = min(most, math.ceil(wanted / (len(games) - number)))
        fresh = distinct_decisions(_candidates(Game(list(moves), start), rng, settings.empties), seen)
        if boards := list(itertools.islice(fresh, share)):
            chosen.append(boards)
        if not (wanted := wanted - len(boards)):
            break
    return chosen


def _distinct_games(records: Iterable[Record]) -> list[tuple[bytes, Board]]:
    """Each game's moves and start. A copy of a game, even a mirrored one, could otherwise reach the other split."""
    games: dict[tuple[Bits, Bits], tuple[bytes, Board]] = {}
    for record in records:
        game = record if isinstance(record, Game) else Game([], record.board)
        # Not the last position, which wipe-outs share. Games that part only near the end count as copies.
        telling = game.position(len(game.moves) * 3 // 4) if game.finished else game.last
        games.setdefault(canonical(*telling.bits), (bytes(game.moves), game.start))
    return list(games.values())


def _candidates(game: Game, rng: random.Random, empties: range | None) -> Iterator[Board]:
    """An unfinished game gives its last position first, since that may be what it was saved for."""
    if not game.finished and (empties is None or game.last.empties in empties):
        yield after_forced_pass(game.last)
    yield from decisions_within(game, rng, empties)
