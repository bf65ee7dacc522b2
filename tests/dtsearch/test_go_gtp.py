"""Go over GTP, from both ends, and in the terminal."""

import io
import shlex
import shutil
import subprocess
import sys

import pytest

import agents
import dtsearch
from agents.gtp import EngineError
from dtsearch.engine import serve
from dtsearch.play import play_in_terminal
from dtsearch_core.errors import InputError
from dtsearch_env.games.go.game import Go
from dtsearch_env.games.records import record_format_of

GNU_GO = shutil.which("gnugo") or shutil.which("gnugo", path="/usr/games")
GNU_GO_SPEC = "gtp:gnugo --mode gtp --level 1 --chinese-rules --positional-superko --never-resign --seed 1"
MOCK = """
import sys
answers = iter(sys.argv[2:])
with open(sys.argv[1], "w", buffering=1) as log:
    for line in sys.stdin:
        log.write(line)
        print("=", next(answers) if line.startswith("genmove") else "", end="\\n\\n", flush=True)
        if line.startswith("quit"):
            break
"""


def talk(*commands, agent="alphabeta:depth=1"):
    answers = io.BytesIO()
    serve("gtp", agent, 0, io.BytesIO("\n".join(commands).encode()), answers, game="go")
    return [answer.strip() for answer in answers.getvalue().decode().split("\n\n")[:-1]]


def test_the_engine_follows_the_size_the_komi_and_the_moves():
    moves = ["play b b1", "play w a1", "play black A2", "play w a1", "play w F1", "play red A3"]
    answers = talk("boardsize 5", "komi 0.5", *moves, "final_score", "undo", "final_score", "boardsize 20", "komi x")
    assert answers[:6] == ["="] * 5 + ["? illegal move"]
    assert [answer[:14] for answer in answers[6:8] + answers[-1:]] == ["? syntax error"] * 3
    assert answers[8:-1] == ["= B+24.5", "=", "= W+0.5", "? unacceptable size"]


def test_the_engine_moves_for_either_side_and_after_the_end():
    answers = talk("boardsize 7", "genmove b", "genmove b", "play w pass", "7 genmove b", "genmove w", "showboard")
    assert answers[4] == "=7 pass"  # which wins
    assert (answers[-1].count("X") - 1, answers[-1].count("O") - 1) == (2, 1)  # less the caption's


@pytest.mark.skipif(not GNU_GO, reason="GNU Go is not installed")
@pytest.mark.parametrize("size", [7, 8, 9])
def test_handicaps_are_where_gnu_go_puts_them(size):
    commands = [f"boardsize {size}", *(line for n in range(1, 11) for line in ("clear_board", f"fixed_handicap {n}"))]
    theirs = subprocess.run([GNU_GO, "--mode", "gtp"], input="\n".join([*commands, ""]), capture_output=True, text=True)
    for mine, other in zip(talk(*commands), theirs.stdout.split("\n\n")[:-1], strict=True):
        assert mine[0] == other[0] == "?" or set(mine.split()) == set(other.split())


def test_the_engine_loads_a_game(tmp_path):
    (file := tmp_path / "game.sgf").write_text("(;SZ[9];B[ee];W[cc];B[gg])")
    answers = talk(f"loadsgf {file} 2", "final_score", "set_free_handicap A1 B2", f"loadsgf {file}x")
    assert answers[:3] == ["=", "= B+73.5", "? board not empty"]
    assert answers[3].startswith("? cannot load file")


def test_other_games_and_protocols_are_refused():
    for protocol, game in (("nboard", "go"), ("gtp", "random-tree")):
        with pytest.raises(InputError, match="gtp serves othello or go"):
            serve(protocol, "mgssx", 0, io.BytesIO(), io.BytesIO(), game=game)


def test_an_outside_engine_is_told_only_what_is_new(tmp_path):
    game, log = Go(5, 3), tmp_path / "log"
    command = shlex.join([sys.executable, "-S", "-c", MOCK, str(log), "b2", "resign", "PASS", "E5"])
    with agents.make_player(f"gtp:{command}", game) as engine:
        assert [engine.choose(text).move for text in ("C3", "C3 B2 D4", "....X/...../...../...../O.... O")] == [
            6,
            25,
            25,
        ]
        with pytest.raises(EngineError, match="played 'E5' after 'E5': white cannot play E5: the point is taken"):
            engine.choose("E5")
    assert log.read_text().splitlines()[1:12] == [
        *("boardsize 5", "komi 3", "clear_board", "play black C3", "genmove white", "play black D4", "genmove white"),
        *("clear_board", "play white A1", "play black E5", "genmove white"),
    ]


@pytest.mark.skipif(not GNU_GO, reason="GNU Go is not installed")
def test_gnu_go_beats_random_moves_and_the_games_are_saved(tmp_path):
    report = dtsearch.match(GNU_GO_SPEC, "random-move", games=2, game="go:size=7", save=tmp_path / "games.sgf")
    ends = [record.states(Go(7))[-1] for record in record_format_of(Go(7)).read(tmp_path / "games.sgf")]
    assert report.score == 1
    assert [Go(7).value(end) for end in ends] == [report.rows[0]["result"], -report.rows[1]["result"]]


def test_a_game_in_the_terminal(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.StringIO("e5\nE5\nI3\nhint\nquit\n"))
    play_in_terminal("mgssx", "black", "", tmp_path / "game.sgf", "mgssx:nodes=200", 0, "go")
    printed = capsys.readouterr().out
    for text in ("black cannot play E5: the point is taken", "'I3' is not a move", "Hint: ", " 5  .  . ", "komi 7.5"):
        assert text in printed
    assert "PB[human]PW[mgssx]" in (text := (tmp_path / "game.sgf").read_text())
    assert ";B[ee];W[" in text
