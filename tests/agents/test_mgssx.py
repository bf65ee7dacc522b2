import gymnasium as gym
import numpy as np
import pytest

from agents import MGSSX, MetaPlayer
from dtsearch_env import Layout
from dtsearch_env.growth.priorities import VOC_SHARE
from dtsearch_env.growth.search_model import SHIPPED_FILE
from dtsearch_env.meta.layout import from_log_scale
from othello.evaluator import Evaluator
from tests.oracles.games import minimax, random_board

AS_IN_THE_ENVIRONMENT = {"ordering": "random", "q": "paper", "backup": "paper", "goal": "discs", "myopic": 4096}
BOTH_SEARCHES = pytest.mark.parametrize("backup", ["fitted", "blended"])


def test_the_meta_policy_searches_as_the_player_does_on_the_same_tree():
    adapted, compiled = MetaPlayer(MGSSX(), node_cost=0.001), MGSSX(0.001, **AS_IN_THE_ENVIRONMENT)
    boards = [random_board(seed, 25) for seed in range(40)]
    # The player weighs fewer candidates, so now and then it takes another.
    assert sum(adapted.choose(board, 1) == compiled.choose(board, 1) for board in boards) >= 30


@BOTH_SEARCHES
@pytest.mark.parametrize("nodes", [50, 4_096, 9_000])
def test_a_node_budget_is_spent_exactly(nodes, backup):
    assert MGSSX(nodes=nodes, backup=backup).choose(random_board(0, 25), 0).nodes == nodes


@BOTH_SEARCHES
def test_a_kept_subtree_is_whole_and_is_not_counted_again(backup):
    for seed in range(8):
        player, board = MGSSX(nodes=100_000, backup=backup), random_board(seed, 54)
        first = player.choose(board, 0)
        for move in board.legal_moves():
            later = board.play(move)
            if len(later.legal_moves()) > 1:
                again = player.analyze(later, 0)
                assert again.nodes == 0
                assert again.values == {reply: -minimax(later.play(reply), 9, None) for reply in later.legal_moves()}
                break
        player.new_game()
        assert player.choose(board, 0) == first


def test_the_log_scale_reads_back_in_discs():
    observation, _ = gym.make("OthelloMeta-v0", node_cost=0.003).reset(seed=0)
    assert np.isclose(from_log_scale(Layout().column(observation, "cost")), 0.003, rtol=1e-5)


@BOTH_SEARCHES
@pytest.mark.parametrize("tuned", [True, False])
def test_playing_to_win_saves_nodes_in_decided_games_only(backup, tuned):
    nodes = {"level": np.zeros(2), "decided": np.zeros(2)}
    players = [MGSSX(0.001, goal=goal, backup=backup, reuse=False, tuned=tuned) for goal in ("win", "discs")]
    for board in (random_board(seed, 30) for seed in range(150)):
        if (lead := abs(Evaluator.shipped()(board))) < 3 or lead > 20:
            nodes["level" if lead < 3 else "decided"] += [player.choose(board, 0).nodes for player in players]
    level, decided = (to_win / for_discs for to_win, for_discs in nodes.values())
    assert 0.25 < level < 4
    assert decided < level / 2
    assert decided < 1 / 3
    if (backup, tuned) != ("blended", True):  # whose budget at this cost is far below its nodes for discs
        assert level > 1 / 2


def test_a_node_and_its_state_take_the_bytes_that_the_docs_say():
    search = MGSSX().search
    assert search.nodes.itemsize + search.rows[0].nbytes <= 304


def test_the_default_environment_has_room_for_all_that_it_does_at_a_low_cost():
    """Given every node as an action, it would seldom take one that the 16 slots lack, and it stops before the cap."""
    env, steps, missing = gym.make("OthelloMeta-v0", node_cost=0.0003), 0, 0
    policy = MGSSX(env=env)
    for seed in range(12):
        (observation, _), done = env.reset(seed=seed), False
        while not done:
            action = policy.predict(observation)[0]
            if action and (steps := steps + 1) % 40 == 0:
                tree = env.tree()
                priorities = [0] + [
                    tree[node].influence + VOC_SHARE * tree[node].benefit for node in range(1, len(tree))
                ]
                missing += max(priorities) > 1.001 * priorities[tree.slots[action - 1]]
            observation, _, done, _, info = env.step(action)
        assert info["stop_reason"] == "stop"
    assert missing <= 0.05 * (steps // 40) > 2


@pytest.mark.parametrize(
    ("options", "is_tuned"),
    [
        ({}, True),
        ({"nodes": 100}, True),
        ({"backup": "blended"}, True),
        ({"tuned": False}, False),
        ({"goal": "discs"}, False),  # as in the environment
        ({"model": SHIPPED_FILE}, False),  # a user's model keeps its own
        ({"ordering": "random"}, False),
        ({"backup": "paper"}, False),
    ],
)
def test_the_constants_for_a_budget_are_for_winning_on_the_shipped_tree(options, is_tuned):
    ours, models = (MGSSX(**some).kind.influence.constants for some in (options, options | {"tuned": False}))
    assert (ours != models).item() == is_tuned


def test_a_large_search_is_tuned_to_make_a_shallower_tree():
    def mean_depth(player, board):
        player.choose(board, 0)
        return player.nodes_made()["depth"].mean()

    players = [MGSSX(nodes=2_500, reuse=False, tuned=tuned) for tuned in (False, True)]
    narrow, broad = (np.mean([mean_depth(player, random_board(seed, 20)) for seed in range(5)]) for player in players)
    assert broad < 0.9 * narrow
