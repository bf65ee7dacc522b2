"""Boards and moves as people type and paste them, and tables of them."""

import contextlib
import csv
import io
import itertools

import gymnasium as gym
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dtsearch_env.games.othello.terminal import draw
from othello import Board, Game, InputError, format_transcript, read_games, solve
from othello.formats import Problem, Records, parse_record
from tests.damage import EDITS, edited
from tests.othello.samples import SAVES, WIPEOUT, any_boards, random_game

BOARD = random_game(3, 21).last  # White moves
SQUARES = BOARD.to_obf()[:64]
ROWS = [SQUARES[start : start + 8] for start in range(0, 64, 8)]
STARRED = [row.replace("X", "*") for row in ROWS]
ON_FROM_BOARD = random_game(1, 3, BOARD)
MOVES = format_transcript(ON_FROM_BOARD.moves)
FINISHED = random_game(2)
WHOLE = format_transcript(FINISHED.moves)
TIGER = Game("f5d6c3")


def numbered(rows, pattern="{rank} {marks}", gap=" ", ranks=range(1, 9)):
    return "".join(pattern.format(rank=rank, marks=gap.join(rows[rank - 1])) + "\n" for rank in ranks)


BOARDS = {
    "side apart": f"{SQUARES} O",
    "side run on": f"{SQUARES}O",
    "side in words": f"{SQUARES} White to move",
    "side first": f"O {SQUARES}",
    "side on the next line": f"{SQUARES}\nWhite to move\nSaved by a program",
    "mark on the next line": f"{SQUARES}\nO",
    "side on the line before": f"White to play\n{SQUARES}",
    "named before": f"Problem 3: {SQUARES} O;",
    "named after": f"{SQUARES} O  Problem 3",
    "cells": f"17,{SQUARES},O,-6",
    "remark": f"{SQUARES} O; after f5d6 or so",
    "remark on a move": f"{SQUARES} O; {MOVES[:2]} is best",
    "ggs": f"[8 {' '.join(STARRED)} O]",
    "ggs tag": f"BO[8 {''.join(STARRED)} O]",
    "ggs bare": f"8 {' '.join(STARRED)} O",
    "slashes": f"{'/'.join(ROWS)} w",
    "all apart": f"{' '.join(SQUARES)} O",
    "rows": "\n".join([*ROWS, "O"]),
    "rows and a side": "\n".join(ROWS) + " O",
    "printed": str(BOARD),
    "played": draw(BOARD, 27).plain + "White to move",
    "upside down": numbered(ROWS, ranks=range(8, 0, -1)) + "  a b c d e f g h\nTurn: white",
    "mirrored": "  h g f e d c b a\n" + numbered([row[::-1] for row in ROWS]) + "White's turn",
    "with text beside": "  A B C D E F G H\n"
    + numbered(STARRED, "{rank} {marks} {rank}").replace(" 2\n", " 2 O to move\n").replace(" 4\n", " 4 *: moves = 4\n"),
    "grid": numbered([row.replace("-", " ") for row in ROWS], "+---+---+\n{rank} | {marks} |", " | ") + "O to move",
    "symbols": numbered([row.translate(str.maketrans("XO-", "●○·")) for row in ROWS]) + "white to move",
}
GAMES = {
    **{f"board{gap!r}": (f"{SQUARES} O{gap}{MOVES}", ON_FROM_BOARD) for gap in (";", "; ", " ", ",", "\t", ";\n")},
    "board, one move": (f"{SQUARES} O; {MOVES[:2]}\n", Game(MOVES[:2], BOARD)),
    "board, numbers": (f"{SQUARES} O 1... {MOVES[:2]} 2. {MOVES[2:4]}\n3. {MOVES[4:]}", ON_FROM_BOARD),
    "board, label": (f"Board: {SQUARES} O\nMoves: {MOVES}\nSent from a phone", ON_FROM_BOARD),
    "ggs, moves": (f"{BOARDS['ggs']} {MOVES}", ON_FROM_BOARD),
    "drawn, moves": (f"{BOARD}\n{MOVES}", ON_FROM_BOARD),
    "shared": (f"My game\nDate: 3 May 2025\n\nMoves: {WHOLE}\n\nAl (B) 30:34 (W) Bo", FINISHED),
    "label over the moves": ("Moves:\nf5d6c3\nAl against Bo", TIGER),
    **{
        text: (text, TIGER)
        for text in (
            "F5d6C3      Tiger",
            "3\nF5d6C3\tParallel, c4 line (old)",
            "f5 d6 c3 Pass-by opening",
            "f5d6c3 - Tiger",
            "f5d6c3 -- Tiger",
            "f5d6c3 (Tiger)",
            "Tiger: f5 d6 c3",
            "Tiger f5d6c3",
            "Tiger = 1. f5 d6 2. c3",
            "Line C4: f5d6c3",
            "Game #3: f5d6c3 # short",
            "Al,Bo,f5d6c3,0.25",
            "101;-1;f5d6c3",
            "f5d6c3,-1",
            "f5d6c3 12",
        )
    },
}
LAYOUTS = {name: (text, Problem(BOARD)) for name, text in BOARDS.items()} | GAMES


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("layouts") / "saved"

    def records(content, skip_bad=False):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return list(Records(path, skip_bad))

    return records


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_reads_alike_in_a_file_and_as_an_argument(read, name):
    text, record = LAYOUTS[name]
    for written in (text, text.upper(), text.lower(), text.replace("\n", "\r\n")):
        assert read(written) == [parse_record(written)] == [record]
        assert Board.parse(written) == (record.last if isinstance(record, Game) else record.board)
    assert read(f"{text}\n\n{text}\n") == [record, record]


@pytest.mark.parametrize("save", SAVES)
def test_how_a_layout_is_saved_changes_nothing(read, save):
    for name, (text, record) in LAYOUTS.items():
        if text.isascii() and (name, save) != ("board, one move", "blank lines"):  # which then looks cut short
            assert read(SAVES[save](text + "\n")) == [record], name


@given(any_boards)
def test_any_printed_board_reads_back(board):
    if not board.is_over():  # which shows no side to move
        assert Board.parse(str(board)) == board


def test_a_result_beside_a_name_is_kept(read):
    games = read("Tiger: f5d6c3 33-31\nf5d6c3 -4 Tiger\n1. f5d6 Perpendicular\n2. f5f6 Diagonal\nf5d6,+1\n")
    assert [(len(game.moves), game.recorded_score) for game in games] == [(3, 2), (3, -4), *[(2, None)] * 3]


def test_before_a_score_x_is_the_mover(read):
    mover = Board.from_obf(f"{SQUARES} X")
    assert read(f"{SQUARES} 1\n{SQUARES}\t-12\n{SQUARES},0.5\n") == [Problem(mover)] * 3
    assert Board.parse(f"{SQUARES} 0") == mover


def test_a_transcript_under_a_position_is_a_game_of_its_own(read):
    start = Game("f5d6").last
    assert read(f"{start.to_obf()}\nc4\n{start.to_obf()}\nc3\n") == [
        Problem(start),
        Game("c4"),
        Game("c3", start),
    ]
    assert Board.parse(f"{start.to_obf()}\nc4") == start.play("c4")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SQUARES, "does not say who moves"),
        (f"{''.join(STARRED)} 6", "does not say who moves"),
        (f"{SQUARES} {MOVES}", "does not say who moves"),
        (f"2,{SQUARES},6", "does not say who moves"),
        (f"{SQUARES} 1\n{SQUARES} 0", "1 may be a side or a score"),
        (numbered(ROWS), "does not say who moves"),
        (f"{SQUARES[1:]} X 6", "expected X or O to move after 64 squares"),
        (f"{SQUARES} X\nWhite to move", "both Black and White"),
        (f"Black to play\n{SQUARES}\nWhite to move", "both Black and White"),
        (numbered(ROWS, ranks=[1, 2, 3, 5, 6, 7, 8]) + "White to move", "found rows 1, 2, 3, 5"),
        (draw(BOARD, 27).plain + "Black to move", r"\* should mark the legal moves of black"),
        (f"[10 {'-' * 100} *]", "board size 10"),
        (f"{SQUARES} O;{MOVES}z", "move 4: expected a square"),
        (f"{SQUARES} O;z9{MOVES}", "move 1: expected a square"),
        (f"{SQUARES} O;{MOVES}d4", "move 4: d4 is illegal"),
        (f"{SQUARES} O;{MOVES}; a1:+2", "moves or scores"),
        ("Tiger: f5d6c9\nRose: f5d6c5", "move 1: expected a square"),
        ("Tiger f5d6c9\nRose f5d6c5", "move 1: expected a square"),
        (f"{BOARDS['ggs tag']}W[{MOVES[:2]}]", "moves of GGF"),
        (f"{SQUARES} O then {MOVES}", "expected moves or a remark"),
        *(
            (text, "expected a square")
            for text in ("f5d6 c9 Tiger", "f5d6 oops c3", "f5d6   C3 line", "f5d6,  x3d3", "f5d6 or f5f6", "f5 d6 3")
        ),
    ],
)
def test_what_could_be_misread_is_refused(read, text, message):
    for reader in (read, Board.parse):
        with pytest.raises(InputError, match=message):
            reader(text)


def test_an_argument_holds_one_position():
    for text in (f"{BOARD.to_obf()}\n{Board().to_obf()}", "(;GM[2];B[f5])(;GM[2];B[d3])"):
        with pytest.raises(InputError, match="expected one game or position"):
            parse_record(text)
    assert Board.parse(f"{SQUARES[:32]}\n{SQUARES[32:]} O") == BOARD


def test_an_environment_starts_after_the_moves_that_follow_a_board():
    env = gym.make("dtsearch_env:Othello-v0", opponent=None)
    observation, _ = env.reset(options={"board": f"{SQUARES} O;{MOVES}"})
    assert (observation == ON_FROM_BOARD.last.to_array()).all()


def test_prose_between_plain_transcripts_is_a_bad_record_unless_it_repeats_a_title(read):
    assert read("Game 1\nf5d6c3\nGame 2\nf5d6c3\n") == [TIGER, TIGER]
    with pytest.raises(InputError, match="line 3: move 1"):
        read("Game 1\nf5d6c3\nlost\nf5d6c3\n")


def table(rows, separator=",", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n", **options).writerows(rows)
    return text.getvalue()


PLAYED = [
    ["id", "Black Player", "opening", "game_moves", "winner", "result", "moves", "note"],
    ["1", 'Zoé "Z", Müller', "f5d6", "f5 d6 c3", "1", "33-31", "3", "two\n# lines; d3c3"],
    ["2", "", "e6f4", WIPEOUT, "-1", "1", "9", ""],
]


def details(games):
    return [(game, game.black, game.recorded_score) for game in games]


@pytest.mark.parametrize("separator", ",;\t| :")
def test_a_table_reads_in_any_separator_and_column_order(read, separator):
    for shift, quoting in itertools.product(range(8), (csv.QUOTE_MINIMAL, csv.QUOTE_ALL)):
        if separator != " " or quoting == csv.QUOTE_ALL:  # between spaces, an empty cell needs its quotes
            games = read(table([row[shift:] + row[:shift] for row in PLAYED], separator, quoting=quoting))
            assert details(games) == [(TIGER, 'Zoé "Z", Müller', 2), (Game(WIPEOUT), "", None)]


@pytest.mark.parametrize("save", SAVES)
def test_how_a_table_is_saved_changes_nothing(read, save):
    text = table([row[:-1] for row in PLAYED], ";")
    assert details(read(SAVES[save](text))) == details(read(text))


@pytest.mark.parametrize(
    ("text", "records"),
    [
        (f"board,side\n{SQUARES},white\n", [Problem(BOARD)]),
        (f"turn\tplayer\tposition\n22\tO\t'{SQUARES}\n", [Problem(BOARD)]),
        (f"obf,best_move,legal_moves\n{BOARD.to_obf()},{MOVES[:2]},{MOVES[:2]} a1\n", [Problem(BOARD)]),
        (f"score,board\n1,{SQUARES}\n", [Problem(Board.from_obf(f"{SQUARES} X"))]),
        (f"next_board,board\n{Board().to_obf()},{BOARD.to_obf()}\n", [Problem(BOARD)]),
        (f"moves,start\n{MOVES},{BOARD.to_obf()}\nf5d6c3,\n", [ON_FROM_BOARD, TIGER]),
        (f"moves,final_board\n{WHOLE},{FINISHED.last.to_obf()[:64]}\n", [FINISHED]),
        ("Games, by date,\nsep=,\n,date,partie\n0,2024,f5d6c3\n,date,partie\n1,2024,f5\n,,\n", [TIGER, Game("f5")]),
        ("id,moves,score\n1,f5d6c3,4\nTotal,,4\n", [TIGER]),
        (
            "obf,moves\n" + f"{BOARD.to_obf()},\n" * 60 + f"{BOARD.to_obf()},{MOVES}\n",
            [*[Problem(BOARD)] * 60, ON_FROM_BOARD],
        ),
        (f"board score\n{SQUARES} O\n", [Problem(BOARD)]),
        (";moves\n0;f5d6c3\n;f5\n", [TIGER, Game("f5")]),
        ("| id | moves |\n|---|---|\n| 1 | f5d6c3 |\n", [TIGER]),
        ("id,moves\n1,\"['f5', 'd6', 'c3']\"\n", [TIGER]),
        ("id,move1,move2,move3\n1,f5,d6,c3\n", [TIGER]),
        ("Named opening moves\nTiger f5 d6\n", [Game("f5d6")]),
        ("id winner moves\n7 1 f5d6c3\n", [TIGER]),
        ("Opening moves\nf5 d6\nf5 f6\n", [Game("f5d6"), Game("f5f6")]),
    ],
)
def test_tables_of_other_shapes(read, text, records):
    assert read(text) == read(text.upper()) == records


def test_an_unfinished_game_takes_a_signed_score(read):
    assert [game.recorded_score for game in read("moves,result\nf5,+4\nf5,-1\nf5,40\n")] == [4, None, None]


def test_a_stray_byte_spoils_no_name(read):
    assert read("black,moves,note\nZoé,f5,".encode() + b"\xe9")[0].black == "Zoé"


@pytest.mark.parametrize(
    ("columns", "cells", "score"),
    [("score", "64", 64), ("score", "13", None), ("winner", "64", None), ("white_discs,black_discs", "0,13", 13)],
)
def test_a_number_is_a_score_only_where_that_is_sure(read, columns, cells, score):
    assert read(f"{columns},moves\n{cells},{WIPEOUT}\n")[0].recorded_score == score


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,moves\n1,f5\n2,f5a1\n", "line 3: move 2: a1 is illegal"),
        ("id,moves\n1,\n2,f5\n", "line 2: expected a game or a position in the column 'moves'"),
        (f"board,moves\n{BOARD.to_obf()},{MOVES}z\n", "line 2: move 4: expected a square"),
        ("id,moves\n1,f5\n2,f5,d6\n", "line 3: expected 2 cells"),
        ("moves,winner\nf5,1\nf5d6", "line 3: expected 2 cells"),
        ('moves,name\nf5,Al\nf5d6,"Bo\nf5f6,Cy\n', "line 3: a quote is left open, so the row runs to line 4"),
        ('moves,name\nf5,"Al\nf5d6,"Bo\nf5f6,Cy\n', "line 2: a quote is left open"),
        ("id,ours,theirs\n1,f5d6,f5f6\n", "line 1: 'ours' and 'theirs' could each be the moves"),
        (f"id,board\n1,{SQUARES}\n", "line 2: the board does not say who moves"),
        (f"board,trait,score\n{SQUARES},O,6\n", "line 2: the board does not say who moves"),
        (f"board,player,score\n{SQUARES},2,6\n", "line 2: expected X, O, black or white to move, got '2'"),
        (f"board,side\n{SQUARES} O,X\n", "line 2: both Black and White"),
        ("A title\n" * 11 + WHOLE, "line 12: at most 10 title lines"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@given(st.sampled_from([*(text for text, _ in LAYOUTS.values()), table(PLAYED), table(PLAYED, " ")]), EDITS)
def test_damage_raises_nothing_but_input_errors(read, text, edits):
    content = edited(text.encode(), edits)
    with contextlib.suppress(InputError):
        read(content, skip_bad=True)
    with contextlib.suppress(InputError):
        parse_record(content.decode(errors="replace"))


def test_the_public_samples(real_data):
    def records(name):
        return list(Records(real_data / "as-saved" / name))

    p48 = Board.from_obf((real_data / "as-saved" / "board_then_moves.txt").read_text())
    to_p50 = Game("h6a1", p48)
    assert records("board_then_moves.txt") == records("board_space_moves.txt") == [to_p50]
    assert solve(to_p50.last).score == 16
    assert records("board_score.txt") == [Problem(p48), Problem(to_p50.last)]
    assert (records("side_on_next_line.txt"), records("ggs_board.txt")) == ([Problem(p48)], [Problem(Board())])
    assert [(game, game.event) for game in records("two_dates.pgn")] == [(Game("f5f6e6f4g6d7"), "Club night")]
    assert [Game("f5d6"), *records("game.sgf")] == records("named_openings.txt") == [Game("f5d6"), Game("f5f6e6f4")]
    for name, scores in {"with_zip": [-24, -6], "id_winner_moves.csv": [-24, -6], "shared_from_app.txt": [-24]}.items():
        assert [(game.finished, game.score) for game in records(name)] == [(True, score) for score in scores]
    everything = read_games(real_data / "as-saved", skip_bad=True)
    assert (len(everything), everything.skipped) == (11, 1)
    assert "anti-Othello" in everything.errors[0]
