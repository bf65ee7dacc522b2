"""Paced alpha-beta, against plain alpha-beta and the solver."""

import copy
import pickle

import numpy as np
import pytest

import agents
from agents import AlphaBeta
from dtsearch_core.constants import starts_of
from othello import InputError
from othello.evaluation import UNITS_PER_DISC
from othello.evaluator import Evaluator
from othello.search import alphabeta, paced
from othello.search.common import INFINITE
from othello.search.fractional import PLY, search_position
from othello.search.pacing import MOST_MOVES_WORTH
from othello.search.probcut import ProbCutModel
from tests.oracles.games import random_board
from tests.oracles.python_games import Nim

EVALUATOR = Evaluator.shipped()
NOTHING_LEFT_OUT = {
    **dict.fromkeys(("static_margin", "move_margin", "shallow_from"), 1e4),
    **dict.fromkeys(("gap_reduction", "late_reduction", "outside_reduction", "branching", "static_share"), 0.0),
    "lift": 0.0,
}


def decisions(plies, count):
    return [board for board in (random_board(seed, plies) for seed in range(count)) if len(board.legal_moves()) > 1]


def blended_minimax(board, depth, share):
    static = EVALUATOR(board)
    if depth == 0:
        return static
    best = max(-blended_minimax(board.play(move), depth - 1, share) for move in board.legal_moves())
    return (1 - share) * best + share * static


@pytest.mark.parametrize(("depth", "share"), [(2, 0.0), (5, 0.0), (3, 0.3)])
def test_with_nothing_left_out_the_value_is_that_of_plain_recursion(depth, share):
    values = starts_of(paced.TABLE) | NOTHING_LEFT_OUT | {"static_share": share, "static_fading": 0.0}
    for board in decisions(12, 4):
        tools = paced.PacedSearch(10_000, EVALUATOR, ProbCutModel.shipped(), values).tools
        tools[0]["budget"], static = 10**9, round(EVALUATOR(board) * UNITS_PER_DISC)
        position = tuple(map(np.uint64, board.bits))
        found = search_position(tools, position, static, depth * PLY, -INFINITE, INFINITE) / UNITS_PER_DISC
        expected = blended_minimax(board, depth, share) if share else alphabeta(board, depth).value
        assert found == pytest.approx(expected, abs=0.03 if share else 0)


def test_a_solved_position_has_its_true_winner_and_keeps_it_to_the_end_for_next_to_no_nodes():
    solved = 0
    for board in decisions(51, 30):
        player = AlphaBeta(nodes=100_000, paced=True)
        analysis, exact = player.analyze(board), alphabeta(board, 60).value
        assert (analysis.stop_reason, np.sign(analysis.values[analysis.move])) == ("solved", np.sign(exact))
        if exact > 0:
            solved, is_black, spent, board = solved + 1, board.black_to_move, 0, board.play(analysis.move)
            while not board.is_over():
                move, nodes = (player if board.black_to_move == is_black else AlphaBeta(60)).choose(board)
                spent, board = spent + nodes * (board.black_to_move == is_black), board.play(move)
            assert board.result() * (1 if is_black else -1) > 0
            assert spent <= analysis.nodes / 10
    assert solved > 5


def test_it_spends_far_more_on_level_positions_than_on_decided_ones_and_never_past_its_limit():
    player, nodes = AlphaBeta(nodes=300, paced=True), {True: [], False: []}
    for board in decisions(30, 200):
        if (lead := abs(EVALUATOR(board))) < 3 or lead > 20:
            player.new_game()
            nodes[lead < 3].append(player.choose(board).nodes)
    assert np.mean(nodes[True]) > 3 * np.mean(nodes[False]) > 0
    assert 300 < max(nodes[True]) <= MOST_MOVES_WORTH * 300


@pytest.mark.filterwarnings("ignore:ProbCut")
@pytest.mark.parametrize("nodes", [1, 200])
def test_every_evaluation_is_a_counted_node(nodes):
    calls = []
    player = AlphaBeta(nodes=nodes, paced=True, evaluator=lambda board: calls.append(board) or EVALUATOR(board))
    for board in decisions(20, 4):
        calls.clear()
        move, made = player.choose(board)
        assert (made, move in board.legal_moves()) == (len(calls), True)


def test_a_copy_and_a_new_game_search_as_a_new_player_does():
    player, board = AlphaBeta(nodes=300, paced=True), random_board(0, 20)
    copies, first = [copy.deepcopy(player), pickle.loads(pickle.dumps(player))], player.analyze(board)
    player.choose(random_board(0, 22))
    player.new_game()
    assert [one.analyze(board) for one in (*copies, player)] == [first] * 3


@pytest.mark.parametrize(
    ("options", "game", "message"),
    [
        ("paced=true", None, "needs nodes"),
        ("paced=true,nodes=9,depth=3", None, "takes no depth"),
        ("depth=3,constants=a.npz", None, "with nodes and no probcut"),
        ("paced=true,nodes=9", Nim(), "othello alone"),
    ],
)
def test_options_that_do_not_go_together_are_refused(options, game, message):
    with pytest.raises(InputError, match=message):
        agents.make(f"alphabeta:{options}", game=game)
