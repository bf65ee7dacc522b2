import json
import re

import pytest
from typer.testing import CliRunner

import agents
from dtsearch.cli import app
from othello import Board, Game, InputError, move_name, write_games
from tests.conftest import PROJECT
from tests.oracles.python_games import Kalah, Pig, expectiminimax

GAMES = f"{PROJECT}/tests/oracles/python_games.py"
MOVES = "f5d6c3d3c4f4f6f3e6e7d7g6"
BOARD = Board.parse(MOVES)
WIPE_OUT = "d3c3b3d2e1d6d7e3f4"
MUST_PASS = "e6f6c4c5c6d6g7f4g4g6e7h8h6g5g8f8"


@pytest.fixture
def analyze(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(app, ["analyze", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture
def report(analyze):
    return lambda *arguments: json.loads(analyze("--json", *arguments).stdout)


@pytest.mark.parametrize("spec", ["mgss", "mgss2:cost=0.003", "mgssx:nodes=200", "random"])
def test_a_tree_agent_reports_its_own_search(report, spec):
    found, expected = report(MOVES, "--agent", spec, "--seed", 3), agents.make_player(spec).analyze(BOARD, 3)
    assert (found["move"], found["nodes"], found["stop_reason"]) == (
        expected.move,
        expected.nodes,
        expected.stop_reason,
    )
    assert {move["move"]: move["value"] for move in found["moves"]} == expected.values
    assert sum(move["nodes"] for move in found["moves"]) == expected.nodes + found["copies"]
    assert (found["copies"] > 0) == spec.startswith("mgssx")
    assert found["moves"][0]["move"] == expected.move
    for move in found["moves"]:
        assert Game(move["line"], BOARD).moves[0] == move["move"]


def test_the_text_has_the_move_the_values_the_nodes_and_the_reason(analyze):
    text, expected = analyze(MOVES).stdout, agents.MGSS2().analyze(BOARD, 0)
    assert f"mgss2 plays {move_name(expected.move)} after {expected.nodes} nodes" in text
    assert "no node's VOC was above the cost of 0.01" in text
    rows = dict(re.findall(r"^([a-h][1-8]) +([+-][\d.]+)", text, re.MULTILINE))
    assert rows == {move_name(move): f"{value:+.2f}" for move, value in expected.values.items()}


def test_alphabeta_has_every_moves_value_at_its_depth(report):
    moves = report(MOVES, "--agent", "alphabeta:depth=3")["moves"]
    replies = {move: agents.AlphaBeta(2).analyze(BOARD.play(move)) for move in BOARD.legal_moves()}
    assert {move["move"]: -move["value"] for move in moves} == {
        move: reply.values[reply.move] for move, reply in replies.items()
    }


def test_a_users_player_needs_only_choose_and_may_print(analyze, report, tmp_path):
    (tmp_path / "last.py").write_text(
        "class Last:\n    def choose(self, board, seed=None):\n        print('hm')\n"
        "        return board.legal_moves()[-1], 7\n"
    )
    found = report(MOVES, "--agent", "last.py:Last")
    assert (found["move"], found["nodes"], found["moves"][0]["value"]) == (BOARD.legal_moves()[-1], 7, None)
    assert "gives no value" in analyze(MOVES, "--agent", "last.py:Last").stdout


def test_every_way_to_name_a_position(report, tmp_path):
    write_games(tmp_path / "games.pgn", [MOVES, f"{MOVES}g5", WIPE_OUT])
    (tmp_path / "folder").mkdir()
    (tmp_path / "folder" / "one.obf").write_text(BOARD.to_obf())
    pasted = [f"{Board.parse(MOVES[:4]).to_obf()}{MOVES[4:]}", str(BOARD), f"Ours: {MOVES}", f'[Event "x"] {MOVES}']
    files = ["games.pgn"], ["games.pgn", "--number", 2, "--ply", 12], ["folder"]
    for named in (["--", BOARD.to_obf()], *([text] for text in pasted), *files):
        assert report("--agent", "mgss2", *named) == report(MOVES)


def test_a_forced_pass_is_reported(report):
    found = report(MUST_PASS)
    assert (found["move_name"], found["nodes"], found["stop_reason"]) == ("pass", 0, "forced")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([MOVES, "--agent", "alphabeta", "--html", "page.html"], "alphabeta grows none"),
        ([MUST_PASS, "--html", "page.html"], "forced"),
        ([MOVES, "--html", "nowhere/page.html"], "a folder that exists"),
        ([WIPE_OUT], "give --ply, from 0 to 8"),
        ([MOVES, "--ply", 13], "ply must be"),
        (["f5f5"], "move 2: f5 is illegal"),
        (["lost.obf"], "is not a file"),
        (["f5d6 games.txt"], "no such file"),
        (["one.txt", "--number", 2], "expected 2 or more games or positions, found 1"),
        ([MOVES, "--number", 2], "no record 2"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(analyze, tmp_path, arguments, message):
    (tmp_path / "one.txt").write_text(MOVES)
    with pytest.raises(InputError, match=message):
        analyze(*arguments)
    assert [file.name for file in tmp_path.iterdir()] == ["one.txt"]


def test_a_best_line_has_othellos_passes(report):
    lines = {move["move_name"]: move["line"] for move in report(MUST_PASS[:-2])["moves"]}
    assert lines["f8"][:2] == ["f8", "pass"]


@pytest.mark.parametrize(
    ("game", "state"), [(Kalah(), ((4, 3, 3, 2, 0, 4, 3, 3, 2, 0), 1)), (Pig(), ((5, 7), 3, 4, False))]
)
def test_any_game_is_reported_in_its_own_units_and_for_its_mover(report, analyze, game, state):
    arguments = str(state), "--game", f"{GAMES}:{game.name}"
    found = report(*arguments, "--agent", "alphabeta:depth=3")
    assert (found["game"], found["board"], found["side"]) == (game.name, str(state), "player 1")
    after = {str(move): game.play(state, move) for move in game.moves(state)}
    for move in found["moves"]:
        assert move["value"] == pytest.approx(-expectiminimax(game, after[move["move_name"]], 2), abs=1e-6)
        assert move["static_value"] == -game.value(after[move["move_name"]])
    expected = agents.make("mgss2", game=game).analyze(state, 0)
    assert f"mgss2 plays {expected.move} after {expected.nodes} nodes" in analyze(*arguments).stdout


def test_the_nodes_under_the_moves_add_up_where_decisions_are_free(report):
    found = report("roll 2", "--game", f"{PROJECT}/tests/oracles/dice_race.py:DiceRace", "--agent", "mgssx:nodes=60")
    assert sum(move["nodes"] for move in found["moves"]) == found["nodes"] == 60


def test_every_way_to_name_a_position_of_any_game(report, tmp_path):
    (tmp_path / "states.txt").write_text("# Pig\n((0, 0), 0, 0, False)\n((3, 0), 1, 0, False)\n")
    ways = ["((3,0),1,0,False)"], ["roll 3 hold"], ["Roll, 3, hold, roll", "--ply", 3], ["states.txt", "--number", 2]
    boards = {report(*way, "--game", f"{GAMES}:Pig", "--agent", "stop")["board"] for way in ways}
    assert boards == {"((3, 0), 1, 0, False)"}
    for text in ("4 0 8", "x(1,1) o(0,0), x(2,2)"):
        assert report(text, "--game", "open_spiel:tic_tac_toe", "--ply", 2, "--agent", "alphabeta")["board"] == "4 0"


@pytest.mark.parametrize(
    ("position", "message"),
    [
        ("roll", "chance moves in that position; name the one after an outcome: 0, 2, 3, 5"),
        ("roll 4", "move 2: '4' is not a move here: the moves are 0, 2, 3, 5"),
        ("(1, 2)", "Pig.moves raised"),
        ("__import__('os')", r"expected a state such as \(\(0, 0\), 0, 0, False\)"),
        ("((12, 0), 1, 0, False)", "the game is over"),
    ],
)
def test_a_bad_position_of_any_game_is_refused(analyze, position, message):
    with pytest.raises(InputError, match=message):
        analyze(position, "--game", f"{GAMES}:Pig")
