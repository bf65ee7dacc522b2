"""The whole fit. A stage whose file is already there, from the same settings, is not run again."""

import functools
from pathlib import Path

import numpy as np

from dtsearch_core.seeds import Bits, mix
from dtsearch_env.games.go import network, rules
from dtsearch_env.games.go.game import EVALUATOR_FILE, Go
from train.fitting.any_game import GameFit, is_fitted, measure_game
from train.fitting.go.selfplay import play_lessons
from train.fitting.go.training import GAMES_A_ROUND, fit_weights

GAMES, CALIBRATION_GAMES, POSITIONS = 40_000, 400, 1_500
_BANK_STREAM = 2**62
_OPEN_SHARE = 0.1  # a position is still open if its ownerships fall this far short of certain, on average
_FIRST_PLY = 2


def fit(game: Go, folder: Path, settings: GameFit, jobs: int) -> list[Path]:
    file, games = folder / EVALUATOR_FILE, settings.games or GAMES
    about = {"size": game.size, "komi": game.komi, "seed": settings.seed, "games": games}
    if not is_fitted(file, network.FILE_KIND, network.FORMAT_VERSION, about):
        weights = fit_weights(game.size, games, settings.seed, checkpoint := folder / "checkpoint.npz")
        network.save_weights(file, weights, {"fit": about})
        checkpoint.unlink(missing_ok=True)
    fitted = Go(game.size, game.komi, folder)
    sizes = settings.calibration_games or CALIBRATION_GAMES, settings.positions or POSITIONS
    decisions = functools.partial(open_positions, fitted, settings.seed)
    return [file, *measure_game(fitted, folder, settings.seed, *sizes, jobs, decisions)]


def open_positions(game: Go, seed: int, count: int) -> list[bytes]:
    """One decision from each of that many games of self-play, from before the board is settled. No two are alike."""
    found: dict[str, bytes] = {}
    start, rng, rounds = rules.empty_board(game.size), np.random.default_rng(seed), 0
    while len(found) < count:
        lessons = play_lessons(game.data, start, GAMES_A_ROUND, 0.0, Bits(mix(Bits(seed), _BANK_STREAM + rounds)))
        states, doubts = lessons["state"], 1 - np.abs(lessons["owners"][:, : game.size**2]).mean(axis=1)
        is_open = (doubts > _OPEN_SHARE) & (states["plies"] >= _FIRST_PLY) & (states["count"] > 1)
        for places in np.split(np.arange(len(states)), np.flatnonzero(states["plies"] == 0)[1:]):
            if is_open[places].any():
                state = game.read(states[[rng.choice(places[is_open[places]])]].view(np.uint64))
                found.setdefault(f"{game.mover(state)} {game.stones(state).tobytes()!r}", state)
        rounds += 1
    return list(found.values())[:count]
