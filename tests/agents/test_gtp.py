import json
import pickle
import random
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import agents
from agents.gtp import EngineError, GtpEngine
from agents.gtp.route import find_route
from othello import PASS, Board, Game, InputError, solve
from tests.oracles.games import random_board

BLACK_PASSES = Game("e6 f6 c4 c5 c6 d6 g7 f4 g4 g6 e7 h8 h6 g5 g8 f8 pass")
UNREACHABLE = Board(Board().black | 1, Board().white)


def is_running(process_id):
    state = subprocess.run(["ps", "-o", "stat=", "-p", process_id], capture_output=True, text=True).stdout.strip()
    return bool(state) and not state.startswith("Z")


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


class Mock:
    def __init__(self, folder):
        self.folder = folder

    def command(self, behaviour="good"):
        script = Path(__file__).with_name("mock_engine.py")
        return shlex.join([sys.executable, "-S", str(script), behaviour, str(self.folder)])

    def heard(self):
        log = self.folder / "commands"
        return log.read_text() if log.exists() else ""

    def assert_gone(self):
        ids = (self.folder / "ids").read_text().split()
        assert len(ids) >= 3
        wait_until(lambda: not any(map(is_running, ids)), seconds=5)


@pytest.fixture
def mock(tmp_path):
    return Mock(tmp_path)


@pytest.fixture
def grhino():
    try:
        engine = GtpEngine("gtp-rhino -l 1 -b 0 -e 10 -w 10")
    except EngineError:
        pytest.skip("GRhino is not installed")
    with engine:
        yield engine


def play_out(engine, colour, seed):
    """The engine's choices in a game against random moves. It is shown every position from the start."""
    rng, choices = random.Random(seed), {}
    engine.new_game()
    for board in BLACK_PASSES.positions():
        if board.turn == colour:
            choices[board] = engine.choose(board).move
    while not board.is_over():
        if board.turn == colour:
            choices[board] = engine.choose(board).move
        board = board.play(choices.get(board, rng.choice(board.legal_moves())))
    return choices


@pytest.mark.parametrize("plies", [0, 1, 8, 12, 16])
def test_routes_from_the_start(plies):
    for seed in range(20):
        goal = random_board(seed, plies)
        moves = find_route(Board(), goal)
        assert Board().replay(moves) == (goal, moves)


def test_routes_between_positions_of_a_game_with_passes():
    boards = BLACK_PASSES.positions()
    for start in boards:
        moves = find_route(start, boards[-1])
        assert start.replay(moves) == (boards[-1], moves)
    assert find_route(boards[-2], boards[-1]) == [PASS]


def test_no_route():
    assert find_route(Board(), UNREACHABLE) is None
    assert find_route(Board(), Board(black_to_move=False)) is None
    assert find_route(Board().play("f5"), Board()) is None
    assert find_route(Board(), random_board(0, 12), limit=5) is None


@pytest.mark.parametrize("behaviour", ["good", "own-passes"])
def test_the_engine_sees_the_boards_that_we_do(mock, behaviour):
    with GtpEngine(mock.command(behaviour)) as engine:
        for seed, colour in enumerate(["black", "white"] * 2):
            choices = play_out(engine, colour, seed)
            assert all(move == board.legal_moves()[0] for board, move in choices.items())
    assert "play black pass" in mock.heard()
    assert mock.heard().endswith("quit\n")
    mock.assert_gone()


def test_only_new_moves_are_sent(mock):
    with GtpEngine(mock.command()) as engine:
        assert engine.choose(Board.parse("f5")) == (29, 0)
        engine.choose(Board.parse("f5 f4 e3"))
    assert mock.heard().endswith("clear_board\nplay black f5\ngenmove white\nplay black e3\ngenmove white\nquit\n")


@pytest.mark.parametrize(
    ("behaviour", "message"),
    [
        ("hang", "did not answer 'genmove black' within 1.5 s"),
        ("flood-log", "did not answer 'genmove black' within 1.5 s"),
        ("die", "exited with status 1 before answering 'genmove black'.*out of memory"),
        ("close", "closed its input or output"),
        ("flood", "wrote over 1,048,576 bytes"),
        ("illegal", "illegal move 'a1'.*black can play d3, c4, f5, e6"),
        ("pass", "illegal move 'pass'"),
        ("babble", r"illegal move '\\x1b"),
        ("resign", "' resigned in"),
        ("refuse", "refused 'genmove black': 'no'"),
    ],
)
def test_a_bad_engine_is_named_and_ended(mock, behaviour, message):
    engine = GtpEngine(f"timeout=1.5,{mock.command(behaviour)}")
    with pytest.raises(InputError, match=f"mock_engine.*{message}"):
        engine.choose(Board())
    mock.assert_gone()


def test_an_unreachable_position_is_refused_and_the_player_goes_on(mock):
    with GtpEngine(mock.command()) as engine:
        with pytest.raises(EngineError, match="cannot be given the position"):
            engine.choose(UNREACHABLE)
        assert engine.choose(Board()).move == 19


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "expected a command"),
        ("no-such-engine -l 3", "no program 'no-such-engine'"),
        ("cat 'open", "no closing quotation"),
        ("timeout=soon,cat", "timeout must be a number"),
        ("timeout=0,cat", "timeout must be from"),
        (None, "must be a string"),
    ],
)
def test_bad_commands(command, message):
    with pytest.raises(InputError, match=message):
        GtpEngine(command)


def test_a_copy_has_its_own_engine_and_a_dropped_player_ends_it(mock):
    engine = GtpEngine(mock.command())
    engine.choose(Board())
    with pickle.loads(pickle.dumps(engine)) as copy:
        assert copy.choose(Board()).move == 19
    assert engine.choose(Board()).move == 19
    del engine
    mock.assert_gone()


@pytest.mark.parametrize("ending", [None, signal.SIGINT, signal.SIGKILL])
def test_no_engine_outlives_its_owner(mock, ending):
    script = (
        "import signal, sys, agents.gtp, othello; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "engine = agents.gtp.GtpEngine(sys.argv[1]); engine.choose(othello.Board())"
    )
    command = [sys.executable, "-c", script, mock.command("hang" if ending else "good")]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as owner:
        wait_until(lambda: "genmove" in mock.heard())
        if ending:
            owner.send_signal(ending)
        assert owner.wait(20) == -(ending or 0)
    mock.assert_gone()


def test_the_spec(mock):
    with agents.make_player(f"gtp:timeout=7,{mock.command()}") as engine:
        assert (engine.timeout, engine.choose(Board()).move) == (7, 19)


def test_a_match_on_two_workers(mock, dtsearch):
    spec = f"gtp:{mock.command()}"
    report = json.loads(dtsearch("match", spec, spec, "--games", 4, "--jobs", 2, "--json").stdout)
    assert (report["games"], report["score"], report["nodes"]) == (4, 0.5, [0, 0])
    mock.assert_gone()


def test_our_own_server_as_an_outside_engine():
    command = [sys.executable, "-m", "dtsearch", "engine", "--protocol", "gtp", "--agent", "alphabeta:depth=2"]
    direct = agents.AlphaBeta(2)
    with GtpEngine(shlex.join(command), timeout=300) as engine:
        choices = play_out(engine, "black", 0) | play_out(engine, "white", 1)
        choices |= {board: engine.choose(board).move for board in (UNREACHABLE, random_board(0, 45))}
    assert choices == {board: direct.choose(board).move for board in choices}


@pytest.mark.parametrize("colour", ["black", "white"])
def test_grhino_plays_whole_games(grhino, colour):
    assert len(play_out(grhino, colour, 0)) > 20


def test_grhino_finds_the_best_ending_on_a_board_that_was_set_up(grhino):
    for seed in range(6):
        board = random_board(seed, 52 + seed % 2)
        assert -solve(board.play(grhino.choose(board).move)).score == solve(board).score
