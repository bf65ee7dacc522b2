import io
import re
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agents import AlphaBeta
from dtsearch.engine import serve
from othello import Board, Game, InputError, move_name, parse_move
from othello.evaluator import Evaluator
from othello.formats import format_ggf
from tests.oracles.games import minimax

BEFORE_PASS = Game("e6 f6 c4 c5 c6 d6 g7 f4 g4 g6 e7 h8 h6 g5 g8 f8")
WIPEOUT = Game("d3 c3 b3 d2 e1 d6 d7 e3 f4")
OWN_AGENTS = """
class Chatty:
    def choose(self, board, seed=None):
        print("noise")
        return board.legal_moves()[0], 7

class Loud:
    def __init__(self):
        print("=== A1", end="")

    def analyze(self, board, seed=None):
        import os, subprocess, sys, warnings
        from agents.base.player import Analysis
        print("\\npong 9\\rpong 8", file=sys.stderr)
        warnings.warn("careful")
        sys.stdout.buffer.write(b"bytes\\n")
        os.write(1, b"native out\\n")
        os.write(2, b"native error\\n")
        subprocess.run(["/bin/echo", "child"])
        return Analysis(19, 7, "done", {19: float("nan"), 26: float("inf")})

    choose = analyze

class Cheat:
    def choose(self, board, seed=None):
        return 0, 0
"""


def talk(protocol, *lines, agent="alphabeta:depth=2"):
    answers = io.BytesIO()
    commands = b"\r\n".join(line if isinstance(line, bytes) else line.encode() for line in lines)
    serve(protocol, agent, 0, io.BytesIO(commands), answers)
    return [answer.strip() for answer in answers.getvalue().decode().split("\n\n" if protocol == "gtp" else "\n")[:-1]]


def starting(prefix, answers):
    return [answer.removeprefix(prefix).strip() for answer in answers if answer.startswith(prefix)]


def plays(game):
    return [f"play {board.turn} {move_name(move)}" for board, move in zip(game.positions(), game.moves, strict=False)]


def best(board):
    return move_name(AlphaBeta(2).choose(board).move).upper()


def test_gtp_conversation():
    expected = {
        "1 protocol_version": "=1 2",
        "known_command genmove # a comment": "= true",
        "known_command fly": "= false",
        "2 fly": "?2 unknown command",
        "boardsize 19": "? unacceptable size",
        "set_game Go": "? unsupported game",
        "undo": "? cannot undo",
        "play black": "? syntax error",
        "play black a1": "? illegal move",
        "play white e3": "? illegal move",
        "genmove white": "? it is black's turn",
        "play\tB F5": "=",
        "final_score": "? cannot score",
        "reg_genmove w": f"= {best(Board.parse('f5'))}",
        "genmove w": f"= {best(Board.parse('f5'))}",
        "3 undo": "=3",
        "showboard": f"= \n{Board.parse('f5')}",
        "quit": "=",
    }
    assert talk("gtp", "", "# nothing", *expected, "name") == list(expected.values())


@pytest.mark.parametrize("the_pass", [{}, {"play black pass": "="}, {"genmove black": "= pass"}])
def test_gtp_passes_may_be_played_asked_for_or_left_out(the_pass):
    answers = talk("gtp", *plays(BEFORE_PASS), *the_pass, "genmove white")
    assert answers == ["="] * 16 + [*the_pass.values(), f"= {best(BEFORE_PASS.last.play('pass'))}"]


def test_gtp_finished_game():
    assert talk("gtp", *plays(WIPEOUT), "genmove white", "final_score")[-2:] == ["= pass", "= B+64"]


def test_nboard_go_does_not_play_its_move():
    board = Board.parse("f5 d6 c3")
    lines = "nboard 2", "set depth 9", f"set game {format_ggf(Game('f5 d6'))}", "move C3/1.5/0.2", "go", "go", "ping 4"
    answers = talk("nboard", *lines, "learn")
    assert answers[0] == "set myname dtsearch-alphabeta:depth=2"
    assert answers[-2:] == ["pong 4", "learned"]
    value = f"{minimax(board, 2, Evaluator.shipped()):.2f}"
    assert [answer.split("/")[:2] for answer in starting("===", answers)] == [[best(board), value]] * 2


def test_nboard_passes():
    answers = talk("nboard", f"set game {format_ggf(BEFORE_PASS)}", "go", "move PA", "go")
    assert [answer[:2] for answer in starting("===", answers)] == ["PA", best(BEFORE_PASS.last.play("pass"))]


def test_nboard_hints_are_ranked():
    board = Board.parse("f5 d6")
    hints = starting("search", talk("nboard", "move f5", "move d6", "hint 3", agent="stop"))
    values = {move: -Evaluator.shipped()(board.play(move)) for move in board.legal_moves()}
    assert len(hints) == 3
    assert all(parse_move(hint.split()[0]) in values for hint in hints)
    shown = [float(hint.split()[1]) for hint in hints]
    assert shown == sorted(shown, reverse=True)


@pytest.mark.parametrize("game", [WIPEOUT, Game([*BEFORE_PASS.moves, "pass", "c3"]), Game("d6 c3", "f5")])
def test_nboard_analysis_is_for_black(game):
    def for_black(plies):
        board = game.position(plies)
        if board.is_over():
            return board.result()
        if len(board.legal_moves()) == 1:
            return for_black(plies + 1)
        return minimax(board, 2, Evaluator.shipped()) * (1 if board.black_to_move else -1)

    answers = starting("analysis", talk("nboard", f"set game {format_ggf(game)}", "analyze"))
    assert answers == [f"{plies} {for_black(plies):z.2f}" for plies in range(len(game.moves), -1, -1)]


def test_nboard_takes_a_move_with_its_fields_apart():
    assert starting("===", talk("nboard", "move F5 1.50 0.2", "go"))[0][:2] == best(Board.parse("f5"))


def test_nboard_plays_no_move_in_anti_othello():
    answers = talk("nboard", "set game (;GM[Othello]TY[8a];)", "move f5", "go", "hint 1", "analyze", "ping 1")
    assert ["anti-Othello" in answer for answer in starting("status", answers)] == [True] * 5
    assert answers[5:] == ["pong 1"]
    assert starting("===", talk("nboard", "set game (;GM[Othello]TY[8a];)", "set game (;GM[Othello];)", "go"))


def test_ggf_names_hold_nothing_that_ends_a_value_for_nboard():
    text = format_ggf(Game("f5", black="Al [club]", white="Bo ;) \\"))
    assert re.findall(r"([^[]*)\[[^]]*]", text[2:]) == ["GM", "PB", "PW", "TY", "RE", "BO", "B"]
    assert ("\\]" in text, text.count(";)")) == (False, 1)


NBOARD_LINE = re.compile(
    r"status( .*)?|set myname [^][\s]+|pong 1|nodestats \d+ [\d.]+|=== D3/-?[\d.]+/[\d.]+|search D3 -?[\d.]+ 0 0"
)


@pytest.mark.parametrize("protocol", ["nboard", "gtp"])
def test_only_answers_reach_the_interface_and_each_at_once(tmp_path, protocol):
    """Started as NBoard starts it: by its full path, from another folder, and with both streams on one pipe."""
    (tmp_path / "my [own].py").write_text(OWN_AGENTS)
    launch = "import os, dtsearch.__main__ as command; os.environ['PATH'] = ''; command.main()"
    command = [sys.executable, "-c", launch, "engine", "--protocol", protocol, "--agent", "my [own].py:Loud"]
    script, last = ("nboard 2\nhint 4\ngo\nping 1\n", "pong 1") if protocol == "nboard" else ("genmove b\n", "= D3")
    pipe, errors = subprocess.PIPE, subprocess.STDOUT if protocol == "nboard" else subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=errors, text=True, cwd=tmp_path) as engine:
        engine.stdin.write(script)
        engine.stdin.flush()
        lines = []
        while not lines or lines[-1] not in (last, ""):  # its input is still open, so these were flushed
            lines.append(engine.stdout.readline().rstrip("\n"))
        rest, printed = engine.communicate()
    assert (engine.returncode, rest.strip()) == (0, "")
    if protocol == "nboard":
        assert [line for line in lines if not NBOARD_LINE.fullmatch(line)] == []
        assert len(starting("===", lines)) == len(starting("search", lines)) == 1
    else:
        assert lines == ["= D3"]
    notes = starting("status", lines) if protocol == "nboard" else printed.splitlines()
    assert {"pong 9", "warning: careful", "bytes", "native out", "native error", "child"} <= set(notes)


def test_nboard_bad_lines_leave_the_position():
    bad = "move a1", "move", "move z9/1", "set game (;GM[Chess];)", "set game"
    answers = talk("nboard", "move f5", *bad, "fly", b"\xff\x00", "x" * 200_000 + " ping 1", "go")
    assert len(starting("status ignored", answers)) == len(bad)
    assert not starting("pong", answers)
    assert starting("===", answers)[0][:2] == best(Board.parse("f5"))


WORDS = [
    "play",
    "genmove",
    "undo",
    "grhino-setup_board",
    "set",
    "game",
    "move",
    "go",
    "hint",
    "analyze",
    "ping",
    "b",
    "w",
    "f5",
    "PA",
    "3",
    "-1",
    "²",
    "(;",
    ";)",
    "B[",
    "#",
]
LINES = st.lists(st.lists(st.sampled_from(WORDS) | st.text(max_size=3), max_size=4).map(" ".join), max_size=8)


@settings(max_examples=40)
@given(LINES)
def test_no_line_stops_a_server(lines):
    assert talk("gtp", *lines, "9 protocol_version", agent="random-move")[-1] == "=9 2"
    assert talk("nboard", *lines, "ping 9", agent="random-move")[-1] == "pong 9"


def test_a_users_agent(tmp_path, capsys):
    (file := tmp_path / "served.py").write_text(OWN_AGENTS)
    assert talk("gtp", "genmove b", agent=f"{file}:Chatty") == ["= D3"]
    assert capsys.readouterr() == ("", "noise\n")
    value = -Evaluator.shipped()(Board.parse("d3"))
    assert starting("search", talk("nboard", "hint 4", agent=f"{file}:Chatty")) == [f"D3 {value:.2f} 0 0"]
    assert "a1 is illegal" in starting("?", talk("gtp", "genmove b", agent=f"{file}:Cheat"))[0]
    with pytest.raises(InputError, match=r"Cheat failed in .* a1 is illegal"):
        talk("nboard", "go", agent=f"{file}:Cheat")


def test_unknown_protocol():
    with pytest.raises(InputError, match="'nboard', 'gtp'"):
        talk("uci")
