"""`dtsearch fit --game backgammon`: the networks, q, the bank and the paired search. No stage is done twice."""

import functools
from pathlib import Path

from dtsearch_core.console import progress_bar
from dtsearch_env import Game
from dtsearch_env.games.backgammon.game import NETWORKS_FILE, Backgammon
from dtsearch_env.games.backgammon.networks import FILE_KIND, FORMAT_VERSION, save_model
from dtsearch_env.growth import paired_search
from dtsearch_env.measuring.calibrating import calibration_for
from train.fitting.any_game import GameFit, is_fitted, measure_game
from train.fitting.backgammon.doubt import fit_doubt
from train.fitting.backgammon.sample import decisions
from train.fitting.backgammon.selfplay import Trainer
from train.fitting.paired import fit_paired

GAMES, CALIBRATION_GAMES, POSITIONS = 100_000, 400, 4_000
_ROUNDS_A_STEP, _DOUBT_GAMES = 10, 3_000
_PROBED_A_POSITION, _PROBED_MARGIN, _COSTS = 4, 0.12, (1e-5, 3e-6, 1e-6, 3e-7)


def fit(game: Game, folder: Path, settings: GameFit, jobs: int) -> list[Path]:
    file, seed, games = folder / NETWORKS_FILE, settings.seed, settings.games or GAMES
    if not is_fitted(file, FILE_KIND, FORMAT_VERSION, about := {"seed": seed, "games": games}):
        trainer = Trainer(games, seed)
        with progress_bar("training backgammon's networks", trainer.rounds) as advance:
            while (done := trainer.done) < trainer.rounds:
                trainer.train(_ROUNDS_A_STEP)
                advance(trainer.done - done)
        fit_doubt(trainer.model, min(games, _DOUBT_GAMES), seed)
        save_model(file, trainer.model, {"fit": about})
    fitted = Backgammon(folder)
    sizes = settings.calibration_games or CALIBRATION_GAMES, settings.positions or POSITIONS
    sample = functools.partial(decisions, fitted, seed)
    measured = measure_game(fitted, folder, seed, *sizes, jobs, sample, test_every=2)
    return [file, *measured, fit_search(fitted, folder, seed, sizes[1])]


def fit_search(game: Backgammon, folder: Path, seed: int, bank_size: int) -> Path:
    """Fit the paired search, on the positions that follow the bank's."""
    file, about = folder / paired_search.PAIRED_FILE, {"seed": seed, "positions": _PROBED_A_POSITION * bank_size}
    if not is_fitted(file, paired_search.FILE_KIND, paired_search.FORMAT_VERSION, about):
        states = decisions(game, seed, bank_size + about["positions"])[bank_size:]
        constants = fit_paired(game, calibration_for(game, None), states, _PROBED_MARGIN, _COSTS)
        paired_search.save_paired(file, constants, {"fit": about})
    return file
