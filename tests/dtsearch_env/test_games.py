"""The `Game` interface: the contract, users' mistakes, and every search against plain recursion."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import agents
import dtsearch
from dtsearch_env import CHANCE, GameError, check_game, make_game
from dtsearch_env.games.selfplay import play_out
from othello import InputError
from tests.oracles.python_games import Kalah, Nim, Pig, Wide, expectiminimax

SHIPPED = [
    "othello",
    "random-tree",
    "two-ply",
    "noisy-tree:outcomes=6,free=true,prior_noise=1",
    "random-tree:width=512,depth=2",
    "open_spiel:tic_tac_toe",
    "open_spiel:pig:winscore=9",
]
FEW = {"positions": 12}


def decisions(game, count=12):
    plies = (ply for seed in range(count) for ply in play_out(game, np.random.default_rng(seed)))
    states = [ply.state for ply in plies if len(ply.moves) > 1 and ply.mover != CHANCE]
    return states[:: len(states) // count]


def episode(env, policy, **reset):
    (observation, _), done, actions, total = env.reset(**reset), False, [], 0.0
    while not done:
        actions.append(int(policy.predict(observation)[0]))
        observation, reward, done, _, info = env.step(actions[-1])
        total += reward
    return actions, total, info


@pytest.mark.parametrize("game", [*SHIPPED, Nim, Kalah, Pig, Wide])
def test_every_game_keeps_the_contract(game):
    check_game(game, games=2)


def broken(**methods):
    return type("Broken", (Nim,), methods)()


def shrink(self, state, move):
    state[0][move[0]] -= move[1]
    return state


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"play": lambda self, state, move: 1 / 0}, r"Broken.play raised ZeroDivisionError.*state \(\("),
        ({"value": lambda self, state: float("nan")}, r"Broken.value returned nan.*state \(\("),
        ({"value": lambda self, state: "high"}, "Broken.value returned 'high', not a finite number"),
        ({"value": lambda self, state: np.random.default_rng().random()}, "Broken.value returned .* and then"),
        ({"values": lambda self, states: [0.5] * len(states)}, "Broken.values returned 0.5 where value returned"),
        ({"values": lambda self, states: []}, "returned 0 values for"),
        (
            {"start": lambda self, rng: [[5, 5], 0], "play": shrink},
            r"Broken.play changed a state in place.*\[\[5, 5\], 0\]",
        ),
        ({"play": lambda self, state, move: (state[0], 1 - state[1])}, "Broken.moves is still not empty.*never end"),
        ({"play": lambda self, state, move: None}, "Broken.play returned None"),
        ({"mover": lambda self, state: 2}, "Broken.mover returned 2, not 0, 1 or CHANCE"),
        ({"mover": lambda self, state: 1 - 2 * state[1]}, "the players are 0 and 1, and -1 is CHANCE"),
        ({"moves": lambda self, state: set(Nim.moves(self, state))}, "returned a set, whose order may change"),
        ({"start": lambda self, rng: (np.array([5, 5]), 0)}, "must give hashable states.*numpy.ndarray"),
        ({"moves": lambda self, state: None}, "Broken.moves returned None, not a list"),
        ({"moves": lambda self, state: [(0, 1)] * 5_000}, "5,000 moves, past the limit of 4,096"),
        ({"priors": lambda self, state: [1.0]}, r"Broken.priors returned \[1.0\], not . probabilities"),
        ({"mover": lambda self, state: CHANCE, "chances": lambda self, state: [1] * 6}, "sum to 6"),
        ({"value_range": (-0.5, 0.5)}, "outside value_range"),
    ],
)
def test_a_fault_is_put_to_its_method_and_its_state(methods, message):
    for use in (check_game, lambda game: gym.make("GameMeta-v0", game=game)):
        with pytest.raises(GameError, match=message):
            use(broken(**methods))


@pytest.mark.parametrize("method", ["value", "play", "moves"])
def test_a_fault_that_comes_only_in_a_search_is_named_too_and_the_environment_can_go_on(method):
    game = Kalah()
    env = gym.make("GameMeta-v0", game=game, reward="belief", **FEW)
    env.reset(seed=0)
    setattr(game, method, lambda *arguments: {}["key"])
    with pytest.raises(GameError, match=rf"Kalah.{method} raised KeyError: 'key', in the state \(\("):
        env.step(1)
    delattr(game, method)
    env.reset(seed=0)
    assert np.isfinite(env.step(1)[0]).all()


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("othelo", "did you mean 'othello'"),
        ("random-tree:width=513", "from 2 to 512"),
        ("random-tree:size=3", "unknown option 'size'; it takes width, depth"),
        ("open_spiel:kuhn_poker", "hidden"),
        ("open_spiel:matrix_rps", "simultaneously"),
        ("open_spiel:2048", "1 player, not two"),
        ("open_spiel:conect_four", "did you mean 'connect_four'"),
        ("open_spiel:hex:sides=3", "sides"),
        ("missing.py:Game", "there is no file"),
        ("collections:OrderedDict", "expected a subclass|cannot be made"),
        (3, "got int"),
    ],
)
def test_a_bad_spec_is_refused_with_the_reason(spec, message):
    with pytest.raises(InputError, match=message):
        make_game(spec)


@pytest.mark.parametrize(("width", "depth"), [(2, 6), (5, 3), (40, 2)])
def test_a_random_trees_true_value_is_its_minimax_value(width, depth):
    game = make_game(f"random-tree:width={width},depth={depth}")
    for seed in range(3):
        state = game.parse(f"{seed}: 1") if seed else game.parse("0")
        assert game.true_value(state) == pytest.approx(expectiminimax(game, state))
        assert game.true_values(state)[1] == pytest.approx(expectiminimax(game, game.play(state, 1)))
        assert game.value(state) != game.true_value(state)


@pytest.mark.parametrize("game", [Kalah(), Pig(), make_game("random-tree:width=5")], ids=lambda game: game.name)
@pytest.mark.parametrize(
    "options", ["ordering=none", "ordering=evaluator", "ordering=plausible", "ordering=whole", "search=pvs"]
)
def test_alphabeta_gives_the_value_of_plain_recursion(game, options):
    player = agents.make(f"alphabeta:depth=4,{options}", game=game)
    for state in decisions(game):
        analysis, side = player.analyze(state, 0), 1 - 2 * game.mover(state)
        expected = side * expectiminimax(game, state, 4)
        assert analysis.values[analysis.move] == pytest.approx(expected, abs=1e-6)
        assert side * expectiminimax(game, game.play(state, analysis.move), 3) == pytest.approx(expected, abs=1e-6)


def test_star1_prunes_where_the_range_is_known():
    unbounded = type("Unbounded", (Pig,), {"value_range": None})()
    players = [agents.make("alphabeta:depth=5,ordering=none", game=game) for game in (Pig(), unbounded)]
    pruned, whole = (sum(player.choose(state).nodes for state in decisions(Pig())) for player in players)
    assert pruned < 0.95 * whole


@pytest.mark.parametrize("backup", ["paper", "blended"])
@pytest.mark.parametrize(
    ("game", "state"),
    [(Kalah(), ((1, 0, 2, 1, 9, 0, 2, 1, 1, 7), 1)), (Pig(), ((9, 8), 6, 0, False)), (Nim(), ((2, 5), 0))],
    ids=["extra turns", "chance", "a win"],
)
def test_a_search_to_the_end_gives_the_true_value(game, state, backup):
    result = dtsearch.search(game, state, agent=f"mgssx:nodes=100000,backup={backup}")
    expected = expectiminimax(game, state)
    assert (1 - 2 * game.mover(state)) * result.values[result.move] == pytest.approx(expected, abs=1e-4)
    assert expectiminimax(game, game.play(state, result.move)) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("game", [Nim(), Pig(), "random-tree:width=5"], ids=lambda game: getattr(game, "name", game))
def test_every_general_agent_plays_a_legal_move(game):
    game = make_game(game)
    budgeted = [f"{name}:nodes=30" for name in ("alphabeta", "bestfirst", "gumbel", "uct")]
    for spec in ("mgss2", "mgss", "mgssx:nodes=50", *budgeted, "stop"):
        player = agents.make_player(spec, game)
        assert all(player.choose(state, 0).move in game.moves(state) for state in decisions(game, 3))


@pytest.mark.parametrize("spec", ["learned", "gtp:true", "mgssx:backup=fitted", "alphabeta:probcut=1"])
def test_an_agent_that_is_tied_to_othello_says_so(spec):
    with pytest.raises(InputError, match=r"[oO]thello"):
        agents.make(spec, game=Nim())


@pytest.mark.parametrize("game", [Kalah(), Pig(), "random-tree:width=5"], ids=lambda game: getattr(game, "name", game))
def test_mgss2_makes_the_same_search_as_a_policy_and_as_a_player(game):
    env = gym.make("GameMeta-v0", game=game, q="rich", **FEW)
    check_env(env.unwrapped, skip_render_check=True)
    policy, nodes = agents.MGSS2(env=env), 0
    for seed in range(12):
        _, total, info = episode(env, policy, seed=seed, options={"index": seed})
        tree = env.unwrapped.tree()
        assert policy.choose(tree.state, seed) == (info["move"], info["nodes"])
        steps = info["nodes"] - len(tree.root_values)
        assert total == pytest.approx(info["stop_regret"] - info["regret"] - steps * env.unwrapped.node_cost, abs=1e-5)
        nodes += steps
    assert nodes > 20


def test_hundreds_of_moves_are_each_tried_once():
    game = Wide()
    env = gym.make("GameMeta-v0", game=game, slots="all", max_nodes=700, reward="belief", positions=[(7,)])
    env.reset(seed=0)
    for _ in range(300):
        env.step(300)
    tree = env.unwrapped.tree()
    assert sorted(tree[index].move for index in range(301, 601)) == sorted(game.moves((7, "m299")))
    assert tree[300].value == pytest.approx(min(tree[index].value for index in range(301, 601)))
    with pytest.raises(InputError, match="300 moves, so max_nodes must be more"):
        gym.make("GameMeta-v0", game=game, max_nodes=300, reward="belief", positions=[(7,)])


@pytest.mark.parametrize("spec", ["mgss2", "mgssx"])
def test_multiplying_values_and_the_cost_by_64_changes_no_choice(spec):
    found = []
    for factor in (1, 64):
        env = gym.make("GameMeta-v0", game=Kalah(factor), node_cost=0.01 * factor, **FEW)
        policy = agents.make(spec, env)
        runs = [episode(env, policy, seed=seed) for seed in range(12)]
        choices = [policy.choose(state, 0) for state in decisions(Kalah())]
        found.append((choices, [(actions, total / factor) for actions, total, _ in runs]))
    assert found[0] == found[1]


class Batched(Kalah):
    def __init__(self):
        super().__init__()
        self.calls = []

    def values(self, states):
        self.calls.append(len(states))
        return np.array([Kalah.value(self, state) for state in states])

    def value(self, state):
        return self.values([state])[0]


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_vector_calls_values_once_a_step_and_gives_what_single_calls_give(mode):
    game = Batched()
    batched, plain = (gym.make_vec("GameMeta-v0", 16, game=one, autoreset_mode=mode, **FEW) for one in (game, Kalah()))
    policy, observations, ends = agents.MGSS2(env=plain), plain.reset(seed=0)[0], 0
    assert np.array_equal(batched.reset(seed=0)[0], observations)
    for _ in range(40):
        game.calls.clear()
        actions = policy.predict(observations)[0]
        observations, rewards, ended, _, _ = plain.step(actions)
        assert all(map(np.array_equal, batched.step(actions)[:2], (observations, rewards)))
        assert len(game.calls) <= 1
        ends += ended.sum()
    assert ends > 16


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_of_an_environment_goes_on_alike(duplicate):
    env = gym.make("GameMeta-v0", game=Kalah(), **FEW).unwrapped
    env.reset(seed=3)
    env.step(1)
    other = duplicate(env)
    assert all(np.array_equal(env.step(1)[0], other.step(1)[0]) for _ in range(3))


def test_a_second_use_measures_nothing_and_the_splits_are_apart():
    first = gym.make("GameMeta-v0", game=Batched(), split="test", **FEW).unwrapped.batch.referee.positions
    game = Batched()
    again, train = (
        gym.make("GameMeta-v0", game=one, split=split, **FEW).unwrapped.batch.referee.positions
        for one, split in ((game, "test"), (Batched(), "train"))
    )
    assert sum(game.calls) < 1_000
    assert np.array_equal(again.label_table(), first.label_table())
    assert len({positions.state(index) for positions in (again, train) for index in range(12)}) == 24


def test_the_oracle_is_exact_where_it_reaches_the_end():
    game, state = Kalah(), ((1, 0, 2, 1, 9, 0, 2, 1, 1, 7), 1)
    positions = gym.make("GameMeta-v0", game=game, positions=[state]).unwrapped.batch.referee.positions
    assert positions.move_values(0).tolist() == [-expectiminimax(game, game.play(state, move)) for move in (6, 7, 8)]


def test_a_file_of_states_names_the_line_that_is_wrong(tmp_path):
    (path := tmp_path / "states.txt").write_text("# Nim\r\n((3, 4), 0)\r\n\r\n((2, 2), 1)\r\n", "utf-16")
    env = gym.make("GameMeta-v0", game=Nim(), positions=path, render_mode="ansi")
    env.reset(options={"index": 1})
    assert env.render().startswith("((2, 2), 1)\nnodes 4, best (0, 1)")
    path.write_text("((3, 4), 0)\n((0, 1), 0)\n")
    with pytest.raises(InputError, match=r"states.txt, line 2: .*forced"):
        gym.make("GameMeta-v0", game=Nim(), positions=path)
