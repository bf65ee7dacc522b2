import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from othello import PASS, Board, InputError, solve
from othello.bitboard import Bits
from othello.board import squares_of
from othello.formats import read_problems
from othello.search.alphabeta import alphabeta
from othello.solver import MAX_EMPTIES, exact_move_values
from othello.solver.geometry import stable_discs
from tests.oracles.array_board import ArrayBoard
from tests.oracles.games import random_board
from tests.othello.samples import WIPEOUT, board_of, random_game


def scattered_board(seed, empties):
    """Discs at random, often lopsided, which makes passes, early ends and wipeouts common."""
    rng = random.Random(seed)
    share = rng.choice([0.03, 0.1, 0.5, 0.9, 0.97])
    cells = ["-"] * empties + ["X" if rng.random() < share else "O" for _ in range(64 - empties)]
    rng.shuffle(cells)
    return board_of(cells, rng.random() < 0.5)


@pytest.mark.parametrize("empties", range(7))
def test_scores_and_moves_match_plain_minimax(empties):
    for seed in range(40 if empties < 5 else 10):
        board = scattered_board(seed, empties)
        twin, solution = ArrayBoard.of(board), solve(board)
        values = {move: -twin.play(move).exact_score() for move in twin.legal_moves()}
        assert exact_move_values(board) == values
        if values:
            assert solution.score == values[solution.move] == max(values.values())
        else:
            assert solution == (twin.exact_score(), None, 0)


@pytest.mark.parametrize("empties", [8, 10, 12, 14])
def test_scores_match_alphabeta_to_the_end(empties):
    played = [random_board(seed, 60 - empties) for seed in range(12)]
    for board in played + [scattered_board(seed, empties) for seed in range(12)]:
        if len(board.legal_moves()) > 1:
            solution, values = solve(board), exact_move_values(board)
            assert solution.score == values[solution.move] == max(values.values()) == alphabeta(board, 60).value


def test_a_forced_pass_and_a_finished_game():
    assert solve("OX" + "X" * 5 + "-" + "O" * 56 + " X")[:2] == (-64, PASS)
    assert solve(WIPEOUT) == (-64, None, 0)


def test_stable_discs_never_turn():
    found = 0
    for seed in range(40):
        stable = set()
        for board in random_game(seed).positions():
            assert stable <= set(squares_of(board.black))
            stable |= set(squares_of(stable_discs(Bits(board.black), ~Bits(board.black | board.white))))
            found += len(stable) * (board.empties == 10)
    assert found > 100


def test_results_do_not_depend_on_earlier_solves_or_other_threads():
    boards = [random_board(seed, 45) for seed in range(6)]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(solve, boards * 2)) == [solve(board) for board in boards] * 2


def test_too_many_empty_squares_are_refused():
    for function in (solve, exact_move_values):
        with pytest.raises(InputError, match=f"at most {MAX_EMPTIES} empty squares, and this position has 60"):
            function(Board())


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
@pytest.mark.parametrize("plies", [24, 32])
def test_ctrl_c_stops_a_long_solve(plies):
    solve(random_board(0, 50))
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    start = time.process_time()
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.2)
    try:
        with pytest.raises(KeyboardInterrupt):
            exact_move_values(random_board(1, plies))
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    assert time.process_time() - start < 2


def test_every_recorded_score_of_fforum_1_to_19(real_data):
    problems = read_problems(real_data / "ffo" / "fforum-1-19.obf")
    assert len(problems) == 19
    for problem in problems:
        solution = solve(problem.board)
        assert solution.score == problem.best_score == problem.scores[solution.move]
        assert exact_move_values(problem.board) == problem.scores


def test_fforum_40(real_data):
    assert solve(read_problems(real_data / "ffo" / "fforum-40-59.obf")[0].board)[:2] == (38, 8)
