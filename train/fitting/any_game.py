"""What `dtsearch fit --game` does alike for every game: finding its fitter, and measuring its calibration and bank."""

import functools
import importlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dtsearch.runs import Runner
from dtsearch_core.errors import InputError, check_integer
from dtsearch_core.seeds import MAX_SEED
from dtsearch_core.storage import StoredArrays
from dtsearch_env import Game, calibrate
from dtsearch_env.calibration import statistics
from dtsearch_env.games.compiled import BANK_FILE, CALIBRATION_FILE
from dtsearch_env.measuring.calibrating import MAX_GAMES
from dtsearch_env.measuring.fingerprint import fingerprint
from dtsearch_env.positions import stored
from dtsearch_env.positions.oracle import Oracle
from dtsearch_env.positions.sampling import DecisionSample
from dtsearch_env.positions.sets import MAX_POSITIONS, TEST_EVERY

# By a game's name without its options: the module that has `fit(game, folder, settings, jobs)`, which returns files.
FITTERS = {"backgammon": "train.fitting.backgammon.pipeline", "go": "train.fitting.go.pipeline"}


@dataclass(frozen=True)
class GameFit:
    """The options of `dtsearch fit`. One that is None takes the game's own default."""

    seed: int = 0
    games: int | None = None
    calibration_games: int | None = None
    positions: int | None = None

    def __post_init__(self) -> None:
        check_integer("seed", self.seed, 0, MAX_SEED)
        limits = (
            ("games", self.games, 1, 100_000_000),
            ("calibration games", self.calibration_games, 20, MAX_GAMES),
            ("bank size", self.positions, TEST_EVERY, MAX_POSITIONS),
        )
        for name, value, low, high in limits:
            if value is not None:
                check_integer(name, value, low, high)


def fit_game(game: Game, folder: Path, settings: GameFit, jobs: int) -> list[Path]:
    if (module := FITTERS.get(game.name.partition(":")[0])) is None:
        known = ", ".join(["othello", *FITTERS])
        raise InputError(f"fit takes a game with an evaluator of ours ({known}); {game.name} is measured on first use")
    folder.mkdir(parents=True, exist_ok=True)
    return importlib.import_module(module).fit(game, folder, settings, jobs)


def is_fitted(path: Path, kind: str, version: int, settings: dict[str, Any]) -> bool:
    """Whether a stage's file is there already. One from other settings is refused."""
    if path.exists() and (found := StoredArrays(path, kind, version).about.get("fit")) != settings:
        raise InputError(f"{path} was fitted with {found}, not {settings}; choose another folder")
    return path.exists()


def measure_game(
    game: Game,
    folder: Path,
    seed: int,
    calibration_games: int,
    positions: int,
    jobs: int,
    decisions: Callable[[int], Sequence[Any]] | None = None,
    test_every: int = TEST_EVERY,
) -> list[Path]:
    """Write the files of a `CompiledGame.data_folder`, for a game that has its final evaluator.

    `decisions(count)` gives the bank's states, all different. By default they come from the game's quick self-play.
    One in `test_every` of them is for testing.
    """
    calibration_file, bank_file, key = folder / CALIBRATION_FILE, folder / BANK_FILE, fingerprint(game)
    common = {"game": game.name, "behaviour": key.partition("-")[0], "seed": seed}
    settings = common | {"games": calibration_games}
    if not is_fitted(calibration_file, "calibration", statistics.FORMAT_VERSION, settings):
        calibrate(games=calibration_games, seed=seed, game=game).save(calibration_file, {"fit": settings})
    settings = common | {"positions": positions}
    if not is_fitted(bank_file, stored.FILE_KIND, stored.FORMAT_VERSION, settings):
        texts = [game.format(state) for state in (decisions or DecisionSample(game, key).first)(positions)]
        with Runner(jobs, out=folder / "labels", settings=settings) as runner:
            labels = list(runner.map(functools.partial(_label_each, game), texts, "labels"))
        is_test = [number % test_every == 0 for number in range(len(texts))]
        scale = statistics.Calibration.load(calibration_file).scale
        stored.save_bank(bank_file, texts, labels, is_test, scale, {"fit": settings})
    return [calibration_file, bank_file]


def _label_each(game: Game, texts: Sequence[str]) -> Iterator[list[float]]:
    oracle = Oracle(game, "search")
    return (oracle.move_values(game.parse(text)).tolist() for text in texts)
