"""A compiled game's own calibration and bank."""

import numpy as np
import pytest

from dtsearch.measure.sample import bank_for
from dtsearch_core.errors import InputError, StorageError
from dtsearch_env import make_game
from dtsearch_env.calibration.statistics import Calibration
from dtsearch_env.measuring.calibrating import calibration_for
from dtsearch_env.positions.sets import positions_for
from train.fitting.any_game import GameFit, fit_game, measure_game

SPEC = "random-tree:width=5,depth=3"


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    game, folder = make_game(SPEC), tmp_path_factory.mktemp("fit")
    measure_game(game, folder, seed=3, calibration_games=20, positions=12, jobs=1)
    game.data_folder = folder
    return game


def test_a_game_takes_its_calibration_from_its_folder(fitted):
    assert calibration_for(fitted).fingerprint == Calibration.load(fitted.data_folder / "calibration.npz").fingerprint


def test_the_bank_has_two_splits_with_the_oracles_values(fitted):
    train, test = (positions_for(fitted, None, split, "search") for split in ("train", "test"))
    assert (len(train), len(test), len(bank_for(fitted, None, "test", "search", 100))) == (8, 4, 4)
    assert len({bank.state(index) for bank in (train, test) for index in range(len(bank))}) == 12
    assert np.allclose(test.move_values(3), fitted.true_values(test.state(3)), atol=0.01)
    assert positions_for(fitted, 2, "test", "deep").state(1) == test.state(1)
    with pytest.raises(InputError, match="from 1 to 4"):
        positions_for(fitted, 5, "test", "search")


def test_other_settings_are_refused(fitted):
    with pytest.raises(InputError, match="choose another folder"):
        measure_game(make_game(SPEC), fitted.data_folder, seed=4, calibration_games=20, positions=12, jobs=1)


def test_a_damaged_bank_is_refused(tmp_path):
    game = make_game(SPEC)
    game.data_folder = tmp_path
    (tmp_path / "bank.npz").write_bytes(b"no bank")
    with pytest.raises(StorageError, match=r"bank\.npz: expected a dtsearch game bank"):
        positions_for(game, None, "test", "search")


def test_a_game_with_no_evaluator_of_ours_is_refused(tmp_path):
    with pytest.raises(InputError, match="measured on first use"):
        fit_game(make_game(SPEC), tmp_path, GameFit(), 1)
