import numpy as np
from hypothesis import given

from othello.bitboard import Bits, canonical, legal_moves, neighbours, transform
from tests.othello.samples import any_boards


def grid(bits):
    return np.array([int(bits) >> square & 1 for square in range(64)]).reshape(8, 8)


def images(board):
    return [tuple(Bits(transform(bits, symmetry)) for bits in board.bits) for symmetry in range(8)]


@given(any_boards)
def test_symmetries_mirror_and_transpose_the_grid(board):
    for symmetry, (mover, other) in enumerate(images(board)):
        expected = grid(board.bits[0])[:: -1 if symmetry & 2 else 1, :: -1 if symmetry & 1 else 1]
        assert np.array_equal(grid(mover), expected.T if symmetry & 4 else expected)
        assert legal_moves(mover, other) == transform(Bits(legal_moves(*board.bits)), symmetry)


@given(any_boards)
def test_every_image_has_the_least_as_its_canonical_form(board):
    assert {canonical(*image) for image in images(board)} == {min(images(board))}


def test_neighbours_stop_at_the_rim():
    for square in range(64):
        rank, file = np.indices((8, 8))
        touching = (abs(rank - square // 8) <= 1) & (abs(file - square % 8) <= 1)
        assert np.array_equal(grid(neighbours(Bits(1 << square))), touching)
