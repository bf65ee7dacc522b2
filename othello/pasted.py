"""Lines of boards and moves, typed or pasted, gathered into entries: one game or position each."""

import contextlib
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from dtsearch_core.errors import InputError, NotationError
from dtsearch_core.text import COMMENT_LINE, Lines, check_length, lines_of, preview
from othello.board import Board
from othello.board_text import MARK, RULE, BoardLine, Written, find_board, has_board, is_black, parse_board, side_in
from othello.diagrams import Row, find_files, find_row, parse_diagram
from othello.move_text import SQUARE, has_moves, parse_moves
from othello.notation import parse_transcript

_MOST_CAPTIONS = 20  # under one record and over the next
_MOST_CHARACTERS_READ = 1000
_COMMENT = re.compile(r"[#%]|//")
_NUMBERED = re.compile(r"(?<!\S)#(?=\d)")
_MOVE_NUMBER = re.compile(r"(?<!\w)(\d{1,3})[.)]")
_MOVES_LABEL = re.compile(r"(?:\w+ )?(?:moves|transcript|move list|sequence)\s*[:=]", re.IGNORECASE)
_WORD = re.compile(r"\b(?!pass)[^\W\d]{3}", re.IGNORECASE)
_CUT_SCORE = re.compile(r";\s+([a-h][1-8])$", re.IGNORECASE)
_WRAPPED_BOARD = re.compile(rf"\s*{MARK}{{2}}(?:\s*{MARK}){{63}}\s*;?\s*", re.IGNORECASE)
_SIDE_CODES = ({0, 1}, {1, 2}, {-1, 1})


def content(line: str) -> str:
    """A line without its comment, or the quotes and empty cells that a spreadsheet adds."""
    if COMMENT_LINE.match(line):
        return ""
    text = _COMMENT.split(line, maxsplit=1)[0]
    if _NUMBERED.match(line, len(text)) and not is_record(text.strip()):  # as in "Game #3: f5d6"
        text = _COMMENT.split(_NUMBERED.sub("", line), maxsplit=1)[0]
    return text.replace('"', " ").replace("\u2212", "-").strip().strip(",\t ")


def is_record(text: str) -> bool:
    """Whether a line's content is meant as a position, a row of one, or a game, and is no title."""
    text = text[:_MOST_CHARACTERS_READ]
    if row := find_row(text):
        return not row.may_be_rule
    return not RULE.fullmatch(text) and (has_board(text) or has_moves(text))


@dataclass
class Entry:
    """The lines of one game or position. It has a board on one line, or rows, or neither; and perhaps moves."""

    line: int
    text: str = ""
    board: BoardLine | None = None
    rows: list[Row] = field(default_factory=list)
    files: str = ""
    sides: list[str] = field(default_factory=list)
    moves: list[str] = field(default_factory=list)
    number_is_score: bool = False
    fault: str = ""

    @property
    def sets_up(self) -> bool:
        return bool(self.text or self.rows)

    def read(self) -> Written:
        if self.fault:
            raise NotationError(self.fault)
        written = self._read_board() if self.sets_up else Written(None, None)
        if not self.moves:
            return written
        text = " ".join(self.moves)
        moves, score = parse_moves(text)
        if not moves:
            raise NotationError(f"expected a transcript or an OBF position, got {text[:20]!r}")
        return Written(written.start, (written.moves or []) + moves, score)

    def _read_board(self) -> Written:
        sides = [self.board.side, *self.sides] if self.board and self.board.side else self.sides
        if len(set(map(is_black, sides))) > 1:
            raise NotationError("both Black and White are said to move")
        side = sides[0] if sides else ""
        if self.rows:
            return Written(parse_diagram(self.rows, self.files, side), None)
        return parse_board(self.text, self.board and self.board._replace(side=side), self.number_is_score)

    def goes_on_with(self, text: str) -> bool:
        """Whether a line of moves belongs here: its numbers carry on, or it can be played from this board alone."""
        if self.board and not self.moves and _continues(self.board.after, text):
            return True
        if self.moves:
            return _continues(self.moves[-1], text)
        with contextlib.suppress(InputError):
            start, played, *_ = self.read()
            moves = parse_moves(text)[0]
            if start and played is None and moves and start.replay(moves):
                return bool(self.rows or self.sides or _MOVES_LABEL.match(text)) or not _is_opening(moves)
        return False


def _is_opening(moves: list[int]) -> bool:
    with contextlib.suppress(InputError):
        return bool(Board().replay(moves))
    return False


def _continues(previous: str, text: str) -> bool:
    """Whether a line carries on the move numbers of the one before. A numbered list of whole games does not."""
    if not (opening := _MOVE_NUMBER.match(text)) or not (numbers := _MOVE_NUMBER.findall(previous)):
        return False
    is_named = _WORD.search(f"{previous} {text}")
    few_squares = len(SQUARE.findall(previous)) <= 2 * len(numbers)
    return int(opening[1]) == int(numbers[-1]) + 1 and few_squares and not is_named


def entries(lines: Lines, is_pasted: bool = False) -> Iterator[Entry]:
    """Each game or position. A line that is neither is an entry too, and fails to read, unless it is a caption.

    Captions are the lines over the first entry, and those around one that was evidently pasted from a program.
    """
    head, lines = preview(lines)
    numbers = {board.number for _, line in head if (board := find_board(content(line)))} - {None}
    gatherer = _Gatherer(is_pasted, not (numbers - {0} and any(numbers <= codes for codes in _SIDE_CODES)))
    for number, line in lines:
        check_length(len(line), number)
        if text := content(line):
            gatherer.add(number, text, is_whole=line.endswith("\n"))
            while len(gatherer.entries) > 1:
                yield gatherer.entries.pop(0)
    gatherer.end()
    yield from gatherer.entries


class _Gatherer:
    """Takes lines one at a time. Only the last of its `entries` can still grow."""

    def __init__(self, is_pasted: bool, number_is_score: bool) -> None:
        self.entries: list[Entry] = []
        self._is_pasted, self._number_is_score = is_pasted, number_is_score
        self._rows: list[tuple[int, str, Row]] = []
        self._files = self._next_side = ""
        self._sides_lead = False  # whether the side to move stands over each board, and not under it
        self._led = 0  # how many boards took their side from there
        self._captions = self._length = 0
        self._titles: set[str] = set()

    def add(self, number: int, text: str, is_whole: bool) -> None:
        if board := find_board(text):
            self._end_rows()
            self._add_board(number, text, board, is_whole)
        elif row := find_row(text):
            if len(self._rows) == 8 and (self._rows[0][2].rank or self._rows[-1][2].beside):
                self._end_rows()
            self._rows.append((number, text, row))
            check_length(8 * len(self._rows), self._rows[0][0])
        elif not (self._rows and RULE.fullmatch(text)):
            self._end_rows()
            self._add_other(number, text)

    def end(self) -> None:
        self._end_rows()
        if self._next_side and self._led:  # then the first may have been a title, and each side the last board's
            self.entries[-1].sides.append(self._next_side)
            if self._led > 1:
                self.entries[-1].fault = "the side to move stands both over the first board and under the last"

    def _end_rows(self) -> None:
        found, self._rows = self._rows, []
        if any(row.rank for *_, row in found):  # then a row with no number is a rule
            found = [(number, text, row) for number, text, row in found if not row.may_be_rule]
        if len(found) < 8 and all(row.may_be_rule for *_, row in found):
            for number, text, _ in found:
                self._add_other(number, text)
            return
        rows = [row for *_, row in found]
        sides = [side for row in rows if (side := side_in(row.beside))]
        self._begin(Entry(found[0][0], rows=rows, files=self._files, sides=sides), is_pasted=True)

    def _add_board(self, number: int, text: str, board: BoardLine | None, is_whole: bool) -> None:
        entry = Entry(number, text, board, number_is_score=self._number_is_score)
        if not is_whole and (cut := _CUT_SCORE.search(text)):
            entry.fault = f"expected a move and its score, such as G8:+18, got {cut[1]!r} at the end of the file"
        self._begin(entry, is_pasted=text.endswith("]"))

    def _add_other(self, number: int, text: str) -> None:
        last = self.entries[-1] if self.entries else None
        if has_moves(text[:_MOST_CHARACTERS_READ]):
            self._add_moves(number, text, last)
        elif side := side_in(text[:_MOST_CHARACTERS_READ]):
            self._add_side(number, text, side, last)
        elif has_board(text) and not RULE.fullmatch(text):
            self._add_board(number, text, None, is_whole=True)
        elif files := find_files(text):
            self._files = files
        elif self._is_caption(text):
            pass
        elif has_board(text):
            self._add_board(number, text, None, is_whole=True)
        else:
            self._add_moves(number, text, last)

    def _add_moves(self, number: int, text: str, last: Entry | None) -> None:
        if last and last.goes_on_with(text):
            last.moves.append(text)
            self._captions = _MOST_CAPTIONS if _MOVES_LABEL.match(text) else self._captions
            self._length += len(text)
            check_length(self._length, last.line)
        else:
            self._begin(Entry(number, moves=[text]), is_pasted=bool(_MOVES_LABEL.match(text)))

    def _add_side(self, number: int, text: str, side: str, last: Entry | None) -> None:
        self._sides_lead |= last is None
        if self._sides_lead:
            self._next_side = side
        elif last and last.sets_up and not last.moves:
            last.sides.append(side)
            self._captions = _MOST_CAPTIONS
        elif not self._is_caption(text):
            self._begin(Entry(number, moves=[text]), is_pasted=False)

    def _is_caption(self, text: str) -> bool:
        title = re.sub(r"\d+", "", text.lower())
        if not self.entries:
            self._titles.add(title)
            self._is_pasted |= bool(_MOVES_LABEL.fullmatch(text))
            return True
        self._captions -= 1
        counts_named_moves = text.isdigit() and _WORD.search(" ".join(self.entries[-1].moves))
        is_heading = title in self._titles and not RULE.fullmatch(text)
        return self._captions >= 0 or is_heading or bool(counts_named_moves)

    def _begin(self, entry: Entry, is_pasted: bool) -> None:
        if entry.sets_up and self._next_side and not (entry.sides or (entry.board and entry.board.side)):
            entry.sides.append(self._next_side)
            self._led += 1
        self._captions = _MOST_CAPTIONS if is_pasted or self._is_pasted or entry.sides else 0
        self._next_side, self._length = "", 0
        self.entries.append(entry)


def read_pasted(text: str) -> Written:
    """The one game or position in a text. An empty text is the usual start."""
    try:
        return Written(None, parse_transcript(text))
    except NotationError as error:
        not_moves = error
    if _WRAPPED_BOARD.fullmatch(text):
        return Written(Board.from_obf(text), None)
    found = list(itertools.islice(entries(lines_of(text), is_pasted=True), 2))
    if not found:
        raise not_moves
    first, *others = [entry.read() for entry in found]
    if not others:
        return first
    if first.start and first.moves is None and not others[0].start:
        return others[0]._replace(start=first.start)
    raise NotationError(f"expected one game or position, found another on line {found[1].line}")
