"""Shared transpositions, bursts and proven wins, against trees grown without them and against minimax."""

import numpy as np
import pytest

from agents import MGSSX
from dtsearch_env.growth.expansion import expand, start_tree
from dtsearch_env.search.tree import NODE, ROOT
from othello import InputError
from tests.oracles.games import minimax, random_board


def edges(player):
    """Each node below the root, as the position before it and the move."""
    nodes, rules = player.nodes_made(), player.kind.rules
    boards = [rules.read(row) for row in player.rows_made()[: len(nodes)]]
    return [(boards[parent], move) for parent, move in nodes[["parent", "move"]][1:].tolist()]


@pytest.mark.parametrize("plies", [8, 30, 44])
def test_a_move_in_a_position_is_paid_for_once_and_only_once(plies):
    for share in (True, False):
        player = MGSSX(nodes=3_000, share=share)
        paid = player.choose(random_board(1, plies), 0).nodes
        made = edges(player)
        assert paid == len(set(made) if share else made) == 3_000
        assert len(made) > 1.02 * len(set(made))


def test_a_kept_subtree_is_shared_from_too():
    player, board = MGSSX(nodes=2_000), random_board(2, 36)
    for _ in range(3):
        known = set(edges(player))
        move, paid = player.choose(board, 0)
        made = edges(player)
        # What was dropped with the other moves' subtrees is paid for again.
        assert len(set(made) - known) <= paid <= len(set(made)) < len(made)
        board = board.play(move)
    assert paid < len(set(made))


@pytest.mark.parametrize(("plies", "prove"), [(20, False), (46, False), (46, True)])
def test_copies_and_bursts_leave_the_tree_that_plain_expansions_make(plies, prove):
    player = MGSSX(nodes=3_000, prove=prove)
    assert player.choose(random_board(3, plies), 0).nodes < len(player.nodes_made()) - 20
    shared, kind = player.nodes_made(), player.kind.record[0]
    nodes, rows = np.zeros(len(shared), NODE), player.rows_made()[: len(shared)].copy()
    start_tree(kind, nodes, rows)
    for parent in shared["parent"][nodes["size"][ROOT] :].tolist():
        expand(kind, nodes, rows, parent, np.uint64(0))
    for name in ("move", "size", "depth", "first_child", "next_sibling", "best_child", "solved", "untried", "value"):
        assert np.array_equal(nodes[name], shared[name]), name
    is_open = ~shared["solved"]
    for name in ("top_node", "top_influence", "q_mean", "sharpness"):
        assert np.array_equal(nodes[name][is_open][1:], shared[name][is_open][1:]), name


def test_a_search_does_not_depend_on_the_room_that_earlier_ones_left():
    fresh, used, board = MGSSX(nodes=1_500), MGSSX(nodes=1_500), random_board(4, 40)
    used.search.run(random_board(5, 40), 30, np.uint64(0), 20_000)
    used.new_game()
    assert fresh.analyze(board, 0) == used.analyze(board, 0)


def test_a_proof_has_the_true_winner_and_a_winning_move_on_fewer_nodes_than_the_exact_margin():
    nodes, results = np.zeros(2), set()
    for board in (random_board(seed, 53) for seed in range(25)):
        if len(board.legal_moves()) < 2:
            continue
        truth = {move: -minimax(board.play(move), 20, None) for move in board.legal_moves()}
        proof, exact = (MGSSX(nodes=100_000, prove=prove).analyze(board, 0) for prove in (True, False))
        assert exact.values[exact.move] == max(truth.values())
        assert np.sign(proof.values[proof.move]) == np.sign(truth[proof.move]) == np.sign(max(truth.values()))
        nodes += proof.nodes, exact.nodes
        results.add(np.sign(truth[proof.move]))
    assert {-1, 1} <= results
    assert nodes[0] < nodes[1] / 2


def test_a_burst_changes_the_order_of_nodes_only_once_a_subtree_is_large():
    parents = []
    for burst in (1, 4):
        player = MGSSX(nodes=1_000, share=False, burst=burst)
        assert player.choose(random_board(1, 20), 0).nodes == 1_000
        parents.append(player.nodes_made()["parent"])
    assert 32 < np.flatnonzero(parents[0] != parents[1])[0] < 500


def test_it_shares_and_bursts_by_default_only_when_playing_to_win():
    options = {}, {"goal": "discs"}, {"goal": "discs", "share": True}, {"backup": "blended"}
    models = [MGSSX(**some).search_model for some in options]
    assert [(model.shares, model.burst) for model in models] == [(True, 4), (False, 1), (True, 1), (False, 1)]


@pytest.mark.parametrize("option", [{"share": True}, {"prove": True}, {"burst": 2}])
def test_all_three_need_the_fitted_backup(option):
    with pytest.raises(InputError, match="share, burst and prove are for backup=fitted, not blended"):
        MGSSX(backup="blended", **option)
