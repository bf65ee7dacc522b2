"""The whole fit, stage by stage. A stage whose file is already there, from the same settings, is not run again."""

import functools
import itertools
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dtsearch.measure.labels import labelled
from dtsearch.runs import Runner
from dtsearch_core.console import progress_bar
from dtsearch_core.errors import InputError, check_integer
from dtsearch_core.seeds import MAX_SEED, mix
from dtsearch_core.storage import StoredArrays
from dtsearch_env import calibrate
from dtsearch_env.games.othello import oracle
from dtsearch_env.games.othello.bank import save_bank
from othello import Board, plausibility
from othello.bitboard import Bits
from othello.evaluator import Evaluator
from train.fitting.bank_positions import distinct_decisions, self_play_positions
from train.fitting.ordering import fit_plausibility
from train.fitting.probcut import fit_probcut
from train.fitting.values import fit_values

_VALUES_STREAM, _ORDERING_STREAM, _BANK_STREAM = 1, 2, 4
_NEWEST_FORMAT = 2  # of any of its files
TEST_EVERY = 3
MAX_BANK_SIZE = 2_000_000
_PROBCUT_GAMES = 500


@dataclass(frozen=True)
class FitSettings:
    seed: int
    games: int
    calibration_games: int
    positions: int

    def __post_init__(self) -> None:
        check_integer("seed", self.seed, 0, MAX_SEED)
        check_integer("games", self.games, 100, 100_000_000)
        check_integer("calibration games", self.calibration_games, 50, 200_000)
        check_integer("bank size", self.positions, TEST_EVERY, MAX_BANK_SIZE)

    def stream(self, number: int) -> Bits:
        return Bits(mix(Bits(self.seed), number))


def fit_all(folder: Path, settings: FitSettings, jobs: int) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    evaluator_file, calibration_file, bank_file, probcut_file = files = [
        folder / f"{kind}.npz" for kind in ("evaluator", "calibration", "bank", "probcut")
    ]
    about: dict[str, Any] = {"seed": settings.seed, "games": settings.games}
    if not is_done(evaluator_file, about):
        _fit_evaluator(settings).save(evaluator_file, about)
    evaluator = Evaluator.load(evaluator_file)
    about = asdict(settings) | {"evaluator": evaluator.fingerprint}
    if not is_done(calibration_file, about):
        calibrate(evaluator, settings.calibration_games, settings.seed).save(calibration_file, about)
    if not is_done(bank_file, about):
        boards = bank_boards(evaluator, settings)
        with Runner(jobs, out=folder / "labels", settings=about) as runner:
            bank = labelled(runner, boards, functools.partial(_label, evaluator_file.resolve(), evaluator.fingerprint))
        save_bank(bank_file, bank, np.arange(len(boards)) % TEST_EVERY == 0, about)
    if not is_done(probcut_file, about):
        games = min(_PROBCUT_GAMES, settings.calibration_games)
        fit_probcut(evaluator, settings.seed, games).save(probcut_file, about)
    return files


def bank_boards(evaluator: Evaluator, settings: FitSettings) -> list[Board]:
    boards = distinct_decisions(self_play_positions(evaluator, settings.stream(_BANK_STREAM)), set())
    return list(itertools.islice(boards, settings.positions))


def is_done(path: Path, about: dict[str, Any], kind: str | None = None) -> bool:
    """`kind` is the file's, if its name does not say."""
    if path.exists() and (found := StoredArrays(path, kind or path.stem, _NEWEST_FORMAT).about) != about:
        raise InputError(f"{path} was fitted with {found}, not {about}; choose another folder")
    return path.exists()


def _fit_evaluator(settings: FitSettings) -> Evaluator:
    with progress_bar("learning values", settings.games) as advance:
        weights = fit_values(settings.games, settings.stream(_VALUES_STREAM), advance)
    unordered = Evaluator(weights, np.zeros((plausibility.PHASES, plausibility.ENTRIES), np.int8))
    with progress_bar("learning plausible moves", settings.games // 2) as advance:
        table = fit_plausibility(unordered, settings.games // 2, settings.stream(_ORDERING_STREAM), advance)
    return Evaluator(weights, table)


def _label(evaluator_file: Path, fingerprint: str | None, board: Board) -> np.ndarray:
    return oracle.label(board, _load_once(evaluator_file, fingerprint))


@functools.lru_cache(maxsize=1)
def _load_once(file: Path, fingerprint: str | None) -> Evaluator:
    """The fingerprint tells a file from a later one of the same name."""
    return Evaluator.load(file)
