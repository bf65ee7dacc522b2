import re

import pytest
from typer.testing import CliRunner

from agents import AlphaBeta
from dtsearch.cli import app
from dtsearch_env import make_game
from dtsearch_env.games.records import record_format_of
from othello import PASS, Board, Game, InputError, move_name, parse_move, read_games
from othello.solver import exact_move_values
from tests.conftest import PROJECT

GAMES = f"{PROJECT}/tests/oracles/python_games.py"
BEFORE_PASS = "e6f6c4c5c6d6g7f4g4g6e7h8h6g5g8"  # White's f8 then makes Black pass
SPEC = "alphabeta:depth=2"
WALK = """
import dtsearch_env

class Dashes(dtsearch_env.RecordFormat):
    def parse(self, text, seed=0): return dtsearch_env.Record("", text.split("-") if text else [])
    def read(self, path): yield self.parse(path.read_text())
    def suffixes(self, start): return [".walk"]
    def write(self, path, record): path.write_text("-".join(record.moves))

class Walk(dtsearch_env.Game):
    record_format, value_range = Dashes, (0, 1)
    def start(self, rng): return ""
    def mover(self, state): return len(state) % 2
    def moves(self, state): return list("uhq") if len(state) < 5 else []
    def play(self, state, move): return state + move
    def value(self, state): return max(0.5 - state.count("u") / 4, 0) if len(state) > 2 else 0.5
    def side_name(self, player): return ("left", "right")[player]
    def render_in_terminal(self, state, last_move): return f"[b]\\x1b[31m{state}\\x1b[0m after {last_move}"
"""


@pytest.fixture
def play(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(typed, *options):
        arguments = ["play", "--agent", SPEC, "--hints", SPEC, *options]
        return CliRunner().invoke(app, arguments, input=typed, catch_exceptions=False).output

    return run


def saved(folder):
    (file,) = folder.iterdir()
    (game,) = read_games(file)
    return game


def with_reply(moves):
    game = Game(moves)
    return Game([*game.moves, AlphaBeta(2).choose(game.last).move])


@pytest.mark.parametrize("colour", ["black", "white"])
def test_a_whole_game(play, tmp_path, colour):
    board, moves, typed = Board(), [], ""
    while legal := board.legal_moves():
        moves.append(legal[0] if board.turn == colour else AlphaBeta(2).choose(board).move)
        if board.turn == colour and legal != [PASS]:
            typed += f"{move_name(legal[0])}\n"
        board = board.play(moves[-1])
    output = play(typed, "--colour", colour, "--save", "game.pgn")
    game = saved(tmp_path)
    assert (game.moves, getattr(game, colour)) == (moves, "human")
    lead = board.result() if colour == "black" else -board.result()
    assert f"You {'win' if lead > 0 else 'lose'}, {(64 + lead) // 2}-{(64 - lead) // 2}." in output


def test_legal_moves_and_the_last_move_are_marked(play):
    output = play("quit\n", "--position", "f5", "--color", "White")
    assert " 4  .  .  .  O  X  *  .  . \n 5  .  .  .  X  X [X] .  . \n 6  .  .  .  *  .  *  .  . \n" in output


@pytest.mark.parametrize("ending", [b"quit\n", b""])
def test_mistakes_ask_again_and_leaving_saves(play, tmp_path, ending):
    output = play(b"z9\na1\npass\n\n[/b]\n\xff\nundo\n F5 \n" + ending)
    assert "'z9' is not a move" in output
    assert "'[/b]' is not a move" in output
    assert "a1 is illegal: black can play d3, c4, f5, e6" in output
    assert "no move to take back" in output
    assert saved(tmp_path) == with_reply("f5")


def test_ctrl_c_saves(play, tmp_path, monkeypatch):
    typed = ["f5"]

    def type_then_interrupt(prompt):
        if not typed:
            raise KeyboardInterrupt
        return typed.pop()

    monkeypatch.setattr("builtins.input", type_then_interrupt)
    assert "Saved to game-" in play("")
    assert saved(tmp_path) == with_reply("f5")


def test_hint(play):
    board = Board.parse("f5d6")
    values = {move: -max(AlphaBeta(1).analyze(board.play(move)).values.values()) for move in board.legal_moves()}
    ranked = sorted(values, key=lambda move: -values[move])
    listed = ", ".join(f"{move_name(move)} {values[move]:+.1f}" for move in ranked)
    assert f"Hint: {move_name(ranked[0])}. In discs for you: {listed}." in play("hint\n", "--position", "f5d6")


def test_the_default_hints_are_perfect_with_ten_squares_left():
    board = Board()
    while board.empties > 10 or len(board.legal_moves()) < 2:
        board = board.play(board.legal_moves()[-1])
    arguments = ["play", "--agent", SPEC, f"--position={board.to_obf()}", "--colour", board.turn]
    output = CliRunner().invoke(app, arguments, input="hint\n", catch_exceptions=False).output
    scores = exact_move_values(board)
    hinted = re.findall(r"([a-h][1-8]) ([+-]\d+)\.0", output)
    assert [int(score) for _, score in hinted] == sorted(scores.values(), reverse=True)[:5]
    assert all(scores[parse_move(name)] == int(score) for name, score in hinted)


def test_undo(play, tmp_path):
    play("f5\nundo\n")
    assert not list(tmp_path.iterdir())
    play("f5\nundo\nd3\n")
    assert saved(tmp_path) == with_reply("d3")


def test_passes_are_made_and_undone(play, tmp_path):
    output = play("f8\nundo\n", "--position", BEFORE_PASS, "--colour", "white", "--save", "game.txt")
    assert "has no move, and passes" in output
    assert saved(tmp_path) == Game(BEFORE_PASS)
    output = play("undo\n", "--position", f"{BEFORE_PASS}f8", "--save", "game.txt")
    assert "You have no move, and pass." in output
    assert saved(tmp_path) == Game(BEFORE_PASS[:-2])


def test_a_set_up_game_is_saved_and_resumed(play, tmp_path):
    start = Board.parse("f5d6")
    play("c3\n", f"--position={start.to_obf()}")
    (file,) = tmp_path.iterdir()
    play("undo\nc5\n", "--position", file.name, "--save", file.name)
    assert saved(tmp_path) == Game(with_reply("f5d6c5").moves[2:], start)


def test_a_game_goes_on_from_a_board_and_its_moves(play, tmp_path):
    start = Board.parse("f5")
    play("c3\n", f"--position={start}\nd6", "--save", "game.pgn")
    assert saved(tmp_path) == Game(with_reply("f5d6c3").moves[1:], start)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--colour", "green"], "colour must be one of"),
        (["--position", "f5f5"], "move 2: f5 is illegal"),
        (["--position", "lost.txt"], "is not a file, moves or an OBF line"),
        (["--position", "d3c3b3d2e1d6d7e3f4"], "already over"),
        (["--save", "game.doc"], "name the file"),
        (["--save", "nowhere/game.txt"], "cannot save"),
        (["--save", "game.txt", f"--position={Board.parse('f5').to_obf()}"], "cannot hold a set-up position"),
    ],
)
def test_bad_options_fail_before_the_game(play, options, message):
    with pytest.raises(InputError, match=message):
        play("", *options)


def record_of(spec, folder):
    game = make_game(spec)
    (record,) = record_format_of(game).read(next(folder.glob("game*")))
    return record, game.value(record.states(game)[-1])


@pytest.mark.parametrize("side", [0, 1])
def test_a_whole_game_of_chance(play, tmp_path, side):
    output = play("roll\nroll\nhold\n" * 20, "--game", f"{GAMES}:Pig", "--side", str(side), "--seed", "3")
    record, result = record_of(f"{GAMES}:Pig", tmp_path)
    assert record.players[side] == "human"
    assert re.findall(r"Chance gives (\d)", output) == [str(move) for move in record.moves if isinstance(move, int)]
    assert f"Game over. You {'win' if result == 1 - 2 * side else 'lose'}, with {result:+g} points" in output


def test_chance_is_rolled_by_its_probabilities_and_alike_after_undo(play):
    rolls = []
    for seed in range(40):
        output = play("roll\nundo\nroll\n", "--game", f"{GAMES}:Pig", "--seed", str(seed), "--agent", "random-move")
        first, again = (re.search(r"Chance gives (\d)", part)[1] for part in output.split("Took back roll."))
        assert first == again
        rolls.append(first)
    assert set(rolls) == set("0235")


def test_a_game_with_a_random_start_goes_on_from_its_file(play, tmp_path):
    options = "--game", f"{GAMES}:Nim", "--save", "game.txt"
    assert "'7' is not a move here: the moves are (0, 1), (0, 2)" in play("7\n0 1\n", *options, "--seed", "1")
    before = record_of(f"{GAMES}:Nim", tmp_path)[0]
    assert re.search(r"Hint: \(., .\)\. In points for you", play("hint\n(1,1)\n", *options, "--position", "game.txt"))
    after = record_of(f"{GAMES}:Nim", tmp_path)[0]
    assert (after.start, after.moves[:3]) == (before.start, [(0, 1), before.moves[1], (1, 1)])
    with pytest.raises(InputError, match=r"game\.txt, line 1: expected a game of Pig, found 'Nim'"):
        play("", "--game", f"{GAMES}:Pig", "--position", "game.txt")


def test_a_game_brings_its_own_records_and_board_and_its_moves_come_before_commands(play, tmp_path):
    (tmp_path / "walk.py").write_text(WALK)
    options = "--game", "walk.py:Walk", "--agent", "stop", "--colour", "Left", "--save", "game.walk"
    output = play("u\nundo\nh\n", *options, "--position", "q-q")
    assert (tmp_path / "game.walk").read_text() == "q-q-h-u"
    assert "[b]qqhu after u" in output
    assert "Game over. You lose, with +0.25 points for left." in play("h\n", *options, "--position", "game.walk")
