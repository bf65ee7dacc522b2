"""The board as text, for a terminal, and as a drawing. `stones` is by row from the bottom, and by column."""

import itertools
from typing import Any

import numpy as np

from dtsearch_env.games.drawing import Drawing
from dtsearch_env.games.go.notation import COLUMNS, MARKS
from dtsearch_env.games.go.rules import BLACK, EMPTY, WHITE

_WOOD, _INK = "#efe0b9", "#6b5630"
_FILLS = {BLACK: "#17191c", WHITE: "#ffffff"}
_STYLES = {EMPTY: "orange4", BLACK: "bold grey0", WHITE: "bold grey100"}
_BORDER = 1.2  # from the drawing's edge to the first line


def as_text(stones: np.ndarray) -> str:
    rows = [f"{number:>2} {' '.join(map(MARKS.__getitem__, row))}" for number, row in enumerate(stones.tolist(), 1)]
    return "\n".join([f"   {' '.join(COLUMNS[: len(stones)])}", *reversed(rows)])


def for_terminal(stones: np.ndarray, last_move: int | None, caption: str) -> Any:
    """A `rich.text.Text` that reads the same without colour. Brackets mark the last move."""
    from rich.text import Text  # slow to import

    size = len(stones)
    text = Text(f"\n    {'  '.join(COLUMNS[:size])}\n")
    for row in reversed(range(size)):
        text.append(f"{row + 1:>2} ")
        for column, colour in enumerate(stones[row].tolist()):
            cell = f"[{MARKS[colour]}]" if row * size + column == last_move else f" {MARKS[colour]} "
            text.append(cell, f"{_STYLES[colour]} on dark_goldenrod")
        text.append("\n")
    return text.append(f"    {caption}\n")


def as_drawing(stones: np.ndarray, moves: list[int]) -> Drawing:
    """A pass has its spot below the board."""
    size = len(stones)
    far = _BORDER + size - 1
    drawing = Drawing(far + 0.7, far + 1.5, _WOOD)
    for line in range(size):
        drawing.line((_BORDER, _BORDER + line), (far, _BORDER + line), _INK)
        drawing.line((_BORDER + line, _BORDER), (_BORDER + line, far), _INK)
        drawing.text(_BORDER + line, 0.4, COLUMNS[line], _INK)
        drawing.text(0.38, far - line, line + 1, _INK)
    for across, up in _star_points(size):
        drawing.disc(_BORDER + across, far - up, 0.1, _INK)
    drawing.text(far - 1.1, far + 0.95, "pass", _INK)
    for row, column in np.argwhere(stones).tolist():
        drawing.disc(_BORDER + column, far - row, 0.46, _FILLS[stones[row, column]], _FILLS[BLACK])
    for move in moves:
        drawing.spot(move, *((far, far + 0.95) if move == size**2 else (_BORDER + move % size, far - move // size)))
    return drawing


def _star_points(size: int) -> list[tuple[int, int]]:
    edge, middle = 3 if size > 11 else 2, [size // 2] * (size % 2)
    lines = [edge, size - 1 - edge] + middle * (size > 13) if size > 7 else []
    return sorted({*itertools.product(lines, lines), *zip(middle, middle, strict=True)})
