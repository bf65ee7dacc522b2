import gymnasium as gym
import numpy as np
import pytest

import agents
from agents import MGSS, MGSS2, MetaPlayer
from dtsearch_env import Layout
from othello import InputError
from tests.oracles.games import random_board


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"node_cost": 0.0},
        {"node_cost": 0.0003, "max_nodes": 64},
        {"ordering": "plausible", "q": "rich"},
        {"slots": "all", "max_nodes": 200},
    ],
)
def test_the_meta_policy_and_the_compiled_player_expand_the_same_nodes(options):
    env = gym.make("OthelloMeta-v0", **options).unwrapped
    policy, total = MGSS2(env=env), 0
    for seed in range(100):
        (observation, info), done = env.reset(seed=seed), False
        while not done:
            observation, _, done, _, info = env.step(policy.predict(observation)[0])
        assert policy.choose(env.tree().board, seed) == (info["move"], info["nodes"])
        for field in ("parent", "move"):
            assert np.array_equal(policy.nodes_made()[field], env.nodes_made()[field])
        total += info["nodes"]
    assert total > 1_500


@pytest.mark.parametrize("spec", ["mgss2", "mgss2:cost=0.3", "stop", "random"])
def test_a_batch_gives_what_single_observations_give(spec):
    env, policy = gym.make("OthelloMeta-v0"), agents.make(spec)
    batch = np.array([env.reset(seed=seed)[0] for seed in range(20)])
    assert policy.predict(batch)[0].tolist() == [policy.predict(row)[0] for row in batch]


def test_the_adapter_plays_as_the_compiled_player():
    adapted, compiled = MetaPlayer(MGSS2(0.003)), MGSS2(0.003)
    for seed in range(10):
        board = random_board(seed, 25)
        assert adapted.analyze(board, seed) == compiled.analyze(board, seed)


def test_the_predecessor_expands_whole_plies():
    player, expanded = MGSS(0.003), 0
    for seed in range(10):
        player.choose(random_board(seed, 25), seed)
        nodes = player.nodes_made()
        inner = nodes[nodes["tried"] > 0]
        assert not inner["untried"].any()
        assert np.array_equal(inner["value"], inner["best"])
        expanded += len(inner) - 1
    assert expanded > 10


def test_player_options_are_not_silently_ignored_by_the_meta_policy():
    with pytest.raises(InputError, match="player only"):
        MGSS2(f="critical").predict(np.zeros(Layout().size))
