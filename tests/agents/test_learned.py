import contextlib
import dataclasses
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given

import agents
from agents import Learned, MetaPlayer
from agents.learned import SHIPPED_FILE
from agents.scorer import Scorer, input_names
from dtsearch_core.storage import save_arrays
from dtsearch_env import Layout
from othello import Board, InputError
from tests.damage import EDITS, edited
from tests.oracles.games import random_board


def random_scorer(layout, units=5, **options):
    rng = np.random.default_rng(0)
    weights = rng.normal(size=(len(input_names(layout)), units)).astype(np.float32)
    return Scorer(layout, weights, rng.normal(size=units).astype(np.float32), **options)


def observations_of(env_id, count=60, **options):
    env, seen = gym.make(env_id, **options), []
    for seed in range(count):
        observation, _ = env.reset(seed=seed)
        for _ in range(seed % 7):
            observation = env.step(1)[0]
        seen.append(observation)
    return env, np.array(seen)


def plain_scores(scorer, layout, observation):
    slots = np.ones(layout.slots)
    inputs = [slots] + [slots * layout.column(observation, name) for name in input_names(scorer.layout)[1:]]
    sums = np.array(inputs).T @ scorer.weights
    sums[:, 1:] = np.exp(sums[:, 1:]) if scorer.exponential else np.maximum(sums[:, 1:], 0)
    return np.where(layout.column(observation, "present"), sums @ scorer.outputs, -np.inf)


@pytest.mark.parametrize("exponential", [False, True])
@pytest.mark.parametrize(
    ("env_id", "options", "trained_raw"),
    [
        ("OthelloMeta-v0", {}, False),
        ("OthelloMeta-v0", {}, True),
        ("OthelloMeta-v0", {"observation": "raw", "slots": 5}, True),
        ("OthelloMetaGame-v0", {}, False),
    ],
)
def test_actions_are_those_of_a_plain_network(env_id, options, trained_raw, exponential):
    env, observations = observations_of(env_id, **options)
    layout = Layout.of(env)
    scorer = random_scorer(
        dataclasses.replace(layout, raw=trained_raw), exponential=exponential, budget=9 * layout.game
    )
    tops = [plain_scores(scorer, layout, row).max() for row in observations]
    scorer.weights[0, 0] -= np.median(tops) / scorer.outputs[0]  # so that half of them stop
    expected = [np.append(0, plain_scores(scorer, layout, row)).argmax() for row in observations]
    policy = Learned(scorer, env=env)
    assert policy.predict(observations)[0].tolist() == [policy.predict(row)[0] for row in observations] == expected
    assert expected.count(0) == len(expected) // 2


@pytest.mark.parametrize("cost", [0.01, 0.001])
def test_the_compiled_player_searches_as_the_meta_policy_does(cost):
    adapted, compiled = MetaPlayer(Learned(), node_cost=cost), Learned(cost=cost)
    for seed in range(12):
        board = random_board(seed, 25)
        assert adapted.analyze(board, seed) == compiled.analyze(board, seed)


def test_a_fixed_cost_overrides_the_environments():
    scorer = random_scorer(Layout(), units=20)
    dear, cheap = (observations_of("OthelloMeta-v0", node_cost=cost)[1] for cost in (0.1, 0.0001))
    scorer.weights[0, 0] += 100 / scorer.outputs[0]
    expected = Learned(scorer).predict(cheap)[0]
    assert np.array_equal(Learned(scorer, cost=0.0001).predict(dear)[0], expected)
    assert not np.array_equal(Learned(scorer).predict(dear)[0], expected)


def test_a_player_takes_the_cost_that_its_model_was_trained_at():
    scorer = random_scorer(Layout(), costs=(0.0003, 0.001))
    assert Learned(scorer).cost == 0.001
    with pytest.warns(UserWarning, match="trained at costs 0.0003 to 0.001 is used at 0.01"):
        Learned(scorer, cost=0.01)


def test_a_cap_that_is_not_reached_changes_no_choice():
    players = [Learned(cost=0.003, max_nodes=cap) for cap in (1_024, None, 65_536)]
    for seed in range(10):
        assert len({player.choose(random_board(seed, 25), seed) for player in players}) == 1


@pytest.mark.parametrize(("slots", "units"), [(16, 1_024), (1_000, 4)])
def test_a_scorer_too_large_for_the_kernels_is_refused(slots, units):
    with pytest.raises(InputError, match="256"):
        random_scorer(Layout(slots), units)


def test_a_game_model_keeps_its_budget_as_a_player():
    rule = {"bias": 0.6, "spent_on_move": -1.0, "influence": 0.1}
    scorer = Scorer.from_terms(Layout(game=True), (1.0, rule), budget=300)
    env = gym.make("OthelloMetaGame-v0", opponent=1, budget=300, opening_plies=0, colour="black")
    policy, (observation, _), done = Learned(scorer, env=env), env.reset(seed=3), False
    board, player, nodes = Board(), Learned(scorer), 0
    while not done:
        observation, _, done, _, info = env.step(policy.predict(observation)[0])
    while not board.is_over():
        move, count = (player if board.black_to_move else agents.AlphaBeta(1, "none")).choose(board, 3)
        board, nodes = board.play(move), nodes + count * board.black_to_move
    assert (board.result(), nodes) == (info["disc_difference"], info["nodes"])


def test_the_shipped_model_runs_without_torch():
    script = (
        "import sys, agents, othello; agents.make('learned').choose(othello.Board()); assert 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("options", "found"),
    [({"slots": 8}, "found 8 slots of analytic"), ({"observation": "raw"}, "found 16 slots of raw")],
)
def test_another_layout_is_refused_with_both(options, found):
    with pytest.raises(InputError, match=f"expected observations with 16 slots of analytic features.*{found}"):
        agents.make("learned", gym.make("OthelloMeta-v0", **options))


@pytest.mark.parametrize(
    ("header", "arrays", "message"),
    [
        ({"inputs": ["bias", "colour"]}, {}, "expected a model of the inputs bias, cost.*found one of bias, colour"),
        ({"layout": None}, {}, "expected a model's header, found a damaged one"),
        ({"budget": 5}, {}, "budget must be"),
        ({}, {"weights": np.zeros((3, 5), np.float32)}, r"expected weights of shape \(24, 5\), found \(3, 5\)"),
        ({}, {"outputs": np.full(5, np.nan, np.float32)}, "not finite"),
        ({}, {"outputs": np.zeros(257, np.float32)}, "expected 1 to 256 units, found 257"),
    ],
)
def test_a_wrong_model_is_refused(tmp_path, header, arrays, message):
    scorer = random_scorer(Layout())
    save_arrays(tmp_path / "model.npz", "model", 1, scorer.arrays() | arrays, scorer.header() | header)
    with pytest.raises(InputError, match=f"model.npz.*{message}"):
        agents.make(str(tmp_path / "model.npz"))


@given(EDITS)
def test_a_damaged_model_is_refused_or_plays(tmp_path_factory, edits):
    path = tmp_path_factory.getbasetemp() / "damaged.npz"
    path.write_bytes(edited(SHIPPED_FILE.read_bytes(), edits))
    with contextlib.suppress(InputError):
        assert agents.make(f"{path}:cost=0.02").choose(Board()).move in (19, 26, 37, 44)


@pytest.mark.parametrize(("name", "message"), [("absent.npz", "there is no file"), ("text.zip", "damaged or foreign")])
def test_a_file_that_is_no_model_is_refused(tmp_path, name, message):
    (tmp_path / "text.zip").write_text("not a model")
    with pytest.raises(InputError, match=message):
        agents.make(str(tmp_path / name))
