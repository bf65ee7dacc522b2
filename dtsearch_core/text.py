"""Text as people save it, in any common encoding and with any line ends, as numbered lines."""

import codecs
import contextlib
import io
import itertools
import re
from collections.abc import Iterator
from typing import BinaryIO

from dtsearch_core.errors import NotationError

MAX_RECORD_LENGTH = 1_000_000  # characters in one game or position, with its comments
COMMENT_LINE = re.compile(r"\s*(?:[#%]|//|```|;(?!\)))")

Lines = Iterator[tuple[int, str]]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_TELLING_BYTES = 16
_PREVIEW_LINES, _PREVIEW_LENGTH = 200, 200_000
_UNDECODED = re.compile("[\udc80-\udcff]")
_DECODED = re.compile("[^\x00-\x7f\udc80-\udcff]")
# Byte-order marks, zero-width spaces, DOS's end of file, and a terminal's colours.
_INVISIBLE = re.compile("[\ufeff\u200b\x1a]|\x1b\\[[0-9;]*m")


def encoding_of(head: bytes) -> str | None:
    """The encoding of a file that starts with `head`, or None if it is not text."""
    head = head[:_TELLING_BYTES]
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if b"\0" not in head:
        return "utf-8"
    if all(head[0::2]) and not head[1]:
        return "utf-16-le"
    return "utf-16-be" if all(head[1::2]) and not head[0] else None


def read_lines(file: BinaryIO, encoding: str, declared: str | None = None) -> Lines:
    """Each line with its number. One that is over the record limit comes in pieces that share a number.

    In a file taken for UTF-8, a line that is not valid is read in the encoding that it has `declared`, or as Latin-1.
    """
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    number = 1
    with io.TextIOWrapper(file, encoding, errors) as text:
        while line := text.readline(MAX_RECORD_LENGTH + 1):
            if _UNDECODED.search(line):
                line = _mend(line, declared)
            yield number, line if len(line) > MAX_RECORD_LENGTH else _INVISIBLE.sub("", line)
            number += line.endswith("\n")


def _mend(line: str, declared: str | None) -> str:
    """A line that is not valid UTF-8. One that mostly is has only a stray byte, which must not spoil the rest."""
    if declared:
        with contextlib.suppress(UnicodeError):
            return line.encode(errors="surrogateescape").decode(declared)
    if len(_DECODED.findall(line)) >= len(_UNDECODED.findall(line)):
        return _UNDECODED.sub(lambda byte: decode_legacy(byte[0].encode(errors="surrogateescape")), line)
    return decode_legacy(line.encode(errors="surrogateescape"))


def lines_of(text: str) -> Lines:
    """A string's lines, as `read_lines` gives a file's. The last one is ended too."""
    return enumerate(io.StringIO(_INVISIBLE.sub("", text) + "\n", newline=None), start=1)


def preview(lines: Lines) -> tuple[list[tuple[int, str]], Lines]:
    """The first lines, enough to tell a layout by, and all the lines again."""
    head, length, words = [], 0, 0
    for number, line in lines:
        head.append((number, line))
        length += len(line)
        words += bool(line.strip()) and not COMMENT_LINE.match(line)
        if words == _PREVIEW_LINES or length > _PREVIEW_LENGTH:
            break
    return head, itertools.chain(head, lines)


def cut_after(mark: str, lines: Lines) -> Lines:
    """The same text, with each piece of an overlong line ending on `mark` if it has one."""
    number, held = 0, ""
    for number, line in lines:
        line = held + line
        cut = len(line) if line.endswith("\n") else line.rfind(mark) + 1 or len(line)
        held = line[cut:]
        yield number, line[:cut]
    yield number, held


def decode_legacy(content: bytes) -> str:
    """Latin-1, with the letters that Windows adds to it."""
    try:
        return content.decode("cp1252")
    except UnicodeDecodeError:
        return content.decode("latin-1")


def check_length(length: int, line: int) -> None:
    if length > MAX_RECORD_LENGTH:
        raise NotationError(f"line {line}: a game or position may have at most {MAX_RECORD_LENGTH:,} characters")


def one_line(text: str) -> str:
    """A name with its control characters, which would break a file or a terminal, as spaces."""
    return re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", text).strip()
