"""The whole tuning, stage by stage. Each stage saves a model, and one that is already there is not made again."""

import functools
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from agents.sb3.archive import TRAIN_EXTRA
from dtsearch_core.console import progress_bar
from dtsearch_core.errors import InputError, check_integer
from dtsearch_core.seeds import MAX_SEED
from dtsearch_core.threads import check_threads
from dtsearch_env.growth.search_model import FILE_KIND, load_constants, save_constants
from othello.bitboard import Bits
from train.fitting.pipeline import is_done
from train.fitting.search.bars import fit_bars
from train.fitting.search.constants import PAIRS_A_STEP, settle_bar, starting_model, tune_constants
from train.fitting.search.selfplay import Workers
from train.fitting.search.siblings import sample_siblings

_FIRST_SHARE = 8  # the first network is fitted on one pair in this many, as it only has to search for the second
_MOST_BAR_POSITIONS = 20_000

Stage = Callable[[Workers, np.ndarray, np.random.Generator], None]


@dataclass(frozen=True)
class TuneSettings:
    seed: int
    siblings: int
    tuning_games: int

    def __post_init__(self) -> None:
        check_integer("seed", self.seed, 0, MAX_SEED)
        check_integer("siblings", self.siblings, 100, 500_000)
        check_integer("tuning games", self.tuning_games, 2 * PAIRS_A_STEP, 100_000_000)


def tune_search(folder: Path, settings: TuneSettings, threads: int | None = None) -> Path:
    """Returns the model's file. It does not depend on the threads."""
    stages: dict[str, Stage] = {
        "first-network": functools.partial(_fit_backup, settings.siblings // _FIRST_SHARE),
        "second-network": functools.partial(_fit_backup, settings.siblings),
        "constants": functools.partial(_tune, settings.tuning_games // (2 * PAIRS_A_STEP)),
        "search": lambda workers, models, _: fit_bars(workers, models, min(settings.tuning_games, _MOST_BAR_POSITIONS)),
    }
    workers, models, about = Workers(check_threads(threads)), starting_model(), asdict(settings)
    folder.mkdir(parents=True, exist_ok=True)
    for number, (name, stage) in enumerate(stages.items()):
        file = folder / f"{name}.npz"
        if not is_done(file, about, FILE_KIND):
            stage(workers, models, np.random.default_rng([settings.seed, number]))
            save_constants(file, models, about)
        models = load_constants(file)
    return file


def _fit_backup(pairs: int, workers: Workers, models: np.ndarray, rng: np.random.Generator) -> None:
    try:
        from train.fitting.search.network import fit_network, steps_for
    except ModuleNotFoundError as error:
        raise InputError(f"tuning needs {error.name}; {TRAIN_EXTRA}") from None
    with progress_bar("labelling siblings", pairs) as advance:
        siblings = sample_siblings(workers, models, pairs, Bits(rng.integers(2**63)), advance)
    with progress_bar("fitting the backup", steps := steps_for(siblings)) as advance:
        fit_network(models, siblings, steps, rng, advance)
    settle_bar(workers, models, rng)


def _tune(steps: int, workers: Workers, models: np.ndarray, rng: np.random.Generator) -> None:
    with progress_bar("tuning the constants", steps) as advance:
        tune_constants(workers, models, steps, rng, advance)
