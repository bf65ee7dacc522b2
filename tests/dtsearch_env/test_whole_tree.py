"""`OthelloSearch-v0` and `GameSearch-v0`, against the players, the slot environment and the tree's own view."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import agents
from dtsearch_env import Layout
from dtsearch_env.games.othello.bank import Positions
from dtsearch_env.meta.layout import from_log_scale
from othello import InputError
from tests.dtsearch_env.test_games import episode
from tests.oracles.python_games import Kalah, Pig

ID = "OthelloSearch-v0"


def make(**options):
    return gym.make(ID, **{"oracle": "search"} | options).unwrapped


def grow(env, seed, steps):
    """Random expansions. Yields each observation."""
    rng, (observation, info), done = np.random.default_rng(seed), env.reset(seed=seed), False
    while steps and not done and len(allowed := np.flatnonzero(info["action_mask"][1 : env.max_nodes + 1])):
        yield observation
        (observation, _, done, _, info), steps = env.step(rng.choice(allowed) + 1), steps - 1


@pytest.mark.parametrize("backup", ["fitted", "blended", "paper"])
@pytest.mark.parametrize("cost", [0.01, 0.001])
def test_mgssx_makes_the_moves_and_node_counts_of_its_player(backup, cost):
    env = make(node_cost=cost, backup=backup, max_nodes=2048)
    policy, player = agents.make("mgssx", env), agents.make(f"mgssx:goal=discs,cost={cost},backup={backup}")
    for seed in range(25):
        info = episode(env, policy, seed=seed)[2]
        assert player.choose(env.tree().board, seed) == (info["move"], info["nodes"])


def test_mgssx_with_a_cost_of_its_own_searches_as_at_that_cost():
    env, dear = make(node_cost=0.002), make(node_cost=0.02)
    for seed in range(10):
        assert (
            episode(dear, agents.make("mgssx:cost=0.002", dear), seed=seed)[0]
            == (episode(env, agents.make("mgssx", env), seed=seed)[0])
        )


@pytest.mark.parametrize("backup", ["fitted", "blended", "paper"])
def test_mgss2_makes_the_search_of_its_player_whatever_the_backup(backup):
    env, player = make(backup=backup, max_nodes=1024), agents.make("mgss2:ordering=plausible,q=rich")
    policy = agents.make("mgss2", env)
    for seed in range(60):
        info = episode(env, policy, seed=seed)[2]
        assert player.choose(env.tree().board, seed) == (info["move"], info["nodes"])


@pytest.mark.parametrize("game", [Kalah(), Pig(), "random-tree:width=5"], ids=lambda game: getattr(game, "name", game))
def test_both_act_in_other_games_as_their_players_do(game):
    env = gym.make("GameSearch-v0", game=game, positions=12, oracle="search", max_nodes=1024).unwrapped
    for policy in (agents.MGSS2(env=env), agents.MGSSX(env=env, reuse=False)):
        for seed in range(12):
            info = episode(env, policy, seed=seed, options={"index": seed})[2]
            assert policy.choose(env.tree().state, seed) == (info["move"], info["nodes"])


@pytest.mark.parametrize("options", [{"backup": "paper"}, {}, {"game": Pig(), "backup": "paper", "positions": 12}])
def test_the_rows_say_what_the_view_of_the_tree_says(options):
    env = gym.make("GameSearch-v0", oracle="search", **options).unwrapped
    layout, unit = Layout.of(env), env.calibration.unit
    for seed in range(4):
        for step, observation in enumerate(grow(env, seed, 61)):
            if step % 20:
                continue
            tree = env.tree()
            nodes, size, best = list(tree), len(tree), max(tree.root_values.values())
            assert observation["parents"].tolist() == [node.parent for node in nodes] + [-1] * (257 - size)
            assert not observation["nodes"][size:].any()

            def column(name, observation=observation, size=size):
                return layout.column(observation, name)[1:size]

            gaps = np.array([node.value - best for node in nodes[1:]]) / unit
            assert column("belief_value") == pytest.approx(gaps / (abs(gaps) + 4), abs=1e-5)
            assert column("depth") == pytest.approx([node.depth / (node.depth + 4) for node in nodes[1:]])
            assert unit * from_log_scale(column("benefit")) == pytest.approx([n.benefit for n in nodes[1:]], 1e-4, 1e-6)
            if env.backup == "paper":
                assert np.array_equal(column("value"), column("belief_value"))
                influences = [node.influence for node in nodes[1:]]
                assert unit * from_log_scale(column("influence")) == pytest.approx(influences, 1e-4, 1e-6)


def test_the_raw_and_analytic_features_owe_nothing_to_the_backup():
    blended, paper = (make(backup=backup, observation="analytic") for backup in ("blended", "paper"))
    for seed in range(6):
        for ours, theirs in zip(grow(blended, seed, 80), grow(paper, seed, 80), strict=True):
            assert all(np.array_equal(ours[key], theirs[key]) for key in ours)


@pytest.mark.parametrize("reward", ["step", "terminal"])
def test_the_policy_picks_the_move_and_is_paid_for_it(reward):
    env, bank = make(reward=reward), Positions.of(None, "train")
    for index in range(10):
        env.reset(seed=0, options={"index": index})
        first, total = env.tree().best_move, sum(env.step(node)[1] for node in (1, 2))
        child, values = 1 + index % len(env.tree().root_values), bank.values(index)
        move = env.tree()[child].move
        _, paid, done, _, info = env.step(256 + child)
        assert (done, info["move"], info["regret"]) == (True, move, values.max() - values[move])
        assert total + paid == pytest.approx(values[move] - values[first] - 0.02)
    env.reset(seed=0)
    assert env.step(0)[1] == 0


def test_the_mask_allows_open_nodes_and_root_moves_and_a_full_tree_ends_the_episode():
    env = make(max_nodes=64, strict=True)
    for seed in range(5):
        for _ in grow(env, seed, 70):
            mask, tree = env.action_masks(), env.tree()
            opened = [index for index in range(1, len(tree)) if tree[index].untried]
            assert np.flatnonzero(mask).tolist() == [0, *opened, *range(65, 65 + len(tree.root_values))]
        assert (len(env.tree()), env.batch.outcome(0)["stop_reason"]) == (65, "node_cap")
    env.reset(seed=0)
    for action, message in ((60, "node 60 does not exist"), (128, "the root has")):
        with pytest.raises(InputError, match=message):
            env.step(action)


def test_nothing_from_the_oracle_reaches_an_observation():
    bank = Positions.of(None, "test").take(np.arange(20))
    other = Positions(bank.boards, np.where(bank.labels > -32_768, -bank.labels, bank.labels))
    envs = [make(positions=positions, observation="analytic+belief+state") for positions in (bank, other)]
    for seed in range(10):
        for ours, theirs in zip(*(grow(env, seed, 30) for env in envs), strict=True):
            assert all(np.array_equal(ours[key], theirs[key]) for key in ours)
    assert envs[0].step(0)[-1]["regret"] != envs[1].step(0)[-1]["regret"]


def test_the_state_is_the_board_or_what_the_game_encodes():
    env = make(observation="state")
    *_, observation = grow(env, 0, 5)
    for index in range(observation["parents"].max() + 1):
        assert np.array_equal(observation["nodes"][index, -128:], env.tree()[index].board.to_array().ravel())
    encoded = type("Encoded", (Kalah,), {"encode": lambda self, state: np.array(state[0]) / 40})()
    env = gym.make("GameSearch-v0", game=encoded, observation="state", reward="belief", positions=12).unwrapped
    for seed in range(3):
        for observation in grow(env, seed, 5):
            pits = [node.state[0] for node in env.tree()]
            assert observation["nodes"][: len(pits), -10:] * 40 == pytest.approx(np.array(pits))
    with pytest.raises(InputError, match="needs Kalah to have the method encode"):
        gym.make("GameSearch-v0", game=Kalah(), observation="state")


@pytest.mark.filterwarnings("ignore:Your observation nodes has an unconventional shape")
def test_the_checkers_pass_and_stock_maskable_ppo_trains():
    contrib = pytest.importorskip("sb3_contrib")
    from stable_baselines3.common.env_checker import check_env as check_for_sb3

    from dtsearch_env.vector.sb3 import make_sb3_env

    for check in (check_env, check_for_sb3):
        check(gym.make(ID, render_mode="rgb_array").unwrapped)
    for env in (make(max_nodes=64, strict=True), make_sb3_env(ID, 2, max_nodes=64, strict=True, oracle="search")):
        model = contrib.MaskablePPO("MultiInputPolicy", env, n_steps=16, batch_size=16, n_epochs=1).learn(32)
    assert agents.MetaPlayer(model).choose("f5d6", 0).move in (18, 26, 34, 42, 50)


def test_a_vector_gives_what_single_environments_give():
    native, synced = (gym.make_vec(ID, 5, mode, oracle="search") for mode in ("vector_entry_point", "sync"))
    observations, policy = native.reset(seed=0)[0], agents.MGSS2(env=synced)
    synced.reset(seed=0)
    for _ in range(150):
        actions = policy.predict(observations)[0]
        (observations, *ours, _), (theirs, *others, _) = native.step(actions), synced.step(actions)
        assert all(np.array_equal(observations[key], theirs[key]) for key in theirs)
        assert all(map(np.array_equal, ours, others))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_nodes": 16_385}, "to 16,384"),
        ({"observation": "raw+boards"}, "boards"),
        ({"q": "paper", "backup": "fitted"}, "rich"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        make(**options)


def test_a_policy_says_which_features_it_lacks():
    with pytest.raises(InputError, match="MGSSX reads belief features"):
        agents.make("mgssx", make(observation="analytic"))
