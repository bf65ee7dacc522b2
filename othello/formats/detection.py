"""Telling a file's format from its content."""

import re

from dtsearch_core import sgf as sgf_syntax
from dtsearch_core.errors import NotationError
from dtsearch_core.sources import Source
from dtsearch_core.text import COMMENT_LINE, Lines, check_length, encoding_of, preview, read_lines
from othello import pasted
from othello.board_text import find_board
from othello.formats import ggf, lines, pgn, sgf, table, wthor
from othello.formats.columns import find_columns
from othello.formats.game import Unread

MAX_TITLE_LINES = 10
EXPECTED = "expected WTHOR, PGN, GGF, SGF, OBF, CSV or transcripts"
_HEAD_BYTES = 4096
_SGF_OPENING = re.compile(r"\s*\(\s*(?:$|;\s*(?:[A-Za-z]+\s*\[|;|$))")
_GGF_END = re.compile(r"\][BW]\[[^][]*\];\)", re.IGNORECASE)  # of a first game that has lost its start
_PLAIN_RECORD = re.compile(
    r'\s*(?:(?:[a-h][1-8] ?){8}|\(;\s*(?:GM|FF)\[|\[Event ")|(?:.*[,;:\t] ?)?(?:[a-h][1-8]){20}', re.IGNORECASE
)


class ForeignFileError(NotationError):
    """A file in none of our formats."""


class LateRecordError(ForeignFileError):
    """A file that has games or positions, under more text than a title."""


def split(source: Source) -> Unread:
    head = source.stream.peek(_HEAD_BYTES)[:_HEAD_BYTES]
    if wthor.is_wthor(head):
        if wthor.is_name_file(head):
            raise ForeignFileError("this is a WTHOR file of names; give the .wtb file that lies beside it")
        return wthor.split(source)
    if (encoding := encoding_of(head)) is None:
        raise ForeignFileError(f"{EXPECTED}, found a binary file of another kind")
    return split_text(read_lines(source.stream, encoding, sgf_syntax.declared_encoding(head)))


def split_text(text: Lines) -> Unread:
    """The first line that is no comment or title tells the format."""
    head, text = preview(_from_first_word(text))
    titles = []
    for place, (number, line) in enumerate(head):
        if not line.strip() or COMMENT_LINE.match(line):
            continue
        rest = (entry for entry in text if entry[0] >= number)
        if pgn.OPENING.match(line):
            return pgn.split(rest)
        if _opens_a_tree(line):
            return (sgf if sgf.is_sgf("".join(line for _, line in head[place:])) else ggf).split(rest)
        if pasted.is_record(pasted.content(line)):
            columns = find_columns(head, place)
            return table.split(text, columns) if columns else lines.split(text)
        if any(map(str.isalnum, line)):
            titles.append(f"{line.strip()[:40]!r} on line {number}")
        if len(titles) > MAX_TITLE_LINES:
            break
    if columns := find_columns(head, min(len(head), 2 * MAX_TITLE_LINES)):
        return table.split(text, columns)
    for number, line in head:
        if _PLAIN_RECORD.match(line[:1000]) or ((board := find_board(line[:1000].strip())) and not board.before):
            raise LateRecordError(f"line {number}: at most {MAX_TITLE_LINES} title lines may come before a record")
    raise ForeignFileError(f"{EXPECTED}, found {titles[0] if titles else 'no game or position'}")


def has_tags(text: str) -> bool:
    """Whether a text holds PGN, GGF or SGF."""
    return any(pgn.OPENING.match(line) or _opens_a_tree(line) for line in text.splitlines())


def _opens_a_tree(line: str) -> bool:
    return bool(ggf.OPENING.search(line) or _SGF_OPENING.match(line) or _GGF_END.search(line))


def _from_first_word(text: Lines) -> Lines:
    """Comments and blank lines may be many, and are dropped as far as the first record could start."""
    for number, line in text:
        if line.strip() and not re.match(r"\s*(?:#(?![,;\t|])|%|//|;\s)", line):
            yield number, line
            break
        check_length(len(line), number)
    yield from text
