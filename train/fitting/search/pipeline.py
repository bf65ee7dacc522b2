"""Making the fitted model, stage by stage. Each stage saves one, and one that is already there is not made again."""

import functools
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from agents.mgssx_constants import TABLES, with_values
from agents.sb3.archive import TRAIN_EXTRA
from dtsearch_core.console import progress_bar
from dtsearch_core.constants import LEVEL, Values, starts_of
from dtsearch_core.errors import InputError, check_integer
from dtsearch_core.memory import check_memory
from dtsearch_core.seeds import MAX_SEED
from dtsearch_core.threads import check_threads
from dtsearch_env.growth.search_model import (
    CONSTANTS,
    FILE_KIND,
    STORED_FIELDS,
    SearchModel,
    load_constants,
    save_constants,
)
from dtsearch_env.search.parts import record_of
from dtsearch_env.search.tree import NODE
from othello.bitboard import Bits
from train.fitting.pipeline import is_done
from train.fitting.search.bars import fit_bars
from train.fitting.search.constants import MOST_GAMES, PAIRS_A_STEP, settle_level, tune_constants
from train.fitting.search.games import MOVES_A_GAME, SelfPlay
from train.fitting.search.selfplay import TreeWorkers, TunableMGSSX
from train.fitting.search.siblings import sample_siblings

NODES_A_GAME = 4_000
_FIRST_SHARE = 8  # the first network is fitted on one pair in this many, as it only has to search for the second
_MOST_BAR_POSITIONS = 20_000
_SETTLING_GAMES = (4, 32)
_NODES_A_PAIR, _OTHER_BYTES = 125, 10**9  # of siblings; and for torch and the rest

Stage = Callable[[np.ndarray, np.random.Generator], None]


@dataclass(frozen=True)
class TuneSettings:
    seed: int
    siblings: int
    tuning_games: int

    def __post_init__(self) -> None:
        check_integer("seed", self.seed, 0, MAX_SEED)
        check_integer("siblings", self.siblings, 100, 500_000)
        check_integer("tuning games", self.tuning_games, 2 * PAIRS_A_STEP, MOST_GAMES)


def starting_constants() -> np.ndarray:
    """The paper's backup, with a doubt that shrinks as a subtree grows."""
    starts = starts_of(TABLES["fitted"])
    constants = record_of(CONSTANTS, starts | {"win_bar": starts[LEVEL], "discs_bar": starts[LEVEL], "bar_slope": 1.0})
    constants["hidden_weights"][0, 0, 0] = 1
    constants["output_weights"][0, 1, 0], constants["output_biases"][0, 1] = -0.2, 0.35
    return constants


def tune_search(folder: Path, settings: TuneSettings, threads: int | None = None) -> Path:
    """Returns the model's file. It does not depend on the threads."""
    threads, about, games = check_threads(threads), asdict(settings), settings.tuning_games
    stages: dict[str, Stage] = {
        "first-network": functools.partial(_fit_backup, settings.siblings // _FIRST_SHARE, threads),
        "second-network": functools.partial(_fit_backup, settings.siblings, threads),
        "constants": functools.partial(_tune, games, threads, folder / "constants.checkpoint"),
        "search": lambda constants, _: fit_bars(TreeWorkers(threads), constants, min(games, _MOST_BAR_POSITIONS)),
    }
    if not (folder / "second-network.npz").exists():
        needed = settings.siblings * _NODES_A_PAIR * NODE.itemsize + _OTHER_BYTES
        check_memory("fitting the model", needed, "use fewer --siblings")
    folder.mkdir(parents=True, exist_ok=True)
    constants = starting_constants()
    for number, (name, stage) in enumerate(stages.items()):
        file = folder / f"{name}.npz"
        if not is_done(file, about, FILE_KIND):
            stage(constants, np.random.default_rng([settings.seed, number]))
            save_constants(file, constants, about)
        constants = load_constants(file)
    return file


def _fit_backup(pairs: int, threads: int, constants: np.ndarray, rng: np.random.Generator) -> None:
    try:
        from train.fitting.search.network import fit_network, steps_for
    except ModuleNotFoundError as error:
        raise InputError(f"tuning needs {error.name}; {TRAIN_EXTRA}") from None
    with progress_bar("labelling siblings", pairs) as advance:
        siblings = sample_siblings(TreeWorkers(threads), constants, pairs, Bits(rng.integers(2**63)), advance)
    with progress_bar("fitting the backup", steps := steps_for(siblings)) as advance:
        fit_network(constants, siblings, steps, rng, advance)
    play = _self_play(constants, threads)
    _write(settle_level(play, play.player.starts(), _SETTLING_GAMES, rng), constants)


def _tune(games: int, threads: int, checkpoint: Path, constants: np.ndarray, rng: np.random.Generator) -> None:
    play = _self_play(constants, threads)
    names = [name for name in play.player.table if name in STORED_FIELDS]
    _write(tune_constants(play, play.player.starts(), games, [int(rng.integers(2**63))], names, checkpoint), constants)


def _self_play(constants: np.ndarray, threads: int) -> SelfPlay:
    return SelfPlay(TunableMGSSX(SearchModel.fitted(constants), NODES_A_GAME / MOVES_A_GAME), threads)


def _write(values: Values, constants: np.ndarray) -> None:
    constants[:] = with_values(SearchModel.fitted(constants), values | {"win_bar": values[LEVEL]}).constants
