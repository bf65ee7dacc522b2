from collections import Counter
from unittest import mock

import gymnasium as gym
import numpy as np
import pyspiel
import pytest
from gymnasium.error import ResetNeeded

import dtsearch_env  # noqa: F401
from agents import AlphaBeta
from othello import PASS, Board, IllegalMoveError, InputError
from othello.search import alphabeta


def test_self_play_matches_open_spiel_over_a_thousand_games():
    env, game, rng = gym.make("Othello-v0", opponent=None), pyspiel.load_game("othello"), np.random.default_rng(0)
    passes = draws = 0
    for _ in range(1_000):
        state, (observation, info), done = game.new_initial_state(), env.reset(), False
        while not done:
            moves, mover = state.legal_actions(), state.current_player()
            assert np.flatnonzero(info["action_mask"]).tolist() == moves
            assert observation.ravel().tolist() == state.observation_tensor(mover)[64:]
            move = moves[rng.integers(len(moves))]
            state.apply_action(move)
            observation, reward, done, _, info = env.step(move)
            assert (done, reward) == (state.is_terminal(), state.returns()[mover])
            passes += move == PASS
        draws += reward == 0
    assert min(passes, draws) > 10


@pytest.mark.parametrize("opponent", ["random", 2, AlphaBeta(1), lambda board: board.legal_moves()[0]])
@pytest.mark.parametrize("colour", ["black", "white"])
def test_the_reward_and_the_observation_are_the_agents(opponent, colour):
    env = gym.make("Othello-v0", opponent=opponent, colour=colour, reward="discs").unwrapped
    (observation, info), done = env.reset(seed=0), False
    while not done:
        assert env.board.turn == colour
        observation, reward, done, _, info = env.step(info["action_mask"].argmax())
    assert reward == env.board.result() * (1 if colour == "black" else -1)
    assert np.sign(reward) == np.sign(observation[0].sum() - observation[1].sum())


def test_the_colour_is_drawn_each_episode():
    env = gym.make("Othello-v0")
    assert {env.reset(seed=seed)[1]["black_to_move"] for seed in range(10)} == {True, False}


def test_an_illegal_move_forfeits_or_raises():
    env, strict = gym.make("Othello-v0"), gym.make("Othello-v0", strict=True, colour="black")
    env.reset(seed=0)
    strict.reset(seed=0)
    assert env.step(0)[1:3] == (-1.0, True)
    with pytest.raises(IllegalMoveError, match="a1 is illegal"):
        strict.step(0)
    assert not strict.step(19)[2]


def test_a_depth_is_alpha_beta_to_that_depth():
    env = gym.make("Othello-v0", opponent=3, opening_plies=6)
    for seed in range(3):
        info, done = env.reset(seed=seed)[1], False
        while not done:
            move = int(info["action_mask"].argmax())
            expected = env.board.play(move)
            _, _, done, _, info = env.step(move)
            if not expected.is_over():
                assert env.board == expected.play(PASS if expected.must_pass() else alphabeta(expected, 3).move)


def test_random_replies_are_uniform():
    env = gym.make("Othello-v0", colour="white")
    env.reset(seed=0)
    replies = Counter(env.reset()[0].tobytes() for _ in range(4_000))
    assert len(replies) == 4
    assert all(abs(count - 1_000) < 100 for count in replies.values())  # 3.6 standard deviations


def test_a_random_opening_never_ends_the_game():
    envs = gym.make_vec("Othello-v0", 20_000, opponent=None, opening_plies=50)
    observations, infos = envs.reset(seed=0)
    assert np.median(observations.sum((1, 2, 3))) == 54
    assert not any(envs.batch.match.board(row).is_over() for row in np.flatnonzero(infos["action_mask"][:, PASS]))


def test_a_player_is_told_of_each_new_game():
    opponent = AlphaBeta(1)
    opponent.new_game = mock.Mock()
    env = gym.make("Othello-v0", opponent=opponent)
    env.reset()
    env.reset()
    assert opponent.new_game.call_count == 2


def test_a_board_that_leaves_the_agent_no_move_is_refused():
    env, last_move = gym.make("Othello-v0", colour="white"), Board.from_obf("-O" + "X" * 62 + " X")
    with pytest.raises(InputError, match="the game ends before"):
        env.reset(options={"board": last_move})
    with pytest.raises(ResetNeeded):
        env.step(PASS)


@pytest.mark.parametrize(
    "options",
    [
        {"opponent": "best"},
        {"opponent": 0},
        {"opponent": True},
        {"colour": "red"},
        {"reward": 1},
        {"opening_plies": 51},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        gym.make("Othello-v0", **options)
