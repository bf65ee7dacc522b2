import re
import sys
import time

import pytest

from dtsearch.measure.contestant import Contestant
from dtsearch.measure.evaluation import evaluate
from dtsearch.measure.tournament import Match
from dtsearch.runs import Runner
from othello import Board, InputError

PLAYER = """
import sys

import numpy as np


class Player:
    def __init__(self, fails_in="nothing", how="raises"):
        self.fails_in, self.how = fails_in, how
        self.reach("init")

    def reach(self, place):
        if place == self.fails_in:
            sys.exit(3) if self.how == "exits" else 1 / 0

    def new_game(self):
        self.reach("new_game")

    def close(self):
        self.reach("close")

    def choose(self, board, seed=None):
        self.reach("choose")
        move = np.random.RandomState(seed).choice(board.legal_moves())
        return move if self.how == "forgets_nodes" else (move, 1)
"""


@pytest.fixture
def spec(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "on_trial.py").write_text(PLAYER)
    yield f"{tmp_path}/on_trial.py:Player"
    sys.modules.pop("on_trial", None)


@pytest.fixture(params=["match", "evaluate"])
def trial(request):
    def match(spec):
        with Runner() as runner:
            return Match(spec, "random-move", 6).play(runner)["nodes"][0]

    return match if request.param == "match" else lambda spec: evaluate([spec], 6)["policies"][0]["nodes"]


def test_a_seed_suits_any_generator(trial, spec):
    assert trial(spec) >= 1


@pytest.mark.parametrize(("how", "error"), [("raises", "ZeroDivisionError"), ("exits", "SystemExit: 3")])
@pytest.mark.parametrize(
    ("place", "words"),
    [
        ("init", "when it was made:"),
        ("new_game", "in new_game:"),
        ("choose", "in [-XO]{64} .*"),
        ("close", "in close:"),
    ],
)
def test_a_failure_names_the_player_and_the_place(trial, spec, place, words, how, error):
    spec += f":fails_in={place},how={how}"
    with pytest.raises(InputError, match=f"^{re.escape(spec)} failed {words} {error}"):
        trial(spec)


def test_a_bare_move_is_explained(trial, spec):
    with pytest.raises(InputError, match="must return a move and a count of nodes"):
        trial(f"{spec}:how=forgets_nodes")


def test_the_clock_runs_for_the_choice_alone(monkeypatch):
    now = [0.0]

    def taking(seconds, answer):
        def call(*arguments, **keywords):
            now[0] += seconds
            return answer

        return call

    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(Board, "legal_moves", taking(100, [19]))
    assert Contestant("any", str).turn(Board(), 0, taking(2, (19, 7))) == (19, 7, 2)
    assert now == [102]
