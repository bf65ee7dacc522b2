import json

import pytest
from typer.testing import CliRunner

from dtsearch.cli import app
from othello import InputError, move_name, write_games
from tests.oracles.array_board import ArrayBoard
from tests.oracles.games import random_board
from tests.othello.samples import random_game

BOARD = random_board(3, 55)
VALUES = {move: -ArrayBoard.of(BOARD.play(move)).exact_score() for move in BOARD.legal_moves()}


def line(shift=0):
    return BOARD.to_obf() + "".join(f" {move_name(move)}:{value + shift:+};" for move, value in VALUES.items()) + "\n"


def run(*arguments):
    return CliRunner().invoke(app, ["solve", *map(str, arguments)], catch_exceptions=False)


def test_json_holds_the_scores_and_the_comparison(dtsearch, tmp_path):
    (tmp_path / "a.obf").write_text(line() + BOARD.to_obf() + "\n" + line(2))
    report = json.loads(dtsearch("solve", "a.obf", "--json", "--first", 2).stdout)
    best = max(VALUES.values())
    assert [(row["score"], VALUES[row["move"]], row["agrees"]) for row in report["positions"]] == [
        (best, best, True),
        (best, best, None),
    ]
    assert (report["compared"], report["agreed"]) == (1, 1)


def test_a_wrong_recorded_score_is_pointed_out(tmp_path):
    (tmp_path / "a.obf").write_text(line() + line(2) + "XXOO-\n")
    result = run(tmp_path / "a.obf", "--skip-bad")
    assert result.exit_code == 1
    assert ["differs" in row for row in result.stdout.splitlines()[1:3]] == [False, True]
    assert "1 of 2 agree" in result.stdout
    assert "skipped: 1" in result.stderr


def test_finished_games_are_solved_from_a_number_of_empties(tmp_path):
    write_games(tmp_path / "a.pgn", [random_game(0), random_game(1)])
    with pytest.raises(InputError, match="give --empties"):
        run(tmp_path / "a.pgn")
    report = json.loads(run(tmp_path / "a.pgn", "--empties", 9, "--json").stdout)
    assert [row["empties"] for row in report["positions"]] == [9, 9]


def test_a_position_that_is_too_early_is_named(tmp_path):
    (tmp_path / "a.txt").write_text(line() + "f5d6\n")
    with pytest.raises(InputError, match=r"a\.txt, position 2: the solver takes at most"):
        run(tmp_path / "a.txt")
