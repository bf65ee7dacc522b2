import pytest

from othello import Board, InputError


def colour_at(image, square, offset=0.0):
    cell = image.width / 9
    red, green, _ = image.getpixel((round((square % 8 + 1 + offset) * cell), round((square // 8 + 1) * cell)))
    return "felt" if green > red + 50 else "mark" if red > green + 50 else "white" if red > 128 else "black"


def test_discs_legal_moves_and_the_last_move_are_on_their_squares():
    board = Board.from_transcript("f5 d6 c3")
    image = board.to_image(360, last_move=18)
    assert (image.size, image.mode) == ((360, 360), "RGB")
    for square, mark in enumerate(board.to_obf()[:64]):
        disc = {"X": "black", "O": "white", "-": "felt"}[mark]
        centre = "mark" if square == 18 else "white" if square in board.legal_moves() else disc
        assert (colour_at(image, square, 0.28), colour_at(image, square)) == (disc, centre)


def test_a_board_draws_itself_in_a_notebook():
    assert Board()._repr_png_().startswith(b"\x89PNG")


def test_an_absurd_size_is_refused():
    with pytest.raises(InputError, match="size"):
        Board().to_image(10**6)
