import gymnasium as gym
import numpy as np
import pyspiel
import pytest

import dtsearch_env  # noqa: F401
from agents import AlphaBeta
from othello import PASS, IllegalMoveError, InputError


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


@pytest.mark.parametrize("options", [{"opponent": "best"}, {"opponent": 0}, {"colour": "red"}, {"reward": 1}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        gym.make("Othello-v0", **options)
