"""Training backgammon's networks."""

import numpy as np
import pytest

from dtsearch_core.errors import InputError
from dtsearch_env import make_game
from dtsearch_env.games.backgammon.board import START
from dtsearch_env.games.backgammon.networks import load_model
from dtsearch_env.positions.sets import positions_for
from train.fitting.any_game import GameFit, fit_game
from train.fitting.backgammon.descent import add_value_gradient
from train.fitting.backgammon.selfplay import Trainer


def test_the_gradient_is_the_slope_of_the_loss():
    weights = make_game("backgammon").data["value"][0]
    gradient, unused = np.zeros_like(weights), np.zeros_like(weights)
    error = add_value_gradient(weights, START, 0.1, gradient)
    direction = gradient * np.random.default_rng(0).random(len(weights), np.float32)
    step = 1e-3 * direction / np.linalg.norm(direction)
    above, below = (add_value_gradient(weights + sign * step, START, 0.1, unused) for sign in (1, -1))
    assert error * (above - below) / 2 == pytest.approx(gradient @ step, rel=0.02)


def test_the_same_seed_gives_the_same_networks_however_the_rounds_are_grouped():
    whole, halves = Trainer(12, seed=1), Trainer(12, seed=1)
    whole.train(2)
    halves.train(1)
    halves.train(5)
    assert whole.model.tobytes() == halves.model.tobytes() != Trainer(12, seed=1).model.tobytes()


def test_the_shipped_networks_predict_their_own_games_far_better_than_new_ones():
    new, shipped = Trainer(60, seed=2), Trainer(60, seed=2)
    shipped.model[:] = make_game("backgammon").data
    (new_error, _), (error, loss) = new.train(1), shipped.train(1)
    assert error < 0.08 < new_error
    assert loss < 0.02


def test_a_short_fit_makes_a_folder_that_the_game_reads(tmp_path):
    shipped = make_game("backgammon")
    files = fit_game(shipped, tmp_path, GameFit(games=12, calibration_games=20, positions=3), jobs=1)
    assert [file.name for file in files] == ["networks.npz", "calibration.npz", "bank.npz", "paired.npz"]
    fitted = make_game(f"backgammon:data={tmp_path}")
    assert fitted.data.tobytes() == load_model(files[0]).tobytes() != shipped.data.tobytes()
    assert len(positions_for(fitted, None, "test", "search")) == 2
    with pytest.raises(InputError, match="choose another folder"):
        fit_game(shipped, tmp_path, GameFit(games=6), jobs=1)
