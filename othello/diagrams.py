"""A board drawn over eight lines, as programs print it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from dtsearch_core.errors import NotationError
from othello.board import Board
from othello.board_text import MARK, side_in

_SYMBOLS = str.maketrans("●⚫○◯⚪·□🟩", "XXOOO---", "\ufe0e\ufe0f")
_BLANK_CELL = re.compile(r"(?<=\|) +(?=\|)")
_ROW = re.compile(
    rf"[|\s]*(?P<rank>[1-8])?(?P<marks>(?:[|\s\[\](),]*+{MARK}){{8}})[|\])]*(?:\s*(?P=rank))?(?:$|[\s|;]+(?P<beside>.*))",
    re.IGNORECASE,
)
_MORE_MARKS = re.compile(rf"{MARK}(?:\s*{MARK})+(?!\w)|[-._]", re.IGNORECASE)
_FILES = "abcdefgh"
_LONGEST_ROW = 200


class Row(NamedTuple):
    """`rank` is its number, or 0 if it has none. `beside` is the text to its right."""

    rank: int
    marks: str
    beside: str

    @property
    def may_be_rule(self) -> bool:
        """Whether it could as well underline or frame a title."""
        return not self.rank and self.marks in ("-" * 8, "_" * 8, "." * 8, "*" * 8)


def find_row(text: str) -> Row | None:
    found = len(text) <= _LONGEST_ROW and _ROW.fullmatch(_BLANK_CELL.sub("-", text.translate(_SYMBOLS)))
    if not found or _MORE_MARKS.match(found["beside"] or ""):
        return None
    row = Row(int(found["rank"] or 0), re.sub(r"[|\s\[\](),]", "", found["marks"]).upper(), found["beside"] or "")
    return None if row.may_be_rule and row.beside and not side_in(row.beside) else row


def find_files(text: str) -> str:
    """The letters of a line that heads the columns, or "" for any other."""
    letters = re.match(r"[|\s]*((?:[a-h][|\s,]*){7}[a-h])\b", text.lower())
    files = re.sub("[^a-h]", "", letters[1]) if letters else ""
    return files if files in (_FILES, _FILES[::-1]) else ""


def parse_diagram(rows: Sequence[Row], files: str, side: str) -> Board:
    """Rows and columns go where their numbers and letters say. Without those, a1 is at the top left."""
    ranks = [row.rank for row in rows]
    if len(rows) != 8 or (any(ranks) and sorted(ranks) != list(range(1, 9))):
        found = f"rows {', '.join(map(str, ranks))}" if any(ranks) else str(len(rows))
        raise NotationError(f"expected a board of 8 rows, found {found}")
    if not side:
        raise NotationError("the board does not say who moves: put 'Black to move' or 'White to move' under it")
    step = -1 if files.startswith("h") else 1
    marks = "".join(row.marks[::step] for row in sorted(rows, key=lambda row: row.rank))
    if "*" not in marks or not re.search("[XB]", marks):
        return Board.from_obf(f"{marks} {side}")
    board = Board.from_obf(f"{marks.replace('*', '-')} {side}")
    if board.legal_moves() != [square for square, mark in enumerate(marks) if mark == "*"]:
        raise NotationError(f"with X for Black, * should mark the legal moves of {board.turn}, but does not")
    return board
