"""`dtsearch fit --game backgammon`: the networks, then q, then the bank. A finished stage is not done again."""

import functools
from pathlib import Path

from dtsearch_core.console import progress_bar
from dtsearch_env import Game
from dtsearch_env.games.backgammon.game import NETWORKS_FILE, Backgammon
from dtsearch_env.games.backgammon.networks import FILE_KIND, FORMAT_VERSION, save_model
from train.fitting.any_game import GameFit, is_fitted, measure_game
from train.fitting.backgammon.doubt import fit_doubt
from train.fitting.backgammon.sample import decisions
from train.fitting.backgammon.selfplay import Trainer

GAMES, CALIBRATION_GAMES, POSITIONS = 100_000, 400, 4_000
_ROUNDS_A_STEP, _DOUBT_GAMES = 10, 3_000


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
    return [file, *measure_game(fitted, folder, seed, *sizes, jobs, sample, test_every=2)]
