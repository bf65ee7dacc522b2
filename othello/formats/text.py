"""Text as people save it, in any common encoding and with any line ends, as numbered lines."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import BinaryIO, NoReturn

from dtsearch_core.errors import NotationError

MAX_RECORD_LENGTH = 1_000_000  # characters in one game or position, with its comments
COMMENT_LINE = re.compile(r"\s*(?:[#%]|//|;(?!\)))")

Lines = Iterator[tuple[int, str]]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_UNDECODED = re.compile("[\udc80-\udcff]")
_INVISIBLE = re.compile("[\ufeff\u200b\x1a]")  # byte-order marks, zero-width spaces and DOS's end of file


def encoding_of(head: bytes) -> str | None:
    """The encoding of a file that starts with `head`, or None if it is not text."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if b"\0" not in head:
        return "utf-8"
    if all(head[0::2]) and not head[1]:
        return "utf-16-le"
    return "utf-16-be" if all(head[1::2]) and not head[0] else None


def read_lines(file: BinaryIO, encoding: str) -> Lines:
    """Each line with its number. One that is over the record limit comes in pieces that share a number."""
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    number = 1
    with io.TextIOWrapper(file, encoding, errors) as text:
        while line := text.readline(MAX_RECORD_LENGTH + 1):
            if _UNDECODED.search(line):
                line = decode_legacy(line.encode(errors=errors))
            yield number, line if len(line) > MAX_RECORD_LENGTH else _INVISIBLE.sub("", line)
            number += line.endswith("\n")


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


def refuse(reason: str) -> NoReturn:
    raise NotationError(reason)
