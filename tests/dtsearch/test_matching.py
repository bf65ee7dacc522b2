"""`dtsearch.match`, on objects and on any game. The saved games are the check on each report."""

import csv
import json
import sys

import gymnasium as gym
import numpy as np
import pytest

import agents
import dtsearch
from dtsearch.measure.intervals import score_interval
from dtsearch.measure.openings import distinct_openings
from dtsearch_env import CHANCE, Game, GameError, make_game
from dtsearch_env.games.records import RecordFormat, record_format_of
from othello import Board, InputError
from tests.dtsearch.test_compare import TREE, command, copy_of_mgss2
from tests.oracles.python_games import ConnectFour, Kalah, Nim, Pig

UNTIMED = dict.fromkeys(["seconds", "seconds_ratio", "seconds_ratio_ci"])


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


class Tiny(Game):
    """Four plies of two moves. Player 0 scores 1 if the sum is even, and else 0."""

    value_range = (0, 1)

    def start(self, rng):
        return ()

    def mover(self, state):
        return len(state) % 2

    def moves(self, state):
        return [0, 1] if len(state) < 4 else []

    def play(self, state, move):
        return (*state, move)

    def value(self, state):
        return 0.5 if len(state) < 4 else 1.0 - sum(state) % 2


class Picks:
    def __init__(self, game, place=0):
        self.rules, self.place = game, place

    def choose(self, state, seed=None):
        return self.rules.moves(state)[self.place], 1


def saved(game, path):
    return list(record_format_of(game).read(path))


@pytest.mark.parametrize("game", [Kalah(), Pig(), Nim(), TREE])
def test_the_report_agrees_with_the_saved_games(game, tmp_path):
    report, game = dtsearch.match("alphabeta:depth=2", "random-move", 40, game=game, save="games.txt"), make_game(game)
    records = saved(game, tmp_path / "games.txt")
    ends = [record.states(game)[-1] for record in records]
    results = [
        game.value(end) * (-1) ** record.players.index("alphabeta:depth=2")
        for end, record in zip(ends, records, strict=True)
    ]
    assert not any(map(game.moves, ends))
    assert [row["result"] for row in report.rows] == pytest.approx(results)
    assert report.wins == sum(result > 0 for result in results) > report.losses
    assert (report.disc_difference, report.game) == (pytest.approx(np.mean(results)), game.name)
    assert sum(row["nodes"] for row in report.rows) == report.nodes[0] > 0 == report.nodes[1]


def test_a_side_that_moves_again_is_asked_again(tmp_path):
    game = Kalah()
    dtsearch.match({"low": Picks(game)}, {"high": Picks(game, -1)}, 6, game=game, opening_plies=0, save="games.txt")
    again = 0
    for record in saved(game, tmp_path / "games.txt"):
        states = record.states(game)
        for state, move, after in zip(states, record.moves, states[1:], strict=False):
            assert move == game.moves(state)[0 if record.players[game.mover(state)] == "low" else -1]
            again += game.mover(state) == game.mover(after)
    assert again


def test_both_games_of_a_pair_have_the_same_fair_dice(tmp_path):
    game = Pig()
    report = dtsearch.match(Picks(game), "random-move", 300, game=game, opening_plies=0, save="games.txt")
    rolls = [
        [move for state, move in zip(record.states(game), record.moves, strict=False) if game.mover(state) == CHANCE]
        for record in saved(game, tmp_path / "games.txt")
    ]
    for one, other in zip(rolls[::2], rolls[1::2], strict=True):
        assert one[: len(other)] == other[: len(one)]
    assert np.mean([roll == 5 for one in rolls[::2] for roll in one]) == pytest.approx(0.2, abs=0.04)
    pairs = np.reshape([row["score"] for row in report.rows], (-1, 2)).mean(axis=1)
    assert report.distinct_openings == 1
    assert report.score_ci == pytest.approx(score_interval(pairs))  # each pair has its own dice, so each counts


@pytest.mark.parametrize("game", [Pig(), Kalah(), "othello"])
def test_an_object_scores_exactly_a_half_against_itself(game):
    player = agents.MGSSX(nodes=20, game=game)
    report = dtsearch.match(player, player, 8, game=game)
    assert (report.score, report.disc_difference, report.nodes[0]) == (0.5, 0, report.nodes[1])
    assert report.nodes == dtsearch.match("mgssx:nodes=20", "mgssx:nodes=20", 8, game=game).nodes


@pytest.mark.parametrize(("game", "longest"), [(ConnectFour(), 6), (Nim(), 4), (make_game(TREE), 0)])
def test_openings_differ_leave_a_choice_and_suit_the_games_length(game, longest):
    openings = distinct_openings(game, 100, 0, None)
    assert len({opening.end for opening in openings}) == 100
    assert all(len(game.moves(opening.end)) > 1 for opening in openings)
    assert max(len(opening.places) for opening in openings) <= longest


def test_repeated_openings_are_no_new_evidence():
    few, many = (dtsearch.match("alphabeta", Picks(Tiny()), games, game=Tiny()) for games in (12, 1_200))
    assert few.distinct_openings == many.distinct_openings == 6
    assert many.score_ci == pytest.approx(few.score_ci)
    assert "only 6" in str(many)


def test_results_from_0_to_1_are_losses_and_wins():
    report = dtsearch.match("alphabeta", "alphabeta", 8, game=Tiny())
    assert [row["result"] for row in report.rows] == [-0.5, 0.5] * 4  # the side that moves last wins


def test_a_game_that_these_players_never_end_is_named():
    class Stalling(Tiny):
        def moves(self, state):
            return ["wait", 0, 1] if len(state) < 4 else []

        def play(self, state, move):
            return state if move == "wait" else (*state, move)

    with pytest.raises(GameError, match=r"Stalling\.moves is still not empty after 10,000 plies"):
        dtsearch.match(Picks(Stalling()), Picks(Stalling()), 2, game=Stalling())


def test_a_game_brings_its_own_writer(tmp_path):
    class Digits(RecordFormat):
        def suffixes(self, start):
            return (".digits",)

        def write(self, path, record):
            path.write_text("".join(map(str, record.moves)))

    class Written(Tiny):
        record_format = Digits

    dtsearch.match(Picks(Tiny()), Picks(Tiny(), 1), 2, game=Written(), opening_plies=0, save="games.digits")
    assert (tmp_path / "games.digits").read_text().split() == ["0101", "1010"]
    with pytest.raises(InputError, match=r"can be saved as \.digits"):
        dtsearch.match("stop", "stop", 2, game=Written(), save="games.sgf")


def test_a_function_plays_on_the_options_that_both_sides_get():
    options = {"ordering": "plausible", "node_cost": 0.03}
    report = dtsearch.match(copy_of_mgss2, "mgss2", 4, **options)
    assert report.nodes == dtsearch.match(*["mgss2:ordering=plausible,cost=0.03"] * 2, 4).nodes
    assert report.nodes == dtsearch.match(copy_of_mgss2, "mgss2", 4, env=gym.make("OthelloMeta-v0", **options)).nodes
    assert report.nodes != dtsearch.match(copy_of_mgss2, "mgss2", 4).nodes


def test_a_policy_for_whole_games_sees_and_spends_in_a_match_what_it_does_there():
    def spread(observation):
        seen.append(observation)
        return int(observation[-1] < 0.6 and observation[7] > 0)

    env, seen, done = gym.make("OthelloMetaGame-v0", opponent=1, budget=60, ordering="plausible"), [], False
    observation, _ = env.reset(seed=0, options={"board": (start := Board.parse("f5d6c3d3"))})
    while not done:
        observation, _, done, _, info = env.step(spread(observation))
    expected, seen = seen, []
    options = {"env": "OthelloMetaGame-v0", "budget": 60, "ordering": "plausible", "openings": [start]}
    first = dtsearch.match(spread, agents.AlphaBeta(1, "none"), **options).rows[0]
    assert (first["result"], first["nodes"]) == (info["disc_difference"], info["nodes"])
    begins = max(place for place, observation in enumerate(seen) if np.array_equal(observation, expected[0]))
    assert np.array_equal(seen[begins : begins + len(expected)], expected)


def test_each_run_plays_every_game_and_the_interval_covers_their_spread():
    runs = ["random-move", "alphabeta:depth=1", "alphabeta:depth=4"]
    report = dtsearch.match({"mine": runs}, "alphabeta:depth=2", 60, game=Kalah())
    scores = [dtsearch.match(run, "alphabeta:depth=2", 60, game=Kalah()).score for run in runs]
    assert (report.players[0], report.runs, len(report.rows)) == ("mine", 3, 180)
    assert report.score == pytest.approx(np.mean(scores))
    assert report.score_ci[0] < min(scores) < max(scores) < report.score_ci[1]


def test_objects_and_a_game_from_a_file_give_the_same_in_workers(tmp_path):
    (folder := tmp_path / "elsewhere").mkdir()
    (folder / "train.py").write_text("from tests.oracles.python_games import Pig\nclass Mine(Pig): pass")
    game = make_game(f"{folder}/train.py:Mine")
    one, two = (dtsearch.match(Picks(game), lambda observation: 0, 12, game=game, jobs=jobs) for jobs in (1, 2))
    assert (one.rows, one.to_dict() | UNTIMED) == (two.rows, two.to_dict() | UNTIMED)


def test_the_command_takes_a_game_and_its_folder_knows_that_game(tmp_path):
    (tmp_path / "openings.txt").write_text("((3, 4), 0)\n((5, 5), 1)\n((3, 4), 0)\n")
    arguments = ["match", "alphabeta", "random-move", "--openings", "openings.txt", "--out", "run", "--game"]
    report = json.loads(
        command(*arguments, "tests.oracles.python_games:Nim", "--json", "--rows", "rows.csv", "--plot", "a.png")
    )
    with open("rows.csv") as file:
        assert sorted(row["opening"] for row in csv.DictReader(file)) == ["((3, 4), 0)"] * 2 + ["((5, 5), 1)"] * 2
    assert f"{report['disc_difference']:+.3g} [" in command(*arguments, "tests.oracles.python_games:Nim")
    dtsearch.match("stop", "stop", 2, game=Kalah(), out="kalah")
    with pytest.raises(InputError, match="fingerprint was"):
        dtsearch.match("stop", "stop", 2, game=Kalah(2.0), out="kalah")


@pytest.mark.parametrize(
    ("first", "options", "message"),
    [
        (agents.RandomMove(), {"game": Nim()}, "plays othello, but the game is Nim"),
        ({"a": "stop", "b": "stop"}, {}, "a dict names one player"),
        (["stop", "random"], {"save": "games.txt"}, "one run at a time"),
        ("stop", {"oracle": "deep"}, "no meaning in a match"),
        ("stop", {"game": Tiny(), "opening_plies": 4}, "no player had a choice"),
        ("stop", {"openings": ["f5", "F5"], "games": 4}, "1 openings make at most 2 games"),
        ("stop", {"game": Nim(), "openings": [((0, 0), 0)]}, "finished position"),
        (lambda board: board.legal_moves()[0], {}, "a function is given the observation"),
    ],
)
def test_bad_input_is_named(first, options, message):
    with pytest.raises(InputError, match=message):
        dtsearch.match(first, "random-move", **{"games": 2} | options)
