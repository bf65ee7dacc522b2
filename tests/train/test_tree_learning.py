"""Training the tree network: its gradients against torch's, its episodes against the environment's, and whole runs."""

import dataclasses
import json

import gymnasium as gym
import numpy as np
import pytest
import torch
from scipy.special import rel_entr, softmax
from typer.testing import CliRunner

import agents
from agents.tree_network.module import Forest, TreeModule
from agents.tree_network.network import LAYERS
from agents.tree_network.passes import CELL
from dtsearch.cli import app
from dtsearch_core.errors import InputError
from dtsearch_env.games.othello.bank import Positions
from tests.dtsearch_env.test_games import episode
from train.learning import practice, run
from train.learning.settings import SEARCH, Settings
from train.learning.soap import Soap
from train.learning.tree_episodes import Manner, choice_gain
from train.learning.tree_gradients import LEAST_VARIANCE, RELEVANCE, USUAL_VARIANCE, Gradients
from train.learning.tree_stopping import fit_price, mean_return
from train.learning.tree_task import TreeDecisions

SHIPPED = agents.LearnedSearch().network
SMALL = {"env": SEARCH, "positions": "40", "episodes": 20, "validation": 10}
PIG = "tests.oracles.python_games:Pig"


@pytest.fixture(scope="module")
def task():
    return TreeDecisions(Settings(env=SEARCH, positions="40", validation=200, node_cost=0.005), 2)


def test_compiled_episodes_return_what_the_environment_pays_and_probes_change_nothing(task):
    sample, env = task.validation[:25], gym.make(SEARCH, node_cost=0.005, max_nodes=1024).unwrapped
    policy, paid = agents.LearnedSearch(env=env), []
    for position, seed, _ in sample.tolist():
        info = episode(env, policy, seed=seed, options={"index": position - 40})[2]
        paid.append(info["stop_regret"] - info["regret"] - 0.005 * (info["nodes"] - len(env.tree().root_values)))
    assert task.returns(SHIPPED, sample) == pytest.approx(paid, abs=1e-4)
    plain, probed = (task.record(SHIPPED, sample, Manner(records_trees=records)) for records in (False, True))
    assert np.array_equal(plain.steps, probed.steps)
    assert np.isfinite(probed.seen["gain"]).sum() > 200


@pytest.mark.parametrize("game", ["othello", PIG])
def test_the_gradients_are_torchs(task, game):
    task = task if game == "othello" else TreeDecisions(Settings("tree", game=game, positions="12"), 1)
    seen = task.record(SHIPPED, task.sample(np.random.default_rng(0), 3), Manner(records_trees=True)).seen
    starts, least, module = np.flatnonzero(seen["parent"] < 0), 0.001, TreeModule()
    spans = np.column_stack([starts, [*starts[1:], len(seen)]])
    gradients = Gradients((1.0, 1.0, 0.0), least)(SHIPPED.weights, seen, spans)[0]
    module.take(SHIPPED.weights)
    for tree in (seen[start:end] for start, end in spans):
        outputs = module(forest := Forest(tree["inputs"], tree["parent"].astype(int)))
        errors = outputs.means - torch.tensor(tree["label"][1 : 1 + forest.sizes[1]].copy())
        weights = torch.softmax(outputs.means.detach() / RELEVANCE, 0)
        variances = USUAL_VARIANCE * (2 * outputs.log_errors).exp() + LEAST_VARIANCE
        variances, pairs = variances[:, None] + variances, weights[:, None] * weights * (1 - torch.eye(len(weights)))
        pairs = pairs * (variances.detach() / (2 * USUAL_VARIANCE)).sqrt()
        loss = (pairs * ((errors[:, None] - errors) ** 2 / variances + variances.log())).sum()
        gains, forecasts = torch.tensor(tree["gain"][forest.order]), outputs.own.detach().exp()
        pulls = ((forecasts - gains) / ((forecasts + least) * (forecasts.max() + least)).sqrt()).nan_to_num()
        ((loss + (pulls * outputs.own).sum()) / len(spans)).backward()
    for name in (f"{layer}.{part}" for layer in LAYERS for part in ("hidden", "output")):
        linear = module.get_submodule(name)
        expected = np.vstack([linear.weight.grad.T, linear.bias.grad])
        error = np.linalg.norm(gradients[name.replace(".", "_")] - expected)
        assert error < 0.005 * np.linalg.norm(expected)  # rounding may put a unit on the other side of its kink


def test_a_gain_is_the_divergence_of_the_soft_choices():
    before, after = np.zeros((2, 4), CELL)
    before["mean"], after["mean"] = [1, 1, 0.5, -2], [1.5, 0, 1.5, -2]
    old, new = (softmax(cells["mean"][1:] / 0.5) for cells in (before, after))
    assert choice_gain(before, after, 3, 0.5) == pytest.approx(0.5 * rel_entr(old, new).sum(), rel=1e-5)


def test_a_stopping_rule_is_scored_from_records_as_searching_again_would_score_it(task):
    sample, costs = task.validation, task.validation["cost"].copy()
    records = task.record(SHIPPED, sample, Manner(overrun=1.0))
    records.steps["soft_value"] = records.steps["value"]
    for shift in (0.8, -3):
        stop = SHIPPED.weights["stop"] + np.float32([shift] + [0] * 8)
        searched = task.returns(dataclasses.replace(SHIPPED, weights={**SHIPPED.weights, "stop": stop}), sample).mean()
        assert mean_return(records.steps, records.ends, costs, stop.astype(float), 1e-9) == pytest.approx(searched)
    fitted = fit_price(records, costs, stop, 100.0, 0)
    assert mean_return(records.steps, records.ends, costs, fitted.astype(float), 1e-9) > searched + 0.1


def test_soap_solves_a_badly_scaled_regression():
    rng = np.random.default_rng(0)
    inputs = rng.normal(size=(200, 6)) * np.logspace(-2, 1, 6) @ np.linalg.qr(rng.normal(size=(6, 6)))[0]
    truth, weights, soap = rng.normal(size=(6, 3)), np.zeros((6, 3)), Soap({"weights": (6, 3)})
    for step in range(400):
        gradient = np.float32(inputs.T @ inputs @ (weights - truth))
        weights -= 0.1 * (1 - step / 400) * soap.directions({"weights": gradient})["weights"]
    assert weights == pytest.approx(truth, abs=0.05)


def test_practice_positions_are_one_series_with_labels_near_the_deep_oracles(monkeypatch, tmp_path):
    monkeypatch.setattr(practice, "cache_folder", lambda: tmp_path)
    first, extended = (practice.practice_positions(count, 2) for count in (10, 14))
    monkeypatch.setattr(practice, "cache_folder", lambda: None)
    whole = practice.practice_positions(14, 1)
    assert np.array_equal(extended.labels, whole.labels)
    assert np.array_equal(first.boards, whole.boards[:10])
    deep = Positions.of([whole.board(index) for index in range(5)], "train", oracle="deep")
    values = [np.concatenate([one.move_values(index) for index in range(5)]) for one in (whole, deep)]
    assert np.corrcoef(values)[0, 1] > 0.9


def test_a_resumed_run_ends_as_a_whole_one_on_any_number_of_threads(tmp_path, monkeypatch):
    whole, save = run.train(tmp_path / "whole", threads=2, rounds=3, **SMALL), run._Run._save

    def save_and_stop(self):
        save(self)
        if self.done == 2:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(run._Run, "_save", save_and_stop)
        with pytest.raises(KeyboardInterrupt):
            run.train(tmp_path / "parts", threads=1, rounds=3, **SMALL)
    assert run.train(tmp_path / "parts", resume=True, threads=1)["curve"] == whole["curve"]
    assert (tmp_path / "parts" / "model.npz").read_bytes() == (tmp_path / "whole" / "model.npz").read_bytes()
    assert (whole["chosen"]["round"], (tmp_path / "whole" / "curve.png").exists()) == (3, True)


def test_the_command_trains_on_raw_features_of_a_users_game(tmp_path):
    words = f"train --env GameSearch-v0 --game {PIG} --observation raw --positions 12 --episodes 4 --rounds 2 --json"
    result = CliRunner().invoke(app, [*words.split(), "--out", str(tmp_path)], catch_exceptions=False)
    env = gym.make("GameSearch-v0", game=PIG, observation="raw", positions=12, oracle="search", strict=True).unwrapped
    policy = agents.make(json.loads(result.stdout)["model"], env)
    assert (policy.network.reads_belief, episode(env, policy, seed=0)[2]["stop_reason"]) == (False, "stop")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algo": "voc"}, "--algo tree"),
        ({"algo": "tree", "env": "OthelloMeta-v0"}, "OthelloSearch-v0"),
        ({"slots": 8}, "--slots does not apply"),
        ({"observation": "analytic"}, "belief"),
    ],
)
def test_settings_that_do_not_fit_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Settings(**{"env": SEARCH} | options)
