"""Go as text: points such as `D4`, and boards.

Columns are letters without I, and rows count from 1 at the bottom, as in GTP.
"""

import re

import numpy as np

from dtsearch_core.errors import NotationError
from dtsearch_env.games.go.rules import BLACK, EMPTY, WHITE

COLUMNS = "ABCDEFGHJKLMNOPQRST"
MARKS = {EMPTY: ".", BLACK: "X", WHITE: "O"}
_COLOURS = {".": EMPTY, "+": EMPTY, "-": EMPTY, "X": BLACK, "B": BLACK, "O": WHITE, "W": WHITE}
_SIDES = {"X": 0, "B": 0, "BLACK": 0, "O": 1, "W": 1, "WHITE": 1}
_POINT = re.compile("([A-Z])([0-9]{1,2})")


def point_name(move: int, size: int) -> str:
    return "pass" if move == size * size else f"{COLUMNS[move % size]}{move // size + 1}"


def parse_point(text: str, size: int) -> int:
    """A move's code. It need not be legal."""
    if (word := text.strip().upper()) == "PASS":
        return size * size
    found = _POINT.fullmatch(word)
    if not found or found[1] not in COLUMNS[:size] or not 1 <= int(found[2]) <= size:
        last = point_name(size * size - 1, size) + (" (no column is I)" if word.startswith("I") else "")
        raise NotationError(f"expected pass or a point from A1 to {last}, got {text[:20]!r}")
    return (int(found[2]) - 1) * size + COLUMNS.index(found[1])


def format_board(stones: np.ndarray, player: int) -> str:
    """The rows from the top with a slash between them, and then the side to move."""
    return f"{'/'.join(''.join(MARKS[colour] for colour in row) for row in stones[::-1].tolist())} {'XO'[player]}"


def parse_board(board: str, side: str, size: int) -> tuple[np.ndarray, int]:
    """The stones and the player, from the two words that `format_board` writes."""
    rows = board.upper().split("/")
    if len(rows) != size:
        raise NotationError(f"expected a board of {size} rows, got {len(rows)}")
    for number, row in enumerate(rows):
        if len(row) != size or not set(row) <= _COLOURS.keys():
            raise NotationError(f"row {size - number}: expected {size} of X, O and '.', got {row[:30]!r}")
    if side.upper() not in _SIDES:
        raise NotationError(f"expected X or O after the board, for the side to move, got {side[:20]!r}")
    return np.array([[_COLOURS[mark] for mark in row] for row in rows[::-1]], np.int8), _SIDES[side.upper()]


def score_text(lead: float) -> str:
    """Black's lead as GTP and SGF write it."""
    return f"{'B' if lead > 0 else 'W'}+{abs(lead):g}" if lead else "0"
