import gymnasium as gym
import numpy as np
import pytest

from agents import MGSSX, MetaPlayer
from dtsearch_env import Layout
from dtsearch_env.meta.layout import from_log_scale
from tests.oracles.games import minimax, random_board

AS_IN_THE_ENVIRONMENT = {"ordering": "random", "q": "paper", "backup": "paper", "goal": "discs", "myopic": 4096}


def test_the_meta_policy_searches_as_the_player_does_on_the_same_tree():
    adapted, compiled = MetaPlayer(MGSSX(), node_cost=0.001), MGSSX(0.001, **AS_IN_THE_ENVIRONMENT)
    boards = [random_board(seed, 25) for seed in range(40)]
    # The player weighs fewer candidates, so now and then it takes another.
    assert sum(adapted.choose(board, 1) == compiled.choose(board, 1) for board in boards) >= 30


@pytest.mark.parametrize("nodes", [50, 4_096, 9_000])
def test_a_node_budget_is_spent_exactly(nodes):
    assert MGSSX(nodes=nodes).choose(random_board(0, 25), 0).nodes == nodes


def test_a_kept_subtree_is_whole_and_is_not_counted_again():
    for seed in range(8):
        player, board = MGSSX(nodes=100_000), random_board(seed, 54)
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
