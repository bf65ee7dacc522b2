"""The deep oracle's shipped labels."""

import numpy as np
import pytest

from dtsearch_core.storage import StoredArrays
from dtsearch_env.games.othello.bank import DEEP_FILE, Positions
from othello.oracle import deep_fingerprint, deep_move_values


def test_the_labels_name_this_oracle():
    assert StoredArrays(DEEP_FILE, "bank", 1).about == {"oracle": "deep", "fingerprint": deep_fingerprint()}


@pytest.mark.parametrize(("split", "count"), [("test", 20_000), ("train", 14_000)])
def test_the_banks_positions_have_the_oracles_values(split, count):
    deep, plain = Positions.of(DEEP_FILE, split), Positions.of(None, split).take(np.arange(count))
    assert np.array_equal(deep.boards, plain.boards)
    solved = np.bitwise_count(plain.boards["mover"] | plain.boards["other"]) >= 52  # by both oracles
    assert np.array_equal(deep.labels[solved], plain.labels[solved])
    for index in np.linspace(0, count - 1, 8, dtype=int):
        board = deep.board(index)
        assert {move: deep.values(index)[move] for move in board.legal_moves()} == deep_move_values(board)
