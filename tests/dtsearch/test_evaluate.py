import json
import os

import numpy as np
import pytest

from dtsearch.measure.evaluation import evaluate
from dtsearch.measure.tournament import Match
from dtsearch_env.games.othello.bank import Positions
from othello import Board, InputError, format_transcript
from othello.evaluator import Evaluator
from train.fitting.pipeline import FitSettings, bank_boards, fit_all


def test_mgss2_beats_stopping_and_alphabeta_by_paired_intervals():
    specs = ["mgss2", "stop", *(f"alphabeta:depth={depth}" for depth in range(2, 6))]
    reference, *others = evaluate(specs, episodes=2_000)["policies"]
    assert reference["return_ci"][0] > 0
    assert others[0]["return_ci"] == [0, 0]
    assert all(policy["vs_mgss2_ci"][1] < 0 for policy in others)


def test_intervals_are_over_positions_however_many_episodes():
    few = Positions.of(None, "train").take(np.arange(30))
    once, thrice = (evaluate(["alphabeta:depth=2"], episodes, positions=few) for episodes in (30, 90))
    assert thrice["positions"] == 30
    assert thrice["policies"][0]["regret_ci"] == pytest.approx(once["policies"][0]["regret_ci"])


def test_one_spec_needs_no_list():
    assert evaluate("mgss2", 20) == evaluate(iter(["mgss2"]), 20) == evaluate(["mgss2"], 20)
    with pytest.raises(InputError, match="a spec must be a string"):
        evaluate([None], 20)


def test_text_is_never_read_letter_by_letter():
    assert Positions.from_boards("f5d6").board(0) == Board.parse("f5d6")
    assert format_transcript("F5 D6") == "f5d6"
    assert Match("stop", "stop", 2, openings=["f5d6"]).openings == [Board.parse("f5d6")]
    with pytest.raises(InputError, match="a list of boards, got one str"):
        Match("stop", "stop", 2, openings="f5d6")


def test_a_policy_gets_the_slots_that_are_asked_for(tmp_path):
    (tmp_path / "last.py").write_text(
        "class Last:\n    def predict(self, obs, action_masks):\n        return {4: 0}[len(action_masks)], None\n"
    )
    mine, reference = evaluate([f"{tmp_path / 'last.py'}:Last", "mgss2"], 50, slots=3)["policies"]
    assert mine["return"] == 0
    assert reference == evaluate(["mgss2"], 50)["policies"][0]


def test_a_users_policy_in_workers_beside_their_own_train_and_agents(dtsearch, tmp_path):
    for name in ("train", "agents"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    (tmp_path / "mine.py").write_text(
        "class Lazy:\n    def predict(self, obs):\n        print('hi')\n        return 0, None\n"
    )
    options = ["evaluate", "mine:Lazy", "stop", "mgss2", "--episodes", 250, "--json"]
    report = json.loads(dtsearch(*options, "--jobs", 2, env=os.environ | {"PYTHONPATH": str(tmp_path)}).stdout)
    mine, stop, reference = report["policies"]
    assert mine | {"name": "stop"} == stop
    assert reference.items() >= evaluate(["mgss2"], 250)["policies"][0].items()  # the command has more keys


@pytest.mark.parametrize(("file", "episodes", "positions"), [("ffo/fforum-1-19.obf", 38, 19), ("xot/small.txt", 8, 8)])
def test_real_files_are_labelled_only_where_used(real_data, monkeypatch, tmp_path, file, episodes, positions):
    monkeypatch.setattr("dtsearch_env.games.othello.oracle.cache_folder", lambda: tmp_path)
    assert evaluate(["stop"], episodes, positions=real_data / file)["positions"] == positions
    assert len(list(tmp_path.glob("labels/*/*"))) == positions


@pytest.mark.parametrize(("arguments", "message"), [(["[red]x"], "'[red]x'"), (["--positions", "absent"], "absent")])
def test_bad_input_is_one_clear_line(dtsearch, arguments, message):
    assert message in dtsearch("evaluate", *arguments, status=1).stderr


def test_a_fit_repeats_from_its_seed_and_refuses_other_settings(tmp_path):
    settings = FitSettings(seed=1, games=1_000, calibration_games=50, positions=6)
    first, second = (fit_all(tmp_path / name, settings, 1) for name in "ab")
    assert [file.read_bytes() for file in first] == [file.read_bytes() for file in second]
    assert [len(Positions.of(first[2], split)) for split in ("train", "test")] == [4, 2]
    with pytest.raises(InputError, match="another folder"):
        fit_all(tmp_path / "a", FitSettings(2, 1_000, 50, 6), 1)


def test_the_shipped_bank_comes_from_the_default_seed():
    boards = bank_boards(Evaluator.shipped(), FitSettings(0, 3_000_000, 40_000, 30))
    assert boards[::3] == [Positions.of(None, "test").board(index) for index in range(10)]
