"""Fitting the deep oracle's network, and `dtsearch fit --deep-oracle`."""

import numpy as np
import pytest

from dtsearch_core.errors import InputError
from dtsearch_core.storage import StoredArrays
from dtsearch_env.positions.bank import Positions
from othello import Board, solve
from othello.bitboard import Bits, legal_moves
from othello.oracle import Network, Oracle
from othello.oracle.network import evaluate
from train.commands.fit import fit
from train.fitting.oracle import training
from train.fitting.oracle.games import play_lessons


def test_late_lessons_are_exact():
    lessons = play_lessons(Network.shipped(), 10, 2, Bits(1))
    late = lessons[np.bitwise_count(lessons["mover"] | lessons["other"]) >= 55]
    assert len(late) > 30
    for mover, other, target in late:
        assert target == 128 * solve(Board.from_bits(mover, other)).score


def test_a_stopped_fit_goes_on_to_the_same_weights(tmp_path, monkeypatch):
    monkeypatch.setattr(training, "GAMES_A_ROUND", 50)
    monkeypatch.setattr(training, "ROUNDS_A_CHECKPOINT", 2)
    checkpoint = tmp_path / "checkpoint.npz"
    whole = training.fit_network(150, 7, checkpoint)  # which leaves the checkpoint of its first 100 games
    rounds = []
    monkeypatch.setattr(training, "play_lessons", lambda *given: rounds.append(given) or play_lessons(*given))
    assert training.fit_network(150, 7, checkpoint).fingerprint == whole.fingerprint
    assert len(rounds) == 1
    with pytest.raises(InputError, match="choose another folder"):
        training.fit_network(150, 8, checkpoint)


def test_a_tiny_fit_learns_and_labels(tmp_path):
    fit(tmp_path, deep_oracle=True, oracle_games=2_000, bank_size=5)
    oracle, bank_file = Oracle(Network.load(tmp_path / "oracle.npz")), tmp_path / "deep-bank.npz"
    assert StoredArrays(bank_file, "bank", 1).about == {"oracle": "deep", "fingerprint": oracle.fingerprint}
    for split, count in (("test", 2), ("train", 3)):
        bank, board = Positions.of(bank_file, split), Positions.of(None, split).board(count - 1)
        assert (len(bank), bank.board(count - 1)) == (count, board)
        assert {move: bank.values(count - 1)[move] for move in board.legal_moves()} == oracle.move_values(board)

    solved = Positions.of(None, "train", empties=range(6, 9)).take(np.arange(300))
    boards = map(solved.board, range(300))
    values = [evaluate(oracle.network.weights, *board.bits, Bits(legal_moves(*board.bits))) for board in boards]
    assert np.corrcoef(values, solved.labels.max(axis=1))[0, 1] > 0.7

    before = bank_file.read_bytes()
    fit(tmp_path, deep_oracle=True, oracle_games=2_000, bank_size=5)
    assert bank_file.read_bytes() == before
    with pytest.raises(InputError, match="choose another folder"):
        fit(tmp_path, deep_oracle=True, oracle_games=3_000, bank_size=5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"deep_oracle": True, "games": 100}, "takes only"),
        ({"deep_oracle": True, "bank_size": 60_001}, "bank size"),
        ({"deep_oracle": True, "oracle_games": 0}, "games must be"),
        ({"oracle_games": 100}, "needs --deep-oracle"),
    ],
)
def test_bad_options_are_refused(tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        fit(tmp_path, **options)
