"""Stable-Baselines3's models in `dtsearch.evaluate` and `dtsearch.match`, and the callback."""

import csv
import pickle
import sys

import gymnasium as gym
import numpy as np
import pytest

import agents
import dtsearch
from dtsearch.measure import driving
from dtsearch.runs.packing import pack
from othello import Board, InputError
from tests.dtsearch.test_compare import figures, own_loop
from tests.oracles.games import random_board
from tests.oracles.python_games import Kalah

contrib = pytest.importorskip("sb3_contrib")
from stable_baselines3.common.logger import configure  # noqa: E402
from stable_baselines3.common.vec_env import VecNormalize  # noqa: E402

from dtsearch_env.vector.sb3 import make_sb3_env  # noqa: E402

OWN_OBSERVATION = """
import gymnasium, numpy
def sizes(tree): return {"nodes": numpy.float32([len(tree) / 9]), "depth": numpy.float32([tree[-1].depth])}
SPACE = gymnasium.spaces.Dict({key: gymnasium.spaces.Box(0, 999, (1,)) for key in ("nodes", "depth")})
"""
SMALL = {"n_steps": 8, "batch_size": 16, "n_epochs": 1, "seed": 0}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def trained(envs, algorithm=None, policy=None, **options):
    policy = policy or ("MultiInputPolicy" if isinstance(envs.observation_space, gym.spaces.Dict) else "MlpPolicy")
    model = (algorithm or contrib.MaskablePPO)(policy, envs, policy_kwargs={"net_arch": [8]} | options, **SMALL).learn(
        1
    )
    model.policy.action_net.weight.data *= 300  # so that what it sees sways it
    model.policy.action_net.bias.data[0] = -1
    model.policy.action_net.bias.data[9:] = -1e3  # so that it does not stop at once
    model.save("mine.zip")
    return model


def acting(model, scale=lambda observation: observation):
    return lambda env: lambda seen: model.predict(scale(seen), deterministic=True, action_masks=env.action_masks())[0]


@pytest.mark.parametrize("scaled", [False, True])
def test_a_model_of_the_whole_tree_scores_and_plays_from_memory_and_from_its_file(scaled):
    options = {"max_nodes": 64, "observation": "raw+belief", "oracle": "search"}
    envs = make_sb3_env("OthelloSearch-v0", 2, 0, **options)
    model, spec = trained(envs := VecNormalize(envs) if scaled else envs), "mine.zip"
    if scaled:
        envs.save("mine.pkl")
        with pytest.raises(InputError, match="scaled observations"):
            agents.make(spec)
        spec += ":normalize=mine.pkl"
    report = dtsearch.evaluate({"object": model, "file": spec}, 4, env=envs)
    expected = own_loop(report, acting(model, *[envs.normalize_obs] if scaled else []), "OthelloSearch-v0", **options)
    assert figures(report, "object") == figures(report, "file") == expected
    assert report["file"]["return"] != 0
    played = dtsearch.match(model, spec, openings=[random_board(0, 54)])
    assert (played.score, played.nodes[0]) == (0.5, played.nodes[1])
    with pytest.raises(InputError, match=r"it fits env=GameSearch-v0, max_nodes=64, observation=raw\+belief"):
        dtsearch.evaluate(spec, 2)


def test_a_model_of_ones_own_observation_scores_and_plays(tmp_path):
    (tmp_path / "own_sizes.py").write_text(OWN_OBSERVATION)
    exec(OWN_OBSERVATION, own := {"__name__": "__main__"})
    options = {"game": Kalah(), "max_nodes": 64, "observation": own["sizes"], "observation_space": own["SPACE"]}
    model = trained(make_sb3_env("GameMeta-v0", 2, 0, positions=9, **options))
    report = dtsearch.evaluate({"object": model, "file": "mine.zip"}, 8, **options)
    assert (
        figures(report, "object")
        == figures(report, "file")
        == own_loop(report, acting(model), "GameMeta-v0", **options)
    )
    played = dtsearch.match(model, "mine.zip:observation=own_sizes.py:sizes,max_nodes=64", 2, game=Kalah())
    assert (played.score, played.nodes[0]) == (0.5, played.nodes[1])


def test_a_slot_models_file_plays_any_game_on_its_own_layout():
    model = trained(make_sb3_env("GameMeta-v0", 2, 0, positions=9, game=Kalah(), slots=9, observation="raw"))
    options = {"game": Kalah(), "openings": [((0, 0, 1, 1, 9, 0, 0, 2, 1, 9), 0)]}
    played = dtsearch.match("mine.zip", model, **options)
    assert (played.score, played.nodes[0]) == (0.5, played.nodes[1])
    assert played.nodes != dtsearch.match("stop", "stop", **options).nodes


def test_a_model_is_packed_for_workers_without_its_environment_even_inside_a_function():
    model = trained(VecNormalize(envs := make_sb3_env("OthelloMeta-v0", 2, 0, max_nodes=64)))
    policies = {"model": model, "inside": lambda observation: model.predict(observation, deterministic=True)[0]}
    sent = pickle.loads(pack(policies))
    assert dtsearch.evaluate(sent, 3, env=envs).rows == dtsearch.evaluate(policies, 3, env=envs).rows
    assert sent["model"].get_env() is None is not model.get_env()
    assert agents.MetaPlayer(sent["model"]).analyze(Board(), 0) == agents.MetaPlayer(model).analyze(Board(), 0)


def test_a_recurrent_model_gets_batches_and_the_same_figures(monkeypatch):
    envs = make_sb3_env("OthelloMeta-v0", 2, 0, max_nodes=64)
    model = trained(envs, contrib.RecurrentPPO, "MlpLstmPolicy", lstm_hidden_size=8)
    with monkeypatch.context() as patch:
        patch.setattr(driving, "_MOST_ROWS", 3)
        patch.delattr(driving.Driver, "_play_one")
        batched = dtsearch.evaluate(model, 7, env=envs)
    model.batched = False
    assert batched.rows == dtsearch.evaluate(model, 7, env=envs).rows


@pytest.mark.parametrize("scaled", [False, True])
def test_the_callback_logs_the_lead_keeps_the_best_and_leaves_the_training_as_it_was(tmp_path, scaled):
    def train(callback):
        envs = make_sb3_env("OthelloMeta-v0", 4, 0, ordering="plausible", max_nodes=64)
        model = contrib.MaskablePPO("MlpPolicy", VecNormalize(envs) if scaled else envs, learning_rate=0.01, **SMALL)
        model.set_logger(configure("log", ["csv"]))
        return model.learn(128, callback)

    untouched = train(None).policy.parameters_to_vector()
    model = train(callback := dtsearch.BaselineCallback(50, 20, "kept/best.zip", strict=True))
    assert np.array_equal(model.policy.parameters_to_vector(), untouched)
    leads = [entry["vs_baseline"] for entry in callback.history]
    assert [entry["steps"] for entry in callback.history] == [0, 52, 100, 128]
    with open("log/progress.csv") as file:
        assert [float(row["eval/vs_baseline"]) for row in csv.DictReader(file) if row["eval/vs_baseline"]] == leads
    policies = {
        "last": model,
        "kept": callback.best_model,
        "file": "kept/best.zip" + ":normalize=kept/best.pkl" * scaled,
    }
    report = dtsearch.evaluate(policies, 20, split="train", ordering="plausible", max_nodes=64)
    assert [report[name]["vs_baseline"] for name in policies] == [leads[-1], max(leads), max(leads)]
    assert callback.best["vs_baseline"] == max(leads) > min(leads)
