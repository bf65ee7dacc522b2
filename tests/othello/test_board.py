import copy
import pickle
import random
from collections import Counter

import numpy as np
import pytest
from hypothesis import given

from othello import PASS, Board, IllegalMoveError, InputError, NotationError, perft
from tests.oracles.array_board import ArrayBoard
from tests.othello.samples import BLACK_MUST_PASS, WIPEOUT, any_boards, random_game

START_OBF = "-" * 27 + "OX------XO" + "-" * 27 + " X;"


def test_perft_gives_the_published_counts():
    assert [perft(depth) for depth in range(10)] == [1, 4, 12, 56, 244, 1396, 8200, 55092, 390216, 3005288]


def test_perft_counts_passes_and_finished_games_as_the_array_board_does():
    def count(board, depth):
        moves = board.legal_moves() if depth else []
        return sum(count(board.play(move), depth - 1) for move in moves) if moves else 1

    late = [random_game(seed, 55).last for seed in range(6)]
    for board in [*late, Board.from_transcript(BLACK_MUST_PASS), Board.from_transcript(WIPEOUT)]:
        depth = 7 if board.empties < 10 else 3
        assert perft(depth, board) == count(ArrayBoard.of(board), depth)


def test_a_thousand_random_games_match_openspiel():
    game, rng, seen = pytest.importorskip("pyspiel").load_game("othello"), random.Random(0), Counter()
    for _ in range(1000):
        state, board = game.new_initial_state(), Board()
        while not state.is_terminal():
            assert board.legal_moves() == state.legal_actions()
            assert board.black_to_move == (state.current_player() == 0)
            move = rng.choice(state.legal_actions())
            seen["pass"] += move == PASS
            state.apply_action(move)
            board = board.play(move)
        assert board.is_over()
        assert np.sign(board.result()) == state.returns()[0]
        assert np.array_equal(
            np.reshape(state.observation_tensor(0), (3, 8, 8))[1:], Board(board.black, board.white).to_array()
        )
        seen["draw"] += board.result() == 0
        seen["empty squares"] += board.empties > 0
    assert min(seen.values()) > 0, seen


@given(any_boards)
def test_any_arrangement_plays_as_the_array_board_does(board):
    twin = ArrayBoard.of(board)
    assert board.legal_moves() == twin.legal_moves()
    assert all(ArrayBoard.of(board.play(move)) == twin.play(move) for move in board.legal_moves())
    assert not board.is_over() or board.result() == twin.result()


def test_a_forced_pass_is_a_move():
    board = Board.from_transcript(BLACK_MUST_PASS)
    assert (board.turn, board.legal_moves(), board.must_pass(), board.is_over()) == ("black", [PASS], True, False)
    reply = board.play("pass").legal_moves()[0]
    assert board.replay([reply]) == board.replay([PASS, reply]) == (board.play(PASS).play(reply), [PASS, reply])


def test_replay_takes_names_and_returns_ints():
    assert Board().replay([*BLACK_MUST_PASS.split(), "pass"])[1][-2:] == [61, PASS]


def test_empty_squares_go_to_the_winner():
    board = Board.from_transcript(WIPEOUT)
    assert (board.discs, board.result(), board.legal_moves()) == ((13, 0), 64, [])
    assert Board(black=1, white=3 << 62).result() == -62
    assert Board(black=1, white=1 << 63).result() == 0


@given(any_boards)
def test_a_board_survives_text_and_copies(board):
    assert (
        Board.parse(board.to_obf()) == eval(repr(board)) == Board.from_bits(*board.bits, board.black_to_move) == board
    )
    assert {pickle.loads(pickle.dumps(board)), copy.deepcopy(board)} == {board}


@pytest.mark.parametrize(
    "line", [START_OBF, START_OBF.lower(), START_OBF.replace("X", "*").replace("-", "."), START_OBF[:65] + "Black"]
)
def test_obf_as_other_programs_write_it(line):
    assert Board.parse(line) == Board()


def test_text_marks_the_legal_moves():
    assert str(Board()).splitlines()[3:7] == [
        "3 - - - . - - - -",
        "4 - - . O X - - -",
        "5 - - - X O . - -",
        "6 - - - - . - - -",
    ]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Board().play("a1"), IllegalMoveError, "a1 is illegal: black can play d3, c4, f5, e6"),
        (lambda: Board().play(PASS), IllegalMoveError, "pass is illegal"),
        (lambda: Board().play(65), InputError, "from 0 to 64"),
        (lambda: Board().play(-1), InputError, "from 0 to 64"),
        (lambda: Board().play(19.0), InputError, "whole number"),
        (lambda: Board().result(), InputError, "not over"),
        (lambda: Board(1, 1), InputError, "a1 holds both"),
        (lambda: Board(2**64, 0), InputError, "black must be"),
        (lambda: Board.from_transcript("f5 d6 d6"), IllegalMoveError, "move 3: d6"),
        (lambda: Board.from_transcript(WIPEOUT + " a1"), IllegalMoveError, "the game is over"),
        (lambda: Board.from_obf(START_OBF[:40]), NotationError, "got 40 characters"),
        (lambda: Board.from_obf("-?" + START_OBF[2:]), NotationError, "square b1"),
        (lambda: Board.from_obf(START_OBF[:65] + "Z"), NotationError, "to move"),
        (lambda: Board.parse(5), InputError, "got int"),
        (lambda: Board.from_obf(None), InputError, "got NoneType"),
        (lambda: Board.from_transcript([37]), InputError, "got list"),
        (lambda: perft(-1), InputError, "depth"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_replay_reads_a_string_as_a_transcript():
    assert Board().replay("f5d6") == Board().replay(["f5", "d6"]) == (Board().play(37).play(43), [37, 43])
