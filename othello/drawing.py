"""A board as a picture."""

from PIL import Image, ImageDraw, ImageFont

from dtsearch_core.errors import check_integer
from othello.bitboard import PASS, SQUARES
from othello.board import Board

_FELT, _FRAME, _GRID = "#2e8b57", "#26323a", "#1b5e3a"
_BLACK, _WHITE, _HIGHLIGHT = "#15181b", "#f5f5f0", "#e4572e"
_OVERSAMPLING = 2  # Pillow draws circles with hard edges


def draw_board(board: Board, size: int = 360, last_move: int | None = None) -> Image.Image:
    """A square picture with coordinates, a dot on each legal move, and a mark on `last_move`."""
    side = check_integer("size", size, 64, 4096) * _OVERSAMPLING
    cell = side / 9
    image = Image.new("RGB", (side, side), _FRAME)
    pen = ImageDraw.Draw(image)
    font = ImageFont.load_default(cell * 0.34)
    for line in range(8):
        pen.text(((line + 1) * cell, cell / 4), "abcdefgh"[line], _WHITE, font, anchor="mm")
        pen.text((cell / 4, (line + 1) * cell), str(line + 1), _WHITE, font, anchor="mm")
    moves = board.legal_moves()
    for square in range(SQUARES):
        x, y = (square % 8 + 1) * cell, (square // 8 + 1) * cell
        pen.rectangle((x - cell / 2, y - cell / 2, x + cell / 2, y + cell / 2), _FELT, _GRID, _OVERSAMPLING)
        if (board.black | board.white) >> square & 1:
            pen.circle((x, y), cell * 0.41, _BLACK if board.black >> square & 1 else _WHITE)
        elif square in moves:
            pen.circle((x, y), cell * 0.09, _BLACK if board.black_to_move else _WHITE)
        if square == last_move != PASS:
            pen.circle((x, y), cell * 0.13, _HIGHLIGHT)
    return image.reduce(_OVERSAMPLING)
