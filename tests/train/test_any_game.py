"""`dtsearch train --game`."""

import json

import gymnasium as gym
import numpy as np
import pytest
from typer.testing import CliRunner

import agents
from agents.scorer import Scorer
from dtsearch.cli import app
from dtsearch_env import make_game
from othello import InputError
from train.learning import run
from train.learning.analytic import analytic_scorer
from train.learning.settings import Settings
from train.learning.tasks import Decisions

KALAH, TREE = "tests.oracles.python_games:Kalah", "random-tree:width=5"
ALGORITHMS = {"voc": {"episodes": 30}, "bmps": {"episodes": 6}, "ppo": {"steps": 100, "warm_start": "mgssx"}}
SMALL = {"positions": "12", "rounds": 1}


@pytest.mark.parametrize("game", [KALAH, TREE, "tests.oracles.python_games:Pig"])
@pytest.mark.parametrize("name", ["mgss2", "mgssx"])
@pytest.mark.parametrize("fixed_cost", [None, 0.001])
def test_compiled_episodes_return_what_the_environment_pays(game, name, fixed_cost):
    settings = Settings(game=game, positions="12", node_cost=0.004)
    task, env = Decisions(settings, 1), gym.make("GameMeta-v0", game=game, positions=12, node_cost=0.004)
    policy = agents.make(name if fixed_cost is None else f"{name}:cost={fixed_cost}", env)
    sample, paid = task.sample(np.random.default_rng(0), 10), []
    for index, seed, _ in sample.tolist():
        (observation, _), done, total = env.reset(seed=seed, options={"index": index}), False, 0.0
        while not done:
            observation, reward, done, _, _ = env.step(policy.predict(observation)[0])
            total += reward
        paid.append(total)
    assert any(paid)
    assert task.returns(analytic_scorer(name, settings, fixed_cost), sample) == pytest.approx(paid, abs=1e-5)


@pytest.mark.parametrize("algo", ALGORITHMS)
def test_each_learner_learns_the_same_whatever_the_games_units(tmp_path, algo):
    options = ALGORITHMS[algo] | SMALL | {"algo": algo}
    plain, scaled = (run.train(tmp_path / f"{by}", game=f"{KALAH}:factor={by}", **options) for by in (1, 64))
    assert scaled["chosen"]["return"] == pytest.approx(64 * plain["chosen"]["return"])
    assert Scorer.load(scaled["model"]).weights == pytest.approx(Scorer.load(plain["model"]).weights, abs=1e-5)


@pytest.mark.parametrize("algo", ALGORITHMS)
def test_a_model_of_a_compiled_game_resumes_and_plays_that_game_alone(tmp_path, algo):
    run.train(tmp_path, game=TREE, algo=algo, **ALGORITHMS[algo], **SMALL)
    report, game = run.train(tmp_path, resume=True, rounds=2), make_game(TREE)
    player = agents.make(report["model"], game=game)
    assert (report["rounds_done"], player.cost) == (2, pytest.approx(0.01 * player.calibration.unit))
    assert player.choose(game.parse("3"), 0).move in range(5)
    with pytest.raises(InputError, match="is for random-tree:width=5,depth=8 alone, not for othello"):
        agents.make(report["model"])


def test_a_transferred_model_pays_the_new_games_cost():
    player = agents.make("learned:transfer=true", game=f"{KALAH}:factor=64")
    assert player.cost == pytest.approx(0.01 * player.calibration.unit)


def test_a_run_does_not_resume_on_a_changed_game(tmp_path):
    source = "from tests.oracles.users_games import Tuples\nclass Mine(Tuples):\n    unused = {}\n"
    (file := tmp_path / "my_nim.py").write_text(source.format(1))
    arguments = f"train --game {file}:Mine --out {tmp_path}/run --algo bmps --episodes 4 --rounds 1 --positions 10"
    said = CliRunner().invoke(app, arguments.split(), catch_exceptions=False).stdout
    assert said.endswith(f"--game {file}:Mine\n")
    resumed = CliRunner().invoke(app, f"train --out {tmp_path}/run --resume --rounds 2 --json".split())
    assert json.loads(resumed.stdout)["rounds_done"] == 2
    file.write_text(source.format(2))
    with pytest.raises(InputError, match=r"my_nim\.py:Mine, its weights or dtsearch has changed"):
        run.train(tmp_path / "run", resume=True, rounds=3)
