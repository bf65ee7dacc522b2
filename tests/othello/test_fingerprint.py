import dataclasses
import hashlib
import warnings

import numpy as np
import pytest

from agents import MGSS2, AlphaBeta
from dtsearch_env import Calibration, calibrate
from othello import InputError
from othello.evaluator import Evaluator
from othello.search.probcut import ProbCutModel

CORNERS = 0x8100000000000081


def discs(board):
    return (board.black.bit_count() - board.white.bit_count()) / 3


def with_corners(board):
    return discs(board) + (board.black & CORNERS).bit_count() / 4


def test_a_calibration_file_serves_its_own_function_alone(tmp_path):
    calibrate(discs, games=50).save(file := tmp_path / "discs.npz")
    with warnings.catch_warnings(action="error"):
        MGSS2(evaluator=lambda board: discs(board), calibration=file)
    for other in (with_corners, lambda board: -discs(board), None):
        with pytest.raises(InputError, match=r"found one of another \(function \w{8}\)"):
            MGSS2(evaluator=other, calibration=file)


def test_rounding_and_a_functions_own_noise_do_not_make_it_another():
    rng, fingerprint = np.random.default_rng(0), Evaluator.of(discs).fingerprint
    rounded = Evaluator.of(lambda board: discs(board) + 0.004)
    assert rounded.fingerprint != fingerprint
    assert rounded.matches(fingerprint)
    first, second = (Evaluator.of(lambda board: discs(board) + rng.normal(0, 0.5)) for _ in range(2))
    assert second.matches(first.fingerprint)
    assert not second.matches(Evaluator.of(lambda board: -discs(board)).fingerprint)
    assert not any(map(first.matches, [None, 3, "function:", "function:é", Evaluator.shipped().fingerprint]))


def test_the_boards_never_change_as_stored_fingerprints_depend_on_them():
    boards = []
    assert Evaluator.of(lambda board: boards.append(board) or 0).fingerprint
    assert all(board.black_to_move and not board.must_pass() and not board.is_over() for board in boards)
    digest = hashlib.sha256(repr([(board.black, board.white) for board in boards]).encode()).hexdigest()[:16]
    assert (len(boards), digest) == (120, "cfed419e7f2339f0")


def test_files_from_before_functions_had_fingerprints_open_with_a_warning(tmp_path):
    dataclasses.replace(Calibration.shipped(), evaluator_fingerprint=None).save(tmp_path / "q.npz")
    ProbCutModel(ProbCutModel.shipped().lines, None).save(tmp_path / "probcut.npz")
    with pytest.warns(UserWarning, match="does not say which function"):
        MGSS2(evaluator=discs, calibration=tmp_path / "q.npz")
    with pytest.warns(UserWarning, match="do not say which function"):
        AlphaBeta(evaluator=discs, nodes=100, model=tmp_path / "probcut.npz")
    with pytest.raises(InputError, match=r"found one of another \(a function\)"):
        MGSS2(calibration=tmp_path / "q.npz")


def test_probcuts_regressions_know_their_function(tmp_path):
    ProbCutModel(ProbCutModel.shipped().lines, Evaluator.of(discs).fingerprint).save(file := tmp_path / "probcut.npz")
    with warnings.catch_warnings(action="error"):
        AlphaBeta(evaluator=discs, nodes=100, model=file)
    with pytest.warns(UserWarning, match="fitted for another evaluator"):
        AlphaBeta(evaluator=with_corners, nodes=100, model=file)
