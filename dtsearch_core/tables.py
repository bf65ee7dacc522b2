"""Rows of delimited text, such as CSV, with their line numbers."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from dtsearch_core.errors import NotationError
from dtsearch_core.text import Lines, check_length

SEPARATORS = ",;\t|^~\x1f: "
_SKIPPED_LINE = re.compile(r"\s*+(?:#(?![\d,;\t|])|%|//|```|;\s|[-=_+|:,;\s]*$)")


class Row(NamedTuple):
    """`cells` are trimmed. `is_ended` is False for a last line with no line end. `fault` says why not to trust it."""

    line: int
    cells: list[str]
    is_ended: bool
    fault: str


def read_rows(lines: Lines, separator: str) -> Iterator[Row]:
    """The rows, less comments, rules and empty ones. A quoted cell may hold separators and line ends."""
    taken: list[tuple[int, str]] = []

    def feed() -> Iterator[str]:
        length = 0
        for number, line in lines:
            if taken or not _SKIPPED_LINE.match(line):
                length = len(line) + (length if taken else 0)
                taken.append((number, line))
                check_length(length, taken[0][0])
                yield line.strip(" \n") + "\n" if separator == " " else line

    try:
        for cells in csv.reader(feed(), delimiter=separator, skipinitialspace=True):
            is_ended = taken[-1][1].endswith("\n")
            yield Row(taken[0][0], [cell.strip() for cell in cells], is_ended, _fault(taken, separator))
            taken.clear()
    except csv.Error as error:
        raise NotationError(f"line {taken[0][0]}: {error}; is a quote left open?") from None


def _fault(taken: list[tuple[int, str]], separator: str) -> str:
    """A stray quote would make the rows after it part of one cell."""
    if len(taken) > 1 or taken[0][1].count('"') % 2:
        lines = (re.sub(rf'" +(?=[{re.escape(separator)}\n])', '"', line) for _, line in taken)
        try:
            list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
        except csv.Error:
            return f"a quote is left open, so the row runs to line {taken[-1][0]}"
    return ""
