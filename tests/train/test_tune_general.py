"""`dtsearch tune --part general`, and the games that it tunes on."""

import itertools
import json

import numpy as np
import pytest

from dtsearch_core.errors import InputError
from dtsearch_env import CHANCE, check_game
from dtsearch_env.games.noisy_tree import NoisyTree
from dtsearch_env.games.selfplay import play_out
from dtsearch_env.growth.constants import shipped_weights
from tests.oracles.python_games import ConnectFour
from train.fitting.general import pipeline
from train.fitting.general.board_games import Lines, Sowing
from train.fitting.general.mix import Bench
from train.fitting.general.stages import STAGES


def test_lines_is_connect_four_with_the_same_heuristic():
    game, plain = Lines(7, 6, 4, gravity=True), ConnectFour()
    for seed in range(10):
        state = plain.start(None)
        for ply in play_out(game, np.random.default_rng(seed)):
            assert [move // 7 for move in ply.moves] == plain.moves(state)
            assert game.value(ply.state) == pytest.approx(plain.value(state))
            state = plain.play(state, ply.moves[ply.place] // 7) if ply.moves else None


def test_sowing_loses_no_seed_and_gives_extra_turns():
    check_game(game := Sowing(), games=2)
    plies = list(play_out(game, np.random.default_rng(0)))
    assert len({game.fields(ply.state)["pits"].sum() for ply in plies}) == 1
    assert {before.mover == after.mover for before, after in itertools.pairwise(plies)} == {False, True}


def test_a_noisy_trees_truth_is_the_backup_of_its_successors():
    def truth(state):
        return game.fields(state)["truth"] * (1 - 2 * int(game.fields(state)["player"]))

    game = NoisyTree(4, prior_noise=1.0, outcomes=6, free=True)
    for ply in list(play_out(game, np.random.default_rng(0)))[:-1]:
        values = [truth(game.play(ply.state, move)) for move in ply.moves]
        assert truth(ply.state) == pytest.approx({0: max, 1: min, CHANCE: np.mean}[ply.mover](values))
        assert ply.mover == CHANCE or game.true_values(ply.state) == pytest.approx(values)


def test_tuning_mends_a_search_that_spends_far_too_much(tmp_path):
    stage, rng = STAGES["policy"], np.random.default_rng(0)
    stage = stage._replace(starts={"root_shift": stage.starts["root_shift"]}, least_cost=0.03)
    weights = {**shipped_weights()["paper"], "root_shift": [3.0, 0, 0, 0]}
    tuned = pipeline.tune_stage(stage, weights, [Bench("random-12", tmp_path, 200)], 20, rng)
    assert tuned["root_shift"][0] < 2.95


def test_a_run_writes_what_ships_whatever_the_threads_and_refuses_another_runs_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(pipeline, "MIX", ["random-3", "noisy-8"])
    files = [pipeline.tune_general(tmp_path / str(threads), 2, threads=threads) for threads in (1, 2, 1)]
    assert files[0].read_bytes() == files[1].read_bytes()
    for backup, weights in json.loads(files[0].read_bytes())["weights"].items():
        assert {name: np.shape(row) for name, row in weights.items()} == {
            name: np.shape(row) for name, row in shipped_weights()[backup].items()
        }
    with pytest.raises(InputError, match="another folder"):
        pipeline.tune_general(tmp_path / "1", 3)
