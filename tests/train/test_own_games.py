"""A user's games and the exact oracle, in `fit`, `evaluate` and `match`."""

import json
import random

import numpy as np
import pytest
from typer.testing import CliRunner

from agents import AlphaBeta
from dtsearch.cli import app
from dtsearch_env.games.othello import oracle
from dtsearch_env.games.othello.bank import Positions
from othello import PASS, Board, Game, InputError, write_games
from othello.formats import read_problems
from train.fitting.game_bank import BankSettings, build_bank

BAD_GAME = "f5d6d6\n"


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def random_game(seed):
    rng, board, moves = random.Random(seed), Board(), []
    while legal := board.legal_moves():
        moves.append(rng.choice(legal))
        board = board.play(moves[-1])
    return Game(moves)


def mirrored(game):
    return Game([move if move == PASS else move % 8 * 8 + move // 8 for move in game.moves])


def shape(board):
    """The same for all eight images of a position."""
    planes = board.to_array()
    return min(np.rot90(side, turn, (1, 2)).tobytes() for side in (planes, planes[:, ::-1]) for turn in range(4))


def boards_of(positions):
    return [positions.board(index) for index in range(len(positions))]


def minimax(board):
    if board.is_over():
        return board.result() if board.black_to_move else -board.result()
    return max(-minimax(board.play(move)) for move in board.legal_moves())


GAMES = [random_game(seed) for seed in range(9)]


@pytest.fixture
def club(tmp_path, monkeypatch):
    """A folder that holds each game three times: in two formats, and mirrored."""
    monkeypatch.setattr("dtsearch_env.games.othello.oracle.cache_folder", lambda: tmp_path / "cache")
    folder = tmp_path / "club"
    folder.mkdir()
    for name, games in (("a.pgn", GAMES), ("b.ggf", GAMES), ("c.txt", map(mirrored, GAMES))):
        write_games(folder / name, games)
    return folder


def test_a_bank_is_split_by_game_and_holds_no_position_twice(club, tmp_path):
    result = run("fit", "--from-games", club, "--out", tmp_path / "fit", "--empties", "3-11", "--per-game", 3)
    assert "27 positions from 9 games; 9 are test" in result.stderr
    train, test = (boards_of(Positions.of(result.stdout.strip(), split)) for split in ("train", "test"))
    assert len({shape(board) for board in train + test}) == 27
    game_of = {shape(board): number for number, game in enumerate(GAMES) for board in game.positions()}
    in_train, in_test = ({game_of[shape(board)] for board in boards} for boards in (train, test))
    assert (len(in_train), len(in_test), in_train & in_test) == (6, 3, set())


def test_games_that_share_an_opening_share_no_position(tmp_path):
    trunk = GAMES[0].moves[:50]
    write_games(tmp_path / "lines.txt", [Game([*trunk, move]) for move in Game(trunk).last.legal_moves()])
    file = build_bank(tmp_path / "lines.txt", tmp_path, BankSettings(0, 100, 3, "exact", range(8, 14)))
    train, test = (boards_of(Positions.of(file, split)) for split in ("train", "test"))
    assert len({shape(board) for board in train + test}) == len(train + test)


def test_a_bank_has_the_usual_labels_and_takes_as_few_from_a_game_as_it_can(club, tmp_path):
    result = run("fit", "--from-games", club, "--out", tmp_path, "--bank-size", 6)
    assert "6 positions from 6 games" in result.stderr
    test = Positions.of(tmp_path / "bank.npz", "test")
    assert np.array_equal(test.labels, [oracle.cached_label(board) for board in boards_of(test)])


def test_exact_labels_are_the_results_of_perfect_play(club, tmp_path):
    bank = Positions.of(build_bank(club, tmp_path, BankSettings(0, 9, None, "exact", range(5, 7))), "train")
    assert len(bank) == 6
    for index, board in enumerate(boards_of(bank)):
        assert all(bank.values(index)[move] == -minimax(board.play(move)) for move in board.legal_moves())


def test_a_stopped_bank_goes_on_and_other_settings_are_refused(club, tmp_path, monkeypatch):
    settings, labelled = BankSettings(0, 9, empties=range(8, 9)), []
    whole = build_bank(club, tmp_path / "whole", settings)

    def label_five(board, oracle, label=oracle.fresh_label):
        labelled.append(board)
        if len(labelled) == 6:
            raise KeyboardInterrupt
        return label(board, oracle)

    monkeypatch.setattr("train.fitting.game_bank.fresh_label", label_five)
    with pytest.raises(KeyboardInterrupt):
        build_bank(club, tmp_path / "stopped", settings)
    assert build_bank(club, tmp_path / "stopped", settings).read_bytes() == whole.read_bytes()
    assert len(labelled) == len(set(labelled)) + 1
    with pytest.raises(InputError, match="another folder"):
        build_bank(club, tmp_path / "stopped", BankSettings(1, 9))


def test_the_exact_oracle_gives_the_regret_that_published_scores_give(real_data, tmp_path):
    file, options = real_data / "ffo" / "fforum-1-19.obf", ["--empties", "14", "--json", "--out", tmp_path]
    report = json.loads(run("evaluate", "alphabeta:depth=2", "--positions", file, "--oracle", "exact", *options).stdout)
    problems = [problem for problem in read_problems(file) if problem.board.empties == 14]
    regrets = [problem.best_score - problem.scores[AlphaBeta(2).choose(problem.board).move] for problem in problems]
    assert (report["oracle"], report["empties"], report["positions"]) == ("exact", [14, 14], len(problems))
    assert report["policies"][0]["regret"] == pytest.approx(np.mean(regrets))
    assert any(regrets)


def test_the_oracles_do_not_share_a_cache_entry(club):
    board = next(board for board in GAMES[0].positions() if board.empties == 14)
    searched, exact = oracle.cached_label(board), oracle.cached_label(board, "exact")
    assert np.array_equal(exact, oracle.exact_label(board))
    assert not np.array_equal(searched, exact)


def test_the_shipped_bank_is_cut_to_what_the_exact_oracle_can_take(club):
    output = run("evaluate", "stop", "--oracle", "exact", "--episodes", 5).output
    assert "With --empties, the exact oracle takes up to 24." in output
    assert "5 episodes on 5 exactly solved positions with 2 to 16 empty squares" in output


@pytest.mark.parametrize(
    "command",
    [
        ["evaluate", "stop", "--episodes", 2, "--empties", 9, "--json", "--positions"],
        ["match", "random-move", "random-move", "--games", 2, "--json", "--openings"],
        ["fit", "--empties", 6, "--from-games"],
    ],
    ids=lambda command: command[0],
)
def test_bad_games_are_named_or_skipped_and_counted(club, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    (club / "typed.txt").write_text(BAD_GAME * 2)
    with pytest.raises(InputError, match=r"typed\.txt, line 1: move 3: d6 is illegal"):
        run(*command, club)
    result = run(*command, club, "--skip-bad")
    assert "Bad records skipped: 2." in result.stderr
    if "--json" in command:
        assert json.loads(result.stdout)["skipped"] == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["evaluate", "--oracle", "exact", "--empties", "20-25"], "at most 24 empty squares"),
        (["evaluate", "--oracle", "exact", "--positions", "one.txt"], "no position with .* 2 to 16 empty squares"),
        (["evaluate", "--oracle", "true"], "oracle must be one of"),
        (["evaluate", "--empties", "16-13"], "rising range"),
        (["evaluate", "--empties", "60"], "they have 6 to"),
        (["evaluate", "--oracle", "exact", "--episodes", 0], "episodes must be"),
        (["fit", "--oracle", "exact"], "need --from-games"),
        (["fit", "--from-games", "one.txt", "--games", 100], "keeps the shipped evaluator"),
        (["fit", "--from-games", "one.txt", "--per-game", 0], "positions a game must be"),
        (["fit", "--from-games", "one.txt"], "two splits need two games"),
    ],
)
def test_bad_options_are_refused(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "one.txt").write_text("f5d6\n")
    with pytest.raises(InputError, match=message):
        run(*arguments)


def test_a_saved_run_is_not_continued_under_another_oracle(club, tmp_path):
    options = ["evaluate", "stop", "--positions", tmp_path / "one.obf", "--out", tmp_path / "run"]
    (tmp_path / "one.obf").write_text(next(board for board in GAMES[0].positions() if board.empties == 14).to_obf())
    run(*options)
    with pytest.raises(InputError, match="other settings"):
        run(*options, "--oracle", "exact")
