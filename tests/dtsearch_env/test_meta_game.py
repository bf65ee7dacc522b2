"""`OthelloMetaGame-v0`, against games played on `Board` by the compiled players."""

import math

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded

from agents import MGSS2, MGSSX, AlphaBeta
from dtsearch_env import Layout
from othello import Board, InputError


def make(**options):
    return gym.make("OthelloMetaGame-v0", **options)


def play(env, act, seed, **options):
    """The rewards and the last `info`."""
    (observation, info), rewards, done = env.reset(seed=seed, options=options), [], False
    while not done:
        assert env.board == env.tree().board
        assert len(env.board.legal_moves()) > 1
        observation, reward, done, _, info = env.step(act(observation))
        rewards.append(reward)
    return rewards, info


def finish(board, players, seed):
    """The last board and each colour's nodes."""
    nodes = {"black": 0, "white": 0}
    while not board.is_over():
        move, used = players[board.turn].choose(board, seed)
        nodes[board.turn] += used
        board = board.play(move)
    return board, nodes


@pytest.mark.parametrize(("colour", "other"), [("black", "white"), ("white", "black")])
@pytest.mark.parametrize("max_nodes", [64, 4_096])
def test_with_budget_to_spare_it_is_the_compiled_players_game(colour, other, max_nodes):
    env = make(budget=100_000, colour=colour, reward="discs", opening_plies=0, max_nodes=max_nodes)
    policy = MGSS2(0.01, env=env)
    for seed in range(3):
        rewards, info = play(env, lambda observation: policy.predict(observation)[0], seed)
        board, nodes = finish(Board(), {colour: MGSS2(0.01, max_nodes=max_nodes), other: AlphaBeta(4)}, seed)
        assert (env.board, info["nodes"]) == (board, nodes[colour])
        assert rewards[-1] == info["disc_difference"] == board.result() * (1 if colour == "black" else -1)
        assert not any(rewards[:-1])


def test_once_the_budget_is_spent_moves_come_from_the_roots_successors():
    env = make(budget=30, opponent=2, node_cost=0.125)
    for seed in range(10):
        env.reset(seed=seed)
        start, single = env.board, gym.make("OthelloMeta-v0", reward="belief")
        single.reset(seed=seed, options={"board": start})
        for _ in range(30):
            single.step(1)
        thought = single.step(0)[-1]
        rewards, info = play(env, lambda _: 1, seed)
        players = {"black": AlphaBeta(2), "white": AlphaBeta(2), start.turn: MGSS2(100)}
        board, nodes = finish(start.play(thought["move"]), players, seed)
        result = np.sign(board.result()) * (1 if start.black_to_move else -1)
        assert (env.board, info["budget_left"], info["nodes"]) == (board, 0, thought["nodes"] + nodes[start.turn])
        assert rewards == [-0.125] * 29 + [result - 0.125]


@pytest.mark.parametrize("observation", ["analytic", "raw"])
def test_the_observation_is_a_decisions_and_then_the_budget(observation):
    env = make(observation=observation, budget=500)
    single = gym.make("OthelloMeta-v0", observation=observation, node_cost=0, reward="belief")
    env.reset(seed=3)
    for action in (1, 1, 1, 0):
        env.step(action)
    single.reset(seed=3, options={"board": env.board})
    for action in (2, 1):
        ours, theirs = env.step(action)[0], single.step(action)[0]
    layout, own_moves = Layout.of(env), math.ceil(env.board.empties / 2)
    assert np.array_equal(ours[: single.layout.size], theirs)
    for name in layout.global_features + layout.slot_features:
        assert np.array_equal(layout.column(ours, name), single.layout.column(theirs, name))
    expected = [495 / 500, math.log(1 + 495 / own_moves) / 14, 2 / (2 + 497 / own_moves)]
    assert [layout.column(ours, name) for name in layout.game_features] == pytest.approx(expected)
    assert ours[single.layout.size :].tolist() == pytest.approx(expected)


def test_mgssx_thinks_within_the_budget():
    env = make(opponent=1)
    policy = MGSSX(0.01, env=env)
    assert 0 < play(env, lambda observation: policy.predict(observation)[0], 0)[1]["budget_left"] < 4_000
    with pytest.raises(InputError, match="env="):
        MGSSX(0.01).predict(env.reset()[0])


def test_a_masked_action_plays_the_move_or_raises():
    env, twin, strict = make(), make(), make(strict=True)
    for each in (env, twin, strict):
        each.reset(seed=0, options={"board": Board()})
    masked, stopped = env.step(16), twin.step(0)
    assert np.array_equal(masked[0], stopped[0])
    assert (masked[-1]["invalid_action"], stopped[-1]["invalid_action"]) == (True, False)
    assert not env.step(1)[-1]["invalid_action"]
    with pytest.raises(InputError, match="masked"):
        strict.step(16)


def test_in_self_play_each_side_has_a_budget():
    env = make(opponent=None, budget=5, reward="discs")
    env.reset(seed=0)
    infos = [env.step(action)[-1] for action in (1, 1, 0, 1, 0, 1, 1, 1, 0)]
    turns = [(info["black_to_move"], info["budget_left"]) for info in infos]
    assert turns == [(True, 4), (True, 3), (False, 5), (False, 4), (True, 3), (True, 2), (True, 1), *[(False, 4)] * 2]
    *_, (_, reward, done, _, _) = (env.step(1) for _ in range(4))
    assert (reward, done) == (-env.board.result(), True)


def test_openings_and_colours_vary():
    env, boards = make(), set()
    for seed in range(20):
        env.reset(seed=seed)
        boards.add(env.board)
    assert len(boards) == 20
    assert {(board.turn, board.empties) for board in boards} == {("black", 52), ("white", 51)}


def test_a_board_with_no_decision_left_is_refused():
    env = make()
    with pytest.raises(InputError, match="the game ends before"):
        env.reset(options={"board": "-O" + "X" * 62 + " X"})
    with pytest.raises(ResetNeeded):
        env.tree()


@pytest.mark.parametrize("options", [{"budget": 0}, {"budget": 10**7}, {"opponent": 13}, {"reward": "step"}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        make(**options)
