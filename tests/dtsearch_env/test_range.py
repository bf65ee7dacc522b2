"""No value leaves the game's range, and nothing is spent on outcomes outside it."""

import gymnasium as gym
import numpy as np
import pytest

import agents
from othello import Board, parse_move
from tests.oracles.games import random_board

WIPE_OUT = Board.from_obf("XXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXOOO-XXX--X--- X;")
PLAYERS = ["mgss2", "mgss", "mgss2:ordering=plausible,q=rich", "mgssx", "mgssx:backup=blended", "mgssx:backup=paper"]


def lopsided_boards():
    """Late in games between a searcher and a random mover."""
    strong, weak = agents.make("alphabeta:depth=2"), agents.make("random-move")
    for seed in range(12):
        board = random_board(seed, 4)
        while not board.is_over():
            if board.empties < 16 and len(board.legal_moves()) > 1:
                yield board
            board = board.play((strong if board.black_to_move else weak).choose(board, seed).move)


def test_a_lost_position_is_not_searched_for_discs_that_do_not_exist():
    env, policy = gym.make("OthelloMeta-v0", split="test"), agents.MGSS2()
    (observation, _), done = env.reset(seed=3766, options={"index": 3766}), False
    while not done:
        observation, _, done, _, info = env.step(policy.predict(observation)[0])
        assert min(env.unwrapped.tree().root_values.values()) >= -64
    assert (info["stop_reason"], info["nodes"]) == ("stop", 15)


@pytest.mark.parametrize("spec", [*PLAYERS, "mgssx:nodes=500", "learned"])
def test_a_proven_best_result_is_played_at_once(spec):
    analysis = agents.make_player(spec).analyze(WIPE_OUT, 0)
    assert (analysis.move, analysis.nodes) == (parse_move("g7"), len(WIPE_OUT.legal_moves()))
    assert analysis.values[analysis.move] == 64


def test_after_a_proven_best_result_no_node_has_voc_or_influence():
    env = gym.make("OthelloMeta-v0", reward="belief", slots="all", max_nodes=64)
    env.reset(seed=0, options={"board": WIPE_OUT})
    assert {(node.benefit, node.influence) for node in env.unwrapped.tree()} == {(0, 0)}


@pytest.mark.parametrize("spec", PLAYERS)
def test_every_backup_stays_in_range_and_only_a_proof_reaches_its_end(spec):
    player, near = agents.make_player(spec), 0
    for board in lopsided_boards():
        player.choose(board, 0)
        nodes = player.nodes_made()
        assert np.abs(nodes["value"]).max() <= 64
        assert np.abs(nodes["value"][~nodes["solved"]]).max(initial=0) < 64
        near += (np.abs(nodes["value"]) > 63).any()
    assert near > 20


def test_no_voc_is_more_than_the_range_has_room_for():
    env, checked = gym.make("OthelloMeta-v0", reward="belief"), 0
    for board in lopsided_boards():
        env.reset(seed=0, options={"board": board})
        tree = env.unwrapped.tree()
        second, best = sorted(tree.root_values.values())[-2:]
        for index in range(1, len(tree)):
            if untried := tree[index].untried:
                room = 64 + second if tree[index].move == tree.best_move else 64 - best
                assert tree.voc(index, untried) <= room
                checked += room < 1
    assert checked > 10
