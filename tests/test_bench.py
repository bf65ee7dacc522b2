"""What `make bench` compares and how it reports. No speed is tested."""

import importlib
import sys

import numpy as np
import pytest

from tests.conftest import PROJECT


@pytest.fixture
def speed(monkeypatch):
    monkeypatch.syspath_prepend(PROJECT / "benchmarks")
    module = importlib.import_module("speed")
    monkeypatch.setattr(module, "ROUND_SECONDS", 0)
    for name, value in {"STEPS": 200, "BATCH": 4, "POSITIONS": 2}.items():
        monkeypatch.setattr(module.work, name, value)
    return module


def test_a_random_action_is_uniform_among_the_legal_ones(speed):
    actions = speed.work.random_legal(np.tile([0, 1, 0, 1, 1], (3_000, 1)), np.random.default_rng(0))
    assert np.bincount(actions) == pytest.approx([0, 1_000, 0, 1_000, 1_000], rel=0.1)


@pytest.mark.parametrize("row", ["othello", "meta", "meta-mgss2", "meta-vector", "meta-vector-mgss2", "mgss2"])
def test_both_sides_replay_what_was_recorded(speed, row):
    assert len(speed.ROWS[row].measure(2)[-1]) == 2


def test_steps_that_only_reset_are_not_counted(speed):
    assert speed.work.vector_steps("Othello-v0", opponent=None)() == 4 * (speed.work.BATCH_STEPS - 2)


@pytest.mark.parametrize(("at_most", "words"), [(False, "0.250 at least 3 MISSED"), (True, "4.00 at most 3 MISSED")])
def test_a_ratio_stands_beside_its_target(speed, monkeypatch, capsys, at_most, words):
    monkeypatch.setattr(speed, "interleave", lambda sides, rounds: [[1e3], [4e3]])
    monkeypatch.setitem(speed.ROWS, "toy", speed.Race("a toy", list, list, speed.Target(3, at_most)))
    speed.report(["toy"], 1)
    assert f"toy 1.00k 4.00k {words}" in " ".join(capsys.readouterr().out.split())


def test_a_missing_peer_is_said(speed, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "pyspiel", None)
    speed.report(["othello"], 1)
    assert "pyspiel is not installed at least 1.5 NOT MEASURED" in " ".join(capsys.readouterr().out.split())
