"""One pass over a file or a folder, in whatever format its content shows."""

import io
import itertools
import os
from collections.abc import Iterator
from pathlib import Path

from dtsearch_core.errors import InputError, NotationError, check_flag
from dtsearch_core.storage import StrPath
from othello.formats import ggf, lines, pgn, wthor
from othello.formats.game import Record, Unread
from othello.formats.text import COMMENT_LINE, Lines, check_length, encoding_of, read_lines

MAX_TITLE_LINES = 10
MAX_ERRORS_KEPT = 100
_EXPECTED = "expected WTHOR, PGN, GGF, OBF or transcripts"
_SUFFIXES = (".wtb", ".pgn", ".ggf", ".obf")
_ARCHIVES = (b"PK\3\4", b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"7z\xbc\xaf")


class _ForeignFileError(NotationError):
    """A file in none of our formats."""


class Records:
    """The games and positions of a file or a folder, read and checked one at a time as you iterate.

    With `skip_bad`, `skipped` counts the bad records so far, and `errors` holds the first messages.
    """

    def __init__(self, path: StrPath, skip_bad: bool = False) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
            raise InputError(f"expected the path of a file or a folder, got {path!r:.60}")
        self.path = Path(os.path.expanduser(path))
        self.skip_bad = check_flag("skip_bad", skip_bad)
        self.skipped = 0
        self.errors: list[str] = []

    def __iter__(self) -> Iterator[Record]:
        self.skipped, self.errors = 0, []
        in_folder, found = self.path.is_dir(), False
        for file in _files_under(self.path) if in_folder else [self.path]:
            try:
                for record in self._read(file):
                    found = True
                    yield record
            except _ForeignFileError as error:
                if not in_folder:
                    raise NotationError(f"{file}: {error}") from None
                if file.suffix.lower() in _SUFFIXES:
                    self._reject(NotationError(f"{file}: {error}"))
        if not found and not self.skipped:
            raise NotationError(f"{self.path}: {_EXPECTED}, found no game or position")

    def _read(self, file: Path) -> Iterator[Record]:
        for place, parse in _split(file):
            try:
                record = parse()
            except InputError as error:
                self._reject(type(error)(f"{file}, {place}: {error}"))
            else:
                yield record

    def _reject(self, error: InputError) -> None:
        if not self.skip_bad:
            raise error from None
        self.skipped += 1
        if len(self.errors) < MAX_ERRORS_KEPT:
            self.errors.append(str(error))


def _files_under(folder: Path) -> Iterator[Path]:
    for entry in sorted(folder.iterdir()):
        if entry.name.startswith((".", "__MACOSX")):
            continue
        if entry.is_file():
            yield entry
        elif entry.is_dir() and not entry.is_symlink():
            yield from _files_under(entry)


def _split(path: Path) -> Unread:
    with path.open("rb") as file:
        try:
            yield from _split_open(file, path)
        except _ForeignFileError:
            raise
        except NotationError as error:  # past the record limit, where there is no telling where the next one starts
            raise NotationError(f"{path}, {error}") from None


def _split_open(file: io.BufferedReader, path: Path) -> Unread:
    head = file.peek(wthor.HEADER.size)[: wthor.HEADER.size]
    if head.startswith(_ARCHIVES):
        raise _ForeignFileError(f"{_EXPECTED}, found a compressed file; unpack it first")
    if wthor.is_wthor(head):
        if wthor.is_name_file(head):
            raise _ForeignFileError("this is a WTHOR file of names; give the .wtb file that lies beside it")
        return wthor.split(file, path)
    if (encoding := encoding_of(head)) is None:
        raise _ForeignFileError(f"{_EXPECTED}, found a binary file of another kind")
    return _split_text(read_lines(file, encoding))


def _split_text(text: Lines) -> Unread:
    """The first line that is no comment or title tells the format."""
    titles = []
    for number, line in text:
        if not line.strip() or COMMENT_LINE.match(line):
            check_length(len(line), number)
            continue
        rest = itertools.chain([(number, line)], text)
        if pgn.OPENING.match(line):
            return pgn.split(rest)
        if ggf.OPENING.search(line):
            return ggf.split(rest)
        if lines.is_record(line[:1000]):
            return lines.split(rest)
        titles.append(f"{line.strip()[:40]!r} on line {number}")
        if len(titles) > MAX_TITLE_LINES:
            break
    raise _ForeignFileError(f"{_EXPECTED}, found {titles[0] if titles else 'no game or position'}")
