"""Files that a release wrote. They must always open and mean the same: add new ones, and never rewrite these."""

import json
import shutil

import gymnasium as gym
import numpy as np
import pytest

import agents
from dtsearch.measure.evaluation import evaluate
from dtsearch.measure.tournament import Match
from dtsearch.runs import Runner
from dtsearch_env import Calibration
from dtsearch_env.games.othello.bank import Positions
from othello import Board
from othello.evaluator import Evaluator
from tests.conftest import PROJECT
from train.learning.run import train

PINNED = PROJECT / "tests" / "pinned"
ENDGAME = Board.from_obf("--XXXX--X-OXXX-OXXOOOXOOXXXXOOXOXXXOOOOO-XXXOOOO--OXXO-O-OOOOOO- X;")
MIDGAME = Board.from_obf("--XXXXX---OOOX---OXOXXX---OOXXX---OOOOXX--OOOO-----O------------ O;")


def test_the_evaluator_gives_its_values_and_its_order_of_moves():
    evaluator = Evaluator.load(PINNED / "evaluator-1.npz")
    assert (evaluator(ENDGAME), evaluator(MIDGAME)) == (0.2578125, 0.8359375)
    assert evaluator.plausible_moves(MIDGAME) == [9, 23, 14, 25, 31, 15, 47]


def test_the_calibration_holds_its_tables_and_names_its_evaluator():
    calibration = Calibration.load(PINNED / "calibration-1.npz")
    assert (calibration.offset[30, 8], calibration.spread[30, 8]) == (0.5, 2.75)
    assert calibration.evaluator_fingerprint == Evaluator.load(PINNED / "evaluator-1.npz").fingerprint


def test_the_bank_holds_its_splits_and_labels():
    test, train = (Positions.of(PINNED / "bank-1.npz", split) for split in ("test", "train"))
    assert (len(test), test.board(0), len(train), train.board(0)) == (1, ENDGAME, 2, MIDGAME)
    assert {move: test.values(0)[move] for move in ENDGAME.legal_moves()} == {9: -32, 14: -30, 49: -32, 54: -30}


@pytest.mark.parametrize("options", [{}, {"ordering": "plausible", "q": "rich"}])
def test_the_three_make_an_environment(options):
    files = {"evaluator": "evaluator-1.npz", "calibration": "calibration-1.npz", "positions": "bank-1.npz"}
    env = gym.make("OthelloMeta-v0", split="test", **options, **{key: PINNED / name for key, name in files.items()})
    env.reset(seed=0)
    assert np.isfinite(env.step(1)[0]).all()
    info = env.step(0)[-1]
    assert (info["nodes"], info["regret"]) == (5, 0 if info["move"] in (14, 54) else 2)


def test_the_model_makes_its_choices():
    with pytest.warns(UserWarning, match="trained at costs 0.01 to 0.01"):
        player = agents.make(f"{PINNED / 'voc-run' / 'model.npz'}:cost=0.003")
    assert [tuple(player.choose(board, 0)) for board in (MIDGAME, ENDGAME)] == [(25, 89), (9, 49)]


def test_the_search_model_makes_its_choices():
    player = agents.make(f"mgssx:cost=0.003,model={PINNED / 'search-1.npz'}")
    assert [tuple(player.choose(board, 0)) for board in (MIDGAME, ENDGAME)] == [(25, 24), (49, 61)]


def test_the_tree_model_makes_its_choices():
    player = agents.make(f"{PINNED / 'tree-model-1.npz'}:goal=discs")
    assert [tuple(player.choose(board, 0)) for board in (MIDGAME, ENDGAME)] == [(25, 48), (9, 33)]


@pytest.mark.parametrize("algo", ["voc", "bmps", "ppo"])
def test_a_training_run_goes_on_from_its_checkpoint(tmp_path, algo):
    report = train(shutil.copytree(PINNED / f"{algo}-run", tmp_path / "run"), resume=True, rounds=2)
    assert (report["settings"]["algo"], [point["round"] for point in report["curve"]]) == (algo, [1, 2])


@pytest.mark.filterwarnings("ignore:.*holds the results of dtsearch")
def test_a_saved_match_gives_its_report_again(tmp_path):
    out, report = shutil.copytree(PINNED / "match-run", tmp_path / "run"), pinned_report("match")
    match = Match(*report["players"], report["games"])
    with Runner(out=out, settings={"command": "match", **match.settings}) as runner:
        again = match.play(runner)
    for key, value in report.items():  # the same seconds show that no game was played again
        assert again[key] == pytest.approx(value), key


def test_an_evaluation_report_keeps_its_keys_and_their_types():
    then, now = pinned_report("evaluate"), json.loads(json.dumps(evaluate(["stop"], 4)))
    for old, new in ((then, now), (then["policies"][0], now["policies"][0])):
        assert {key: type(new.get(key)) for key in old} == {key: type(value) for key, value in old.items()}


def pinned_report(command):
    return json.loads((PINNED / f"{command}-1.json").read_text())
