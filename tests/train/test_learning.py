import importlib.util
import json

import gymnasium as gym
import numpy as np
import pytest
import torch
from scipy.special import rel_entr, softmax
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from typer.testing import CliRunner

import agents
from agents.scorer import Scorer
from agents.slot_policy import SlotNetworks
from dtsearch.cli import app
from dtsearch.measure.evaluation import Episodes, evaluate
from dtsearch.measure.tournament import Match
from dtsearch.runs import Runner
from dtsearch.runs.folder import held_folder
from dtsearch_env import Layout
from dtsearch_env.games.othello.bank import Positions
from dtsearch_env.meta.features import GLOBALS
from othello import Board, InputError
from tests.oracles.games import random_board
from train.learning import experience, run
from train.learning.analytic import analytic_scorer
from train.learning.settings import GAME, Settings
from train.learning.stopping import fit_stopping, mean_return
from train.learning.tasks import SAMPLE, Decisions, Games

SMALL = {
    "voc": {"algo": "voc", "episodes": 30},
    "voc, raw": {"algo": "voc", "episodes": 30, "observation": "raw", "slots": 4, "node_cost": (0.003, 0.03)},
    "voc, with nothing worth its cost": {"algo": "voc", "episodes": 4, "node_cost": 10},
    "bmps": {"algo": "bmps", "episodes": 10, "ordering": "plausible", "q": "rich"},
    "ppo": {"algo": "ppo", "steps": 100},
    "ppo, warm": {"algo": "ppo", "steps": 100, "warm_start": "mgss2"},
    "bmps, game": {"algo": "bmps", "episodes": 2, "env": GAME, "budget": 30},
    "ppo, game": {"algo": "ppo", "steps": 100, "env": GAME, "budget": 30},
}


@pytest.fixture(scope="module")
def task():
    return Decisions(Settings(validation=8_000), 2)


@pytest.mark.parametrize("name", ["mgss2", "mgssx", "learned"])
def test_compiled_episodes_return_what_the_environment_pays(name):
    test = Episodes(60)
    task = Decisions(Settings(), 2, test.bank)
    sample = np.array([(index, seed, 0.003) for index, seed in enumerate(test.seeds)], SAMPLE)
    scorer = agents.Learned().scorer if name == "learned" else analytic_scorer(name, Settings())
    assert task.returns(scorer, sample).mean() == pytest.approx(evaluate([name], 60, 0.003)["policies"][0]["return"])


def test_batches_of_games_end_as_single_games_do():
    settings, expected = Settings("bmps", GAME, budget=300), []
    env = gym.make(GAME, budget=300, reward="discs")
    for seed in range(3):
        policy, (observation, _), done = agents.MGSS2(0.01, env=env), env.reset(seed=seed), False
        while not done:
            observation, reward, done, _, _ = env.step(policy.predict(observation)[0])
        expected.append(reward)
    assert (
        Games(settings, 1).returns(analytic_scorer("mgss2", settings, 0.01), np.arange(3), "discs").tolist() == expected
    )


def test_training_validation_and_test_positions_are_apart(task):
    validation = Positions.of(None, "train").boards[task.validation["position"]]
    parts = task.env_options["positions"].boards, validation, Positions.of(None, "test").boards
    assert len({position for part in parts for position in part[["mover", "other"]].tolist()}) == 60_000


def test_recorded_gains_are_those_worked_out_from_the_environments_trees(task):
    sample, scorer = task.validation[:1].copy(), analytic_scorer("mgssx", Settings())
    sample["cost"] = 0.002
    steps = experience.record(task, scorer, sample, 0.0, 0.0)
    env = gym.make("OthelloMeta-v0", node_cost=0.002, reward="belief")
    board = Positions.of(None, "train").board(sample["position"][0])
    observation, _ = env.reset(seed=int(sample["seed"][0]), options={"board": board})
    own, expanded, made = [], [], []
    while action := agents.Learned(scorer).predict(observation)[0]:
        before = env.tree()
        observation = env.step(action)[0]
        choices = (
            softmax(np.array([*tree.root_values.values()]) / experience.TEMPERATURE) for tree in (before, env.tree())
        )
        own.append(experience.TEMPERATURE * rel_entr(*choices).sum())
        expanded.append(before.slots[action - 1])
        made.append(len(before))

    def gain(step):
        later = expanded[step + 1 :]
        opened = [step + 1 + later.index(node) for node in (expanded[step], made[step]) if node in later]
        return own[step] + experience.FOLLOW_UP_SHARE * sum(map(gain, opened))

    assert len(own) > 20
    assert steps["gain"][:-1] == pytest.approx([gain(step) for step in range(len(own))], rel=1e-4, abs=1e-7)


def test_a_bar_is_scored_from_records_as_searching_again_would_score_it(task):
    sample, scorer = task.validation[:300], analytic_scorer("mgss2", Settings())
    scorer.weights[:] *= 1e4  # so that the blur of a stop is nothing beside the scores
    steps = experience.record(task, scorer, sample, -1_000.0, 0.0)
    for shift in (0.0, -500.0, 500.0):
        shifted = analytic_scorer("mgss2", Settings())
        shifted.weights[0] += shift / 1e4
        recorded = mean_return(steps, sample["cost"].copy(), np.append(shift, np.zeros(GLOBALS)))
        assert recorded == pytest.approx(task.returns(shifted, sample).mean(), abs=0.003)


def test_the_fitted_bar_stops_where_the_gains_end():
    steps = np.zeros((20, 40), experience.STEP)
    steps["score"], steps["value"] = 2 - np.arange(40) / 10, 0.2 * np.minimum(np.arange(40), 10)
    steps["gain"][:, -1] = np.nan
    assert fit_stopping(steps.ravel(), np.full(20, 0.1), 0)["bias"] == pytest.approx(-1.1, abs=0.25)


def test_an_exported_scorer_acts_as_the_torch_policy_does():
    envs = gym.make_vec(GAME, 64)
    observations, info = envs.reset(seed=0)
    torch.manual_seed(0)
    networks = SlotNetworks(Layout.of(envs), 8)
    networks.standardise(torch.tensor(observations))
    for parameter in networks.parameters():
        torch.nn.init.normal_(parameter)
    logits = networks.forward_actor(torch.tensor(observations)).detach().numpy()
    expected = np.where(info["action_mask"], logits, -np.inf).argmax(1)
    policy = agents.Learned(Scorer(Layout.of(envs), *networks.actor.export(), budget=1), env=envs)
    assert np.array_equal(policy.predict(observations)[0], expected)
    assert len(set(expected)) > 4


@pytest.mark.parametrize("case", SMALL)
def test_an_interrupted_run_resumes_to_the_same_end(tmp_path, monkeypatch, case):
    options = SMALL[case] | {"rounds": 2, "validation": 4}
    whole = run.train(tmp_path / "whole", threads=2, **options)
    with monkeypatch.context() as patch:
        learner = run.LEARNERS[options["algo"]]
        learn = learner.learn

        def interrupted(self, number, rng):
            figures = learn(self, number, rng)
            if number == 1:
                raise KeyboardInterrupt
            return figures

        patch.setattr(learner, "learn", interrupted)
        with pytest.raises(KeyboardInterrupt):
            run.train(tmp_path / "cut", threads=1, **options)
    board = Board()
    assert agents.make(str(tmp_path / "cut" / run.MODEL)).choose(board, 0).move in board.legal_moves()
    assert run.train(tmp_path / "cut", resume=True, threads=1)["curve"] == whole["curve"]
    ends = [np.load(tmp_path / name / run.CHECKPOINT) for name in ("whole", "cut")]
    assert all(np.array_equal(ends[0][name], ends[1][name]) for name in ends[0] if name != "header.json")
    logs = EventAccumulator(str(tmp_path / "cut" / run.LOGS)).Reload().Scalars("validation/return")
    assert [event.value for event in logs] == pytest.approx([point["return"] for point in whole["curve"]])


def test_a_short_run_learns_and_its_model_is_a_spec_in_workers(dtsearch, tmp_path):
    report = json.loads(dtsearch("train", "--rounds", 1, "--episodes", 1_200, "--validation", 3_000, "--json").stdout)
    assert report["chosen"]["return"] > 0.3
    assert (tmp_path / "runs" / "voc" / run.CURVE).read_bytes().startswith(b"\x89PNG")
    (tmp_path / "train.py").write_text("raise SystemExit('the wrong module was imported')")
    scored = json.loads(dtsearch("evaluate", report["model"], "--episodes", 40, "--jobs", 2, "--json").stdout)
    assert scored["policies"][0]["nodes"] > 12
    played = dtsearch("match", f"{report['model']}:cost=0.003", "random-move", "--games", 4, "--jobs", 2, "--json")
    assert json.loads(played.stdout)["score"] == 1


def test_a_run_is_never_overwritten_or_resumed_with_other_settings(tmp_path):
    options = SMALL["bmps"] | {"rounds": 1, "validation": 4}
    with pytest.raises(InputError, match="nothing to resume"):
        run.train(tmp_path, resume=True, **options)
    run.train(tmp_path, **options)
    with pytest.raises(InputError, match="holds a run already"):
        run.train(tmp_path, **options)
    with pytest.raises(InputError, match="has seed 0, not 1"):
        run.train(tmp_path, resume=True, seed=1)
    with held_folder(tmp_path), pytest.raises(InputError, match="another run is writing"):
        run.train(tmp_path, resume=True)
    assert run.train(tmp_path, resume=True, node_cost=0.01, rounds=2)["rounds_done"] == 2
    (tmp_path / run.CHECKPOINT).write_bytes(b"damaged")
    with pytest.raises(InputError, match="expected a dtsearch checkpoint file"):
        run.train(tmp_path, resume=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--algo dqn", "algo must be"),
        ("--node-cost cheap", "a number, or a range"),
        ("--node-cost 0", "above 0"),
        ("--node-cost 0.1:0.01", "low <= high"),
        ("--steps 10", "--steps does not apply to voc"),
        ("--warm-start mgss2", "is for --algo ppo"),
        ("--algo bmps --observation raw", "analytic features"),
        ("--env OthelloMetaGame-v0", "has no oracle"),
        ("--episodes 20001", "20,000"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, arguments, message):
    error = CliRunner().invoke(app, ["train", "--out", str(tmp_path / "run"), *arguments.split()]).exception
    assert isinstance(error, InputError)
    assert message in str(error)
    assert not (tmp_path / "run").exists()


def test_saved_scores_are_not_taken_for_those_of_a_changed_model(tmp_path):
    model = str(tmp_path / "model.npz")

    def match():
        with Runner(out=tmp_path / "match") as runner:
            Match(model, "random-move", 2).play(runner)

    for score in (match, lambda: evaluate([model], 4, out=tmp_path / "evaluate")):
        analytic_scorer("mgss2", Settings()).save(model)
        score()
        analytic_scorer("mgssx", Settings()).save(model)
        with pytest.raises(InputError, match="files"):
            score()


def test_own_positions_train_and_may_not_change_under_a_run(tmp_path):
    path, boards = tmp_path / "own.obf", [random_board(seed, 52) for seed in range(30)]
    path.write_text("\n".join(board.to_obf() for board in boards))
    options = f"train --out {tmp_path / 'run'} --algo bmps --episodes 4 --rounds 1 --q rich --positions {path}"
    said = CliRunner().invoke(app, options.split()).stdout
    assert "evaluate mgss2:ordering=random,q=rich" in said
    assert "Do not test it on the file" in said
    path.write_text("\n".join(board.to_obf() for board in boards[5:]))
    with pytest.raises(InputError, match="positions have changed"):
        run.train(tmp_path / "run", resume=True, rounds=2)


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert "pip install '.[train]'" in str(CliRunner().invoke(app, ["train"]).exception)
