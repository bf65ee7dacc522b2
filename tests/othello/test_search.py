import gc
import math

import pytest

from othello import Board, InputError
from othello.evaluator import Evaluator
from othello.search import ORDERINGS, PrincipalVariationSearch, alphabeta
from tests.oracles.games import minimax, random_board

# Late positions have passes and finished games within reach.
BOARDS = [random_board(seed, plies) for seed, plies in enumerate([6, 20, 35, 50, 53, 54, 55, 56, 56, 57])]


@pytest.mark.parametrize("board", BOARDS)
@pytest.mark.parametrize("depth", [1, 2, 3])
def test_alphabeta_equals_minimax_under_every_ordering(board, depth):
    evaluator = Evaluator.shipped()
    values = {move: -minimax(board.play(move), depth - 1, evaluator) for move in board.legal_moves()}
    assert PrincipalVariationSearch().move_values(board, depth) == values
    for ordering in ORDERINGS:
        result = alphabeta(board, depth, ordering)
        assert result.value == values[result.move] == max(values.values())


@pytest.mark.parametrize("board", BOARDS)
def test_deep_move_values_equal_alphabeta_even_in_a_tiny_table(board):
    values = PrincipalVariationSearch(table_bits=4).move_values(board, 6)
    assert max(values.values()) == alphabeta(board, 6).value


def test_nodes_are_positions_made_by_a_move():
    # The four openings are alike: the first needs its three replies, and under a flat evaluator one refutes each other.
    assert alphabeta(Board(), 1).nodes == 4
    assert alphabeta(Board(), 2, "none", evaluator=lambda board: 0.0).nodes == 4 + 3 + 3
    assert alphabeta(Board(), 2, "evaluator", evaluator=lambda board: 0.0).nodes == 4 + 3 + 3


def test_a_function_outlives_the_evaluator_that_wrapped_it():
    tables = Evaluator.from_function(lambda board: 1.5).tables
    gc.collect()
    assert tables.base.callback(1, 2) == 1.5 * 128


def test_an_error_in_a_users_evaluator_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        alphabeta(Board(), 3, evaluator=lambda board: 1 / 0)
    with pytest.raises(InputError, match="finite number"):
        alphabeta(Board(), 3, evaluator=lambda board: float("nan"))


@pytest.mark.parametrize("depth", [0, -1, 61, 2.5, True])
def test_a_bad_depth_is_refused(depth):
    with pytest.raises(InputError, match="depth must be"):
        alphabeta(Board(), depth)


def test_making_each_ply_whole_counts_every_successor_of_each_position_that_it_opens():
    def search(board, depth, alpha, beta):
        """The value and the nodes, where no game ends and no side passes."""
        successors = sorted((board.play(move) for move in board.legal_moves()), key=Evaluator.shipped())
        best, nodes = -math.inf, len(successors)
        for after in successors:
            value, below = (Evaluator.shipped()(after), 0) if depth == 1 else search(after, depth - 1, -beta, -alpha)
            best, nodes = max(best, -value), nodes + below
            if (alpha := max(alpha, best)) >= beta:
                break
        return best, nodes

    for board in (random_board(seed, 14) for seed in range(3)):
        assert alphabeta(board, 3, "whole")[1:] == search(board, 3, -math.inf, math.inf)
