"""A board on one line as programs write it, and what follows it: the side to move, moves, or a score."""

import re
from typing import NamedTuple

from dtsearch_core.errors import NotationError, VariantError
from othello.bitboard import SQUARES
from othello.board import Board
from othello.move_text import SQUARE, parse_moves

MARK = "[-XO*._BW]"
RULE = re.compile(r"[-=_~+|:\s]+|([*.])\1*")  # a line that underlines or frames
SIDE = r"(?:black|white|[XO*BW])(?![\w*])"
_SIDE_PHRASE = re.compile(
    rf"(?P<first>{SIDE})(?:\s*\([XO*]\))?(?:'s|\s+is)?\s+(?:to\s+(?:move|play)|turn|move|moves|plays|must\s+pass)\b(?!\s*=)"
    rf"|\b(?:to[\s_]*(?:move|play)|turn|side|player|mover)\s*[:=]\s*(?P<last>{SIDE})",
    re.IGNORECASE,
)
_SQUARES = re.compile(
    rf"(?<![^\s,;:=|'\[(])(?:(?P<compact>{MARK}{{64}})|(?:{MARK}{{8}}[\s/|,]+){{7}}{MARK}{{8}})(?!{MARK}{{2}}(?<!bl))"
    rf"|^(?:{MARK}[\s,]+){{63}}{MARK}",
    re.IGNORECASE,
)
_FIRST_SIDE = re.compile(rf"[\s,;:|/']*({SIDE})(?:\s+to\s+(?:move|play)\b)?", re.IGNORECASE)
_GGS_SIZE = re.compile(rf"(?:BO)?\[\s*(\d+)\s+{MARK}{{4}}", re.IGNORECASE)
_FRAMED_TITLE = re.compile(r"([-=*_.])\1+[^-=*_]*[ac-np-vyz][^-=*_]*\1\1+", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?", re.IGNORECASE)
_MOVE_SCORE = re.compile(r"(?<!\w)(?:[a-h][1-8]|pa|ps|pass)\s*:", re.IGNORECASE)
_FIRST_MOVE = re.compile(
    r"(?:^|;)[\s,]*(?:(?:moves?|transcript)\s*[:=]?\s*)?"
    r"(?=(?:\d+[.)][.\s]*)?(?:(?:pass|pa|ps|--)[\s,]*)?(?:[a-h][1-8]|[a-z]\d+\s?[a-z]\d)|(?:pass|pa|ps|--)$)",
    re.IGNORECASE,
)
_REMARK_ON_A_MOVE = re.compile(r"[a-h][1-8]\s+(?!pass|pa\b|ps\b)(?:[a-z]{2}|[+-]?\d)\D*\d*\W*", re.IGNORECASE)
_MOVES_AFTER_WORDS = re.compile(r".*(?:[a-h][1-8]\W?){2}", re.IGNORECASE)
_TAGGED_MOVE = re.compile(r"\b[BW]\[[a-h][1-8]", re.IGNORECASE)
_EDGES = " \t,;|'])"
NO_SIDE = "the board does not say who moves: put X or O after its 64 squares"


class Written(NamedTuple):
    """What a line says.

    Attributes:
        start: the board that it sets up, or None for the usual start.
        moves: as written and not yet checked, or None for a position alone.
        score: Black's disc difference, if a result follows the moves.
        notes: what follows a position alone, such as OBF's scores.
    """

    start: Board | None
    moves: list[int] | None
    score: int | None = None
    notes: str = ""


class BoardLine(NamedTuple):
    """A line cut in four. `side` is empty if none follows the squares."""

    before: str
    squares: str
    side: str
    after: str

    @property
    def number(self) -> float | None:
        """The number, if the line holds just that after its squares."""
        alone = not self.before and not self.side and _NUMBER.fullmatch(self.after)
        return float(self.after.replace(",", ".")) if alone else None


def has_board(text: str) -> bool:
    """Whether a line is meant as a board, rightly written or not."""
    if find_board(text) or _GGS_SIZE.match(text):
        return True
    marks = "".join(text.partition(";")[0].split())
    mostly_marks = len(marks) >= 8 and len(re.findall(MARK, marks, re.IGNORECASE)) > 0.8 * len(marks)
    return mostly_marks and not _FRAMED_TITLE.fullmatch(text) and not text.startswith("{")  # JSON


def find_board(text: str) -> BoardLine | None:
    """The parts of a line whose 64 squares are run together, in eight rows, or all apart."""
    if len(text) < SQUARES or not (found := _SQUARES.search(text)) or text.startswith("{"):  # JSON
        return None
    before, after = text[: found.start()].strip(_EDGES), text[found.end() :]
    if RULE.fullmatch(found[0]) and not _FIRST_SIDE.match(after):
        return None
    squares = found["compact"] or re.sub(r"[\s/|,]", "", found[0])
    if side := _FIRST_SIDE.match(after):
        return BoardLine(before, squares, side[1], after[side.end() :].strip())
    return BoardLine(before, squares, side_in(before) or side_in(after), after.strip(_EDGES))


def side_in(text: str) -> str:
    """The side to move in a text such as `O`, `Black to move` or `Turn: white`, or "" if it names none."""
    if re.fullmatch(SIDE, text := text.strip(" \t;,.:()"), re.IGNORECASE):
        return text
    found = _SIDE_PHRASE.search(text)
    return found["first"] or found["last"] if found else ""


def is_black(side: str) -> bool:
    return side[0].upper() in "X*B"


def marks_show_the_mover(squares: str) -> bool:
    """Training sets write the mover as X and the other side as O. Other marks stand for colours."""
    return not re.search("[*BW]", squares, re.IGNORECASE)


def parse_board(text: str, line: BoardLine | None, number_is_score: bool) -> Written:
    """Read a line for which `has_board` holds, given what `find_board` makes of it."""
    if (size := _GGS_SIZE.match(text)) and size[1] != "8":
        raise VariantError(f"expected an 8 by 8 board, found board size {size[1][:8]}")
    if line is None:
        board = Board.from_obf(text[size.end(1) :].rstrip("]") if size else text)  # it words the error
        return _with_tail(board, "".join(text.partition(";")[1:]))
    if line.side:
        return _with_tail(Board.from_obf(f"{line.squares} {line.side}"), line.after)
    if line.number is None or not marks_show_the_mover(line.squares):
        raise NotationError(NO_SIDE + (f", got {line.after[:20]!r}" if line.after else ""))
    if not number_is_score:
        raise NotationError(f"{NO_SIDE}; {line.after} may be a side or a score")
    return Written(Board.from_obf(f"{line.squares} X"), None)


def _with_tail(board: Board, tail: str) -> Written:
    """What follows the side to move is either moves or notes."""
    after_semicolon, tail = tail.lstrip().startswith(";"), tail.strip(_EDGES)
    first = _FIRST_MOVE.search(tail)
    if _MOVE_SCORE.search(tail):
        if first and not _MOVE_SCORE.match(tail, first.end()) and len(SQUARE.findall(tail.partition(";")[0])) > 1:
            raise NotationError(f"expected moves or scores after the board, got both: {tail[:30]!r}")
    elif first and not _REMARK_ON_A_MOVE.fullmatch(tail, first.end()):
        return Written(board, *parse_moves(tail[first.end() :]))
    elif _TAGGED_MOVE.search(tail):
        raise NotationError(f"the board is followed by moves of GGF, but no '(;' starts a game: {tail[:20]!r}")
    elif _MOVES_AFTER_WORDS.match(tail) and not after_semicolon:
        raise NotationError(f"expected moves or a remark after the side to move, got {tail[:30]!r}")
    return Written(board, None, notes=tail)
