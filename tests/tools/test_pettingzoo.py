"""`GameAECEnv`, against PettingZoo's checks, OpenSpiel's own states and `Othello-v0`."""

import collections
import copy
import functools
import itertools
import pickle

import gymnasium as gym
import numpy as np
import pyspiel
import pytest
from gymnasium.error import ResetNeeded
from pettingzoo.test import api_test, render_test, seed_test
from pettingzoo.utils import TerminateIllegalWrapper

from dtsearch_core.errors import IllegalMoveError, InputError
from dtsearch_env import CHANCE, Game, GameError, make_game
from dtsearch_env.aec import GameAECEnv
from dtsearch_env.games.compiled import CompiledGame
from dtsearch_env.games.random_tree import RandomTree
from tests.dtsearch_env.test_vector import assert_same
from tests.oracles.python_games import ConnectFour, Kalah, Nim, Pig, Wide
from tests.test_docstrings import exported_by, faults_of


def changed(game, **attributes):
    return type(game.__name__, (game,), attributes)()


def undeclared_codes():
    """A compiled game that does not say how many codes it has."""
    game = RandomTree(5, 4)
    del game.all_moves
    assert game.all_moves is CompiledGame.all_moves
    return game


class Lottery(Game):
    """Chance moves first, and ends the game at once nine times in ten."""

    def start(self, rng):
        return "draw"

    def mover(self, state):
        return CHANCE if state == "draw" else 1

    def moves(self, state):
        return {"draw": ["over"] * 9 + ["choose"], "choose": [["over"], ["over", "again"]]}.get(state, [])

    def play(self, state, move):
        return move if state == "draw" else move[0]

    def value(self, state):
        return 2.5


CASES = {
    "othello": ("othello", {}, 65),
    "another evaluator": (Nim().with_evaluator(lambda state: 0.0), {}, 4_096),
    "random tree": ("random-tree:width=300,depth=5", {}, 300),
    "undeclared codes": (undeclared_codes(), {}, 32_768),
    "go": ("open_spiel:go:board_size=5", {}, 26),
    "backgammon": ("open_spiel:backgammon", {}, 1_352),
    "tuples as moves": (Nim(), {"actions": [(heap, take) for heap in (0, 1) for take in (1, 2, 3)]}, 6),
    "extra turns": (changed(Kalah, encode=lambda self, state: np.array(state[0]) / 40), {"actions": 4}, 4),
    "own list": (changed(ConnectFour, all_moves=range(7)), {"max_moves": 9}, 7),
    "wide": (Wide(), {}, 4_096),
    "chance": (Pig(), {"actions": ["roll", "hold"], "reward": "sign"}, 2),
    "chance first": (Lottery(), {"actions": [["over", "again"], ["over"]]}, 2),
    "own observation": (
        Nim(),
        {
            "observation": lambda state, player: np.array([*state[0], 1 + player]),
            "observation_space": gym.spaces.MultiDiscrete([12, 12, 3]),
        },
        4_096,
    ),
}


def turns(env, seed=0, **options):
    """Random play. Gives each live turn's agent, observation and action before the action is taken."""
    rng = np.random.default_rng(seed)
    env.reset(seed=seed, options=options)
    while not (env.terminations[env.agent_selection] or env.truncations[env.agent_selection]):
        observation = env.last()[0]
        action = int(rng.choice(np.flatnonzero(observation["action_mask"])))
        yield env.agent_selection, observation, action
        env.step(action)


@pytest.mark.filterwarnings("error", "ignore:Action mask numpy array is all zeros")  # as it is once a game is over
@pytest.mark.parametrize("case", CASES)
def test_pettingzoos_checks_pass(case):
    game, options, actions = CASES[case]
    make = functools.partial(GameAECEnv, game, **options)
    assert make().action_space("player_0").n == actions
    api_test(make(), num_cycles=200)
    seed_test(make, num_cycles=100)


@pytest.mark.parametrize("game", ["othello", Pig(), ConnectFour()])
def test_rendering_follows_the_game(game, capsys):
    env = GameAECEnv(game, render_mode="human")
    positions = [*(env.position for _ in turns(env)), env.position]
    assert capsys.readouterr().out == "".join(f"{env.game.render(position)}\n\n" for position in positions)
    render_test(functools.partial(GameAECEnv, game))
    for mode in ("ansi", "rgb_array"):
        env = GameAECEnv(game, render_mode=mode)
        first, *_, last = (env.render() for _ in turns(env))
        assert not np.array_equal(first, last)


def test_othello_is_the_game_of_othello_v0():
    env, single = GameAECEnv(), gym.make("Othello-v0", opponent=None, reward="discs")
    passes = 0
    for seed in range(6):
        planes, info = single.reset()
        for agent, observation, action in turns(env, seed):
            assert_same(observation, {"observation": planes.ravel(), "action_mask": info["action_mask"]})
            assert agent == ("player_0" if info["black_to_move"] else "player_1")
            assert env.move_of(action) == env.action_of(action) == action
            planes, reward, done, _, info = single.step(action)
            passes += action == 64
        assert done
        assert env.rewards[agent] == reward == -env.last()[1]
    assert passes


def test_backgammon_is_openspiels():
    env, state = GameAECEnv("open_spiel:backgammon"), pyspiel.load_game("backgammon").new_initial_state()
    agents = []
    for agent, observation, action in turns(env):
        for roll in env.position.actions[len(state.history()) :]:
            assert state.is_chance_node()
            state.apply_action(roll)
        assert agent == f"player_{state.current_player()}"
        assert np.flatnonzero(observation["action_mask"]).tolist() == state.legal_actions()
        assert not env.observe(f"player_{1 - state.current_player()}")["action_mask"].any()
        state.apply_action(action)
        agents.append(agent)
    assert list(env.rewards.values()) == state.returns()
    assert any(first == second for first, second in itertools.pairwise(agents))


def test_chance_follows_its_probabilities_and_the_seed():
    env = GameAECEnv(Pig(), actions=2)

    def points(seed):
        env.reset(seed=seed)
        env.step(env.action_of("roll"))
        return env.position[2]

    rolls = [points(None if number else 0) for number in range(2_000)]
    counts = collections.Counter(rolls)
    assert [counts[face] / 2_000 for face in (0, 2, 3, 5)] == pytest.approx([0.3, 0.3, 0.2, 0.2], abs=0.035)
    assert rolls[:20] == [points(None if number else 0) for number in range(20)]


def test_places_text_and_rewards():
    for reward, paid in (("value", 2.5), ("sign", 1.0)):
        env = GameAECEnv(Lottery(), actions=3, reward=reward)
        ((agent, observation, _),) = turns(env)
        assert (agent, observation["action_mask"].tolist()) == ("player_1", [1, 1, 0])
        assert observation["observation"].tobytes().rstrip(b"\0") == b"'choose'"
        assert env.rewards == {"player_0": paid, "player_1": -paid}


def test_a_random_trees_observation_does_not_show_its_true_value():
    env = GameAECEnv("random-tree")
    seen = [next(turns(env, state=f"7 3 {truth} {truth}"))[1] for truth in (-1.0, 1.0)]
    assert_same(*seen)


def test_a_long_game_is_truncated_with_no_reward():
    env = GameAECEnv(max_moves=3)
    assert len(list(turns(env, state="f5d6"))) == 3
    assert env.last()[1:4] == (0, False, True)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_identically(clone):
    env = GameAECEnv(Pig())
    env.reset(seed=0)
    runs = []
    for each in (clone(env), env):
        runs.append([(each.step(None if each.last()[2] else 0), each.position) for _ in each.agent_iter()])
    assert runs[0] == runs[1]


def test_bad_calls_raise_and_change_nothing():
    env = GameAECEnv()
    for call in (lambda: env.step(19), lambda: env.observe("player_0"), env.state):
        with pytest.raises(ResetNeeded):
            call()
    env.reset()
    for call in (env.step, env.action_of):
        with pytest.raises(IllegalMoveError, match=r"\[19, 26, 37, 44\]"):
            call(0)
    for action in (None, 65, 19.0, [19, 19]):
        with pytest.raises(InputError, match="an action must be"):
            env.step(action)
    for arguments in ({"seed": -1}, {"options": {"stat": "f5"}}, {"options": {"state": "X" * 64 + " O"}}):
        with pytest.raises(InputError):
            env.reset(**arguments)
    env.step(np.array([37]))
    assert env.position == make_game().parse("f5")


def test_pettingzoos_wrapper_makes_an_illegal_action_lose():
    env = TerminateIllegalWrapper(GameAECEnv(), illegal_reward=-64)
    env.reset()
    env.last()
    env.step(0)
    assert env.rewards["player_0"] == -64
    assert all(env.terminations.values())


@pytest.mark.parametrize(
    "options",
    [
        *({"actions": actions} for actions in (0, True, 2.0, "abc", [], [1, 1], {1, 2}, range(2**40))),
        {"observation": len},
        {"observation_space": gym.spaces.Discrete(2)},
        {"reward": "discs"},
        {"max_moves": 0},
        {"render_mode": "window"},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        GameAECEnv(Nim(), **options)


@pytest.mark.parametrize(
    ("game", "options", "message"),
    [
        (Wide(), {"actions": 299}, "300 moves, past actions=299"),
        (Pig(), {"actions": ["roll"]}, "'hold', which the list of all moves lacks"),
        (changed(Nim, encode=lambda self, state: state[0]), {}, "encode did not return numbers from -1 to 1"),
        (changed(Nim, encode=lambda self, state: [0] * sum(state[0])), {}, "encode did not return"),
        (changed(Nim, encode=lambda self, state: 1 / 0), {}, "encode raised ZeroDivisionError"),
        (changed(Nim, format=lambda self, state: "é" * 2_049), {}, "give the game encode"),
        (changed(Nim, value=lambda self, state: None), {}, "not a finite number"),
        (changed(Nim, moves=lambda self, state: []), {}, "before either player could move"),
        (changed(Lottery, play=lambda self, state, move: "draw"), {}, "may never end"),
    ],
)
def test_a_games_faults_are_named(game, options, message):
    with pytest.raises(GameError, match=message):
        list(turns(GameAECEnv(game, **options)))


def test_an_observation_outside_its_space_is_refused():
    with pytest.raises(InputError, match="not in Discrete"):
        list(turns(GameAECEnv(observation=lambda state, player: 2, observation_space=gym.spaces.Discrete(2))))


def test_it_explains_its_arguments():
    assert faults_of(exported_by("dtsearch_env.aec")) == {}
