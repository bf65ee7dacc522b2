"""The tree network at work: compiled against torch, and as a meta-policy against the player."""

import dataclasses
import json

import gymnasium as gym
import numpy as np
import pytest
from typer.testing import CliRunner

import agents
import dtsearch
from agents.learned_search import SHIPPED_FILE
from agents.tree_network.network import EXHAUSTIVE, FILE_KIND, TreeNetwork
from dtsearch.cli import app
from dtsearch_core.errors import InputError, StorageError
from dtsearch_core.storage import save_arrays
from tests.dtsearch_env.test_games import episode
from tests.oracles.python_games import Kalah, Pig

ID = "OthelloSearch-v0"
SHIPPED = TreeNetwork.load(SHIPPED_FILE)
RAW = dataclasses.replace(SHIPPED, reads_belief=False)


def make(**options):
    return gym.make(ID, strict=True, **options).unwrapped


@pytest.mark.parametrize(("network", "observation"), [(SHIPPED, "belief"), (RAW, "raw")], ids=["belief", "raw"])
@pytest.mark.parametrize(("cost", "cap"), [(0.01, 256), (0.001, 64)])
def test_the_meta_policy_and_the_player_make_the_same_search(network, observation, cost, cap):
    env = make(node_cost=cost, max_nodes=cap, observation=observation)
    policy = agents.LearnedSearch(network, env=env)
    player = agents.LearnedSearch(network, cost, max_nodes=cap, goal="discs", reuse=False)
    for seed in range(20):
        info = episode(env, policy, seed=seed)[2]
        assert (*player.choose(env.tree().board, seed), "stop") == (info["move"], info["nodes"], info["stop_reason"])
        assert np.array_equal(player.nodes_made()["parent"], env.nodes_made()["parent"])


@pytest.mark.parametrize("game", [Kalah(), Pig()], ids=lambda game: game.name)
def test_it_is_tied_to_othello_unless_it_is_transferred(game):
    env = gym.make("GameSearch-v0", game=game, positions=12, oracle="search", max_nodes=1024).unwrapped
    with pytest.raises(InputError, match="transfer=true, is for othello alone"):
        agents.make("learned-search", env)
    policy = agents.make("learned-search:transfer=true,reuse=false", env)
    for seed in range(8):
        info = episode(env, policy, seed=seed, options={"index": seed})[2]
        assert policy.choose(env.tree().state, seed) == (info["move"], info["nodes"])


def test_it_reads_neither_the_board_nor_the_analytic_features():
    env, rng = make(observation="analytic+belief+state", node_cost=0.002), np.random.default_rng(0)
    policy, (observation, _), done = agents.make("learned-search", env), env.reset(seed=0), False
    hidden = [*range(env.layout.start_of("analytic"), env.layout.start_of("belief")), *range(-128, 0)]
    while not done:
        action = policy.predict(observation)[0]
        observation["nodes"][:, hidden] = rng.random((257, len(hidden)))
        assert policy.predict(observation)[0] == action
        observation, _, done, _, _ = env.step(action)


def test_in_evaluate_it_plays_on_a_tree_of_its_own_if_the_environments_is_of_another_kind():
    report = dtsearch.evaluate("learned-search", 60, env=ID)
    assert report["learned-search"]["return_ci"][0] > 0
    elsewhere = dtsearch.evaluate("learned-search", 60, env=ID, backup="paper")
    assert [row["move"] for row in elsewhere.rows] == [row["move"] for row in report.rows]


def test_one_that_was_made_for_raw_features_is_evaluated_on_those():
    env = make(observation="raw")
    acted, played = (
        dtsearch.evaluate(agents.LearnedSearch(RAW, env=env), 10, env=env, as_players=p) for p in (False, True)
    )
    assert [row["nodes"] for row in acted.rows] == [row["nodes"] for row in played.rows]


def test_a_player_spends_the_nodes_that_it_is_given_and_keeps_its_subtree():
    player = agents.make("learned-search:nodes=1500")
    nodes = player.choose("f5d6c3d3c4", 0).nodes
    tree, rows = player.nodes_made(), player.rows_made()
    reply = tree["best_child"][tree["best_child"][0]]
    kept, board = tree["size"].item(reply), player.kind.rules.read(rows[reply])
    assert (nodes, len(tree), kept > 1) == (1500, 1501, True)
    assert (player.choose(board, 0).nodes, len(player.nodes_made())) == (1500, 1500 + kept)
    assert dtsearch.match("learned-search:cost=0.01", "random-move", games=4)["score"] == 1


def test_analyze_gives_its_values_and_writes_a_replay(tmp_path):
    words = ["analyze", "f5d6c3d3c4", "--agent", "learned-search", "--json", "--html", str(tmp_path / "a.html")]
    report = json.loads(CliRunner().invoke(app, words, catch_exceptions=False).stdout)
    assert report["moves"][0]["value"] == max(move["value"] for move in report["moves"])
    assert sum(move["nodes"] for move in report["moves"]) == report["nodes"] > 20
    assert (tmp_path / "a.html").stat().st_size > 10_000


@pytest.mark.parametrize(("network", "observation"), [(SHIPPED, "belief"), (RAW, "raw")], ids=["belief", "raw"])
def test_the_sb3_policy_acts_as_the_compiled_network_and_trains(network, observation, tmp_path):
    contrib = pytest.importorskip("sb3_contrib")
    from agents.tree_network.policy import TreeNetworkPolicy

    env = make(observation=observation, node_cost=0.01, max_nodes=128)
    network = dataclasses.replace(network, weights={**network.weights, "slack": np.array([EXHAUSTIVE], "f4")})
    model = contrib.MaskablePPO(TreeNetworkPolicy, env, n_steps=8, batch_size=8, n_epochs=1, gamma=1, seed=0)
    model.policy.start_from(network)
    compiled, seen = agents.LearnedSearch(network, env=env), []
    for seed in range(8):
        observed, done = env.reset(seed=seed)[0], False
        while not done and observed["parents"][120] < 0:
            seen.append((observed, env.action_masks(), action := compiled.predict(observed)[0]))
            observed, _, done, _, _ = env.step(action)
    observations, masks, actions = zip(*seen, strict=True)
    batch = {key: np.stack([one[key] for one in observations]) for key in observed}
    assert np.mean(model.predict(batch, action_masks=np.stack(masks), deterministic=True)[0] == actions) > 0.99
    assert compiled.predict(batch)[0].tolist() == list(actions)

    model.learn(8).save(tmp_path / "model.zip")
    learned = model.policy.mlp_extractor.tree.up.hidden.weight.detach().numpy().T
    assert 0 < np.abs(learned - network.weights["up_hidden_weights"]).max() < 0.01
    assert agents.make_player(f"{tmp_path / 'model.zip'}:max_nodes=128").choose("f5d6", 0).move in (18, 26, 34, 42, 50)


@pytest.mark.parametrize(
    ("change", "version", "message"),
    [
        ({}, 2, "upgrade dtsearch"),
        ({"inputs": ["value"]}, 1, "expected a model of the inputs"),
        ({"costs": [0.1, 0.0]}, 1, "range of costs"),
        ({"costs": None}, 1, "damaged"),
        ({"backup": "other"}, 1, "backup"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, change, version, message):
    save_arrays(tmp_path / "bad.npz", FILE_KIND, version, SHIPPED.arrays(), SHIPPED.header() | change)
    with pytest.raises(StorageError, match=message):
        agents.make(str(tmp_path / "bad.npz"))


def test_observations_that_it_cannot_read_are_refused():
    with pytest.raises(InputError, match="reads belief features"):
        agents.make("learned-search", make(observation="raw"))
    for key, place, value in (("parents", 2, 200), ("parents", 1, -1), ("nodes", 1, np.nan)):
        observation = make().reset(seed=0)[0]
        observation[key][place] = value
        with pytest.raises(InputError, match="is not a tree"):
            agents.make("learned-search").predict(observation)
