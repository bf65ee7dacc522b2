"""`two-ply` and its known optimum."""

import pickle

import gymnasium as gym
import numpy as np
import pytest

import agents
from agents.optimal import solve
from dtsearch_core.errors import InputError, NotationError
from dtsearch_env import make_game

# From an independent solution, good to 0.002: the optimum, MGSS2, and MGSS2 with one successor at a time.
TABLE = {(2, 4, 0.01): (0.336, 0.334, 0.316), (2, 4, 0.03): (0.234, 0.229, 0.223), (3, 4, 0.03): (0.360, 0.348, 0.333)}
SPECS = ("optimal:", "mgss2:", "mgss2:single_step=true,")


def gains(game, spec, cost, episodes):
    """These have the return's mean and far less noise.

    A move's value in the tree is the mean of its true value. And what seeing every reply would have gained in an
    episode is replaced by its mean, from a plain simulation.
    """
    player, rng, found = agents.make(f"{spec}cost={cost}", game=game), np.random.default_rng(0), []
    for seed in range(episodes):
        analysis = player.analyze(start := game.start(rng), seed)
        believed, true = (max(row) - sum(row) / len(row) for row in (analysis.values.values(), game.true_values(start)))
        found.append(believed - true - cost * (analysis.nodes - game.width))
    worths = rng.standard_normal((400_000, game.width, game.replies)).min(2)
    return np.array(found) + (worths.max(1) - worths.mean(1)).mean()


@pytest.mark.parametrize(("size", "expected"), TABLE.items(), ids=str)
def test_the_table_of_returns(size, expected):
    moves, replies, cost = size
    assert solve(*size).expected_return == pytest.approx(expected[0], abs=0.002)
    game = make_game(f"two-ply:moves={moves},replies={replies}")
    returns = [gains(game, spec, cost, 4_000) for spec in SPECS]
    # The optimum's own mean, and then the others by their paired distance from it.
    samples = [returns[0], *(solve(*size).expected_return + other - returns[0] for other in returns[1:])]
    for sample, mean in zip(samples, expected, strict=True):
        assert sample.mean() == pytest.approx(mean, abs=0.002 + 2.5 * sample.std() / len(sample) ** 0.5)
    assert returns[0].mean() > returns[1].mean() > returns[2].mean()


def test_the_solution_has_the_closed_forms_at_both_ends():
    # With free nodes every reply is seen, and the best of two normals is 1 / sqrt(pi). Dear ones are not bought.
    assert solve(2, 1, 0.0).expected_return == pytest.approx(np.pi**-0.5, abs=0.001)
    assert solve(3, 2, 1.0).expected_return == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("q", ["paper", "updated", "rich"])
def test_q_is_the_standard_normal(q):
    env = gym.make("GameMeta-v0", game="two-ply", slots="all", max_nodes=64, q=q, positions=5).unwrapped
    env.reset(seed=0)
    for _ in range(3):
        env.step(1)
        assert (env.tree()[1].q_mean, env.tree()[1].q_sd) == pytest.approx((0, 1), abs=1e-4)


def test_replies_are_standard_normal_and_a_move_is_worth_the_least():
    game, rng = make_game("two-ply:moves=2,replies=500"), np.random.default_rng(0)
    start = game.start(rng)
    draws = [[game.value(game.play(game.play(start, move), reply)) for reply in range(500)] for move in range(2)]
    assert game.true_values(start) == np.min(draws, axis=1).tolist()
    assert (np.mean(draws), np.std(draws)) == pytest.approx((0, 1), abs=0.1)
    assert game.parse(game.format(game.play(start, 1))) == game.play(start, 1)
    with pytest.raises(NotationError, match="expected a seed"):
        game.parse("7/3")


def test_the_optimum_takes_its_cost_from_an_environment_and_survives_pickling():
    env = gym.make("GameMeta-v0", game="two-ply:moves=2", node_cost=0.03, positions=5)
    player = agents.make("optimal", env)
    assert player.expected_return == pytest.approx(0.234, abs=0.002)
    assert pickle.loads(pickle.dumps(player)).choose("7", 0) == player.choose("7", 0)


@pytest.mark.parametrize(
    ("game", "message"),
    [
        ("two-ply:moves=4,replies=3", "too large to solve"),
        ("two-ply:moves=512,replies=512", "too large to solve"),
        ("two-ply:moves=2,replies=147", "too large to solve"),
        ("random-tree", "for two-ply alone"),
    ],
)
def test_what_cannot_be_solved_is_refused(game, message):
    with pytest.raises(InputError, match=message):
        agents.make("optimal", game=game)
