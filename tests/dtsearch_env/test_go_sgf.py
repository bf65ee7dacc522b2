"""Go's games in files."""

import zipfile

import numpy as np
import pytest

from dtsearch_core.errors import InputError
from dtsearch_env import Record
from dtsearch_env.games.go.game import Go
from dtsearch_env.games.records import record_format_of
from dtsearch_env.games.selfplay import play_out

GAME = Go(5)
FILES = record_format_of(GAME)
SGF = "(;GM[1]FF[4]SZ[5]KM[7.5]PB[Zoë]PW[B\\]o]DT[2024-03-09]\n;B[cc];W[ae]C[a (comment)]\n(;B[];W[ea])(;B[bb]))\n"


def read(tmp_path, content, name="game.sgf"):
    (file := tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return list(FILES.read(file))


def end_of(record):
    return GAME.format(record.states(GAME)[-1])


@pytest.mark.parametrize(
    "content",
    [
        SGF,
        SGF.encode("utf-8-sig"),
        SGF.encode("utf-16"),
        SGF.encode("cp1252"),
        SGF.replace("\n", "\r\n"),
        SGF.replace("B[]", "B[tt]").replace("SZ[5]", "SZ[5:5]"),
        f"From the club\n\n{SGF}\nThanks!",
    ],
)
def test_the_main_line_is_read(tmp_path, content):
    (record,) = read(tmp_path, content)
    assert (end_of(record), record.players, record.date) == ("C3 A1 pass E5", ("Zoë", "B]o"), "2024.03.09")


@pytest.mark.parametrize(
    ("nodes", "text"),
    [
        ("HA[2]AB[bd][db];W[cc]", "...../...X./...../.X.../..... O C3"),
        ("HA[2]AB[bd][db]", "...../...X./...../.X.../..... O"),
        ("AB[aa:ba]AW[ee]PL[W]", "XX.../...../...../...../....O O"),
        (";B[bd];B[db];W[cc]", "B2 pass D4 C3"),
        (";W[cc]", "...../...../...../...../..... O C3"),
        (";B[cc];W[aa];AE[cc];B[bb]", "O..../...../...../...../..... X B4"),
        (";B[cc];W[];B[];W[]", "C3 pass pass"),
        (";B[cc];W[];B[];W[aa]", "...../...../..X../...../..... O A5"),
    ],
)
def test_handicaps_setups_and_moves_out_of_turn(nodes, text):
    assert end_of(FILES.parse(f"(;SZ[5]{nodes})")) == text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("(;SZ[5];B[cc];W[cc])", "game 2 at line 4: move 2: white cannot play C3: the point is taken"),
        ("(;SZ[5];B[cc];W[cf])", r"move 2: the point \[cf\] is off a board of size 5"),
        ("(;SZ[5];B[c3])", "move 1: expected a point of two letters, got 'c3'"),
        ("(;SZ[5];B[cc]W[bb])", "expected one move in a node"),
        ("(;SZ[5];B[cc];W[b", "game 2 at line 4: the game is truncated at node 3"),
        ("(;SZ[5]AB[aa]AW[ab][ba])", "node 1: the stone at A5 has no liberty"),
        ("(;SZ[13];B[cc])", r"expected a board of size 5, found SZ\[13\]; give the game as go:size=13"),
        ("(;B[cc])", "found no SZ, which means 19"),
        ("(;GM[2]SZ[5])", r"expected a game of Go, GM\[1\], found GM\[2\]"),
    ],
)
def test_an_error_names_the_file_the_game_and_the_move(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"game\.sgf, .*{message}"):
        read(tmp_path, SGF + content)


@pytest.mark.parametrize(("content", "message"), [("", "expected a game"), (b"\0\0\1\2", "found a binary file")])
def test_a_file_with_no_game_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"game\.sgf: .*{message}"):
        read(tmp_path, content)


def test_what_is_written_is_read_back(tmp_path):
    moves = [ply.moves[ply.place] for ply in play_out(GAME, np.random.default_rng(0)) if ply.moves]
    start = GAME.parse("XX.../...../...../...../....O O")
    records = [Record(GAME.start(), moves, ("a\\", "[b]"), "2025.01.02"), Record(start, [12, 25], ("", "ü"))]
    FILES.write_all(file := tmp_path / "games.sgf", records)
    assert [(one.start, one.moves, one.players, one.date) for one in FILES.read(file)] == [
        (one.start, one.moves, one.players, one.date) for one in records
    ]
    lead = GAME.value(records[0].states(GAME)[-1])
    assert f"RE[{'B' if lead > 0 else 'W'}+{abs(lead)}]" in file.read_text()


def test_folders_archives_and_lines_of_positions(tmp_path):
    assert [end_of(one) for one in read(tmp_path, "# mine\nc3 b2\n\nD4, pass\n", "list.txt")] == ["C3 B2", "D4 pass"]
    read(tmp_path, SGF)
    with zipfile.ZipFile(tmp_path / "more.zip", "w") as archive:
        archive.writestr("a/b.SGF", "(;SZ[5];B[aa])")
    assert [end_of(one) for one in FILES.read(tmp_path)] == ["C3 A1 pass E5", "A5"]
