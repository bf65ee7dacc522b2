"""One pass over a file, a folder or an archive, in whatever format its content shows."""

import itertools
import os
from collections.abc import Iterator
from pathlib import Path

from dtsearch_core.errors import InputError, NotationError, check_flag
from dtsearch_core.sources import Source, open_sources
from dtsearch_core.storage import StrPath
from dtsearch_core.text import lines_of
from othello.formats import detection, lines
from othello.formats.detection import EXPECTED, ForeignFileError, LateRecordError
from othello.formats.game import Record, Unread
from othello.pasted import read_pasted

MAX_ERRORS_KEPT = 100
_SUFFIXES = (".wtb", ".pgn", ".ggf", ".sgf", ".obf", ".zip")


class Records:
    """The games and positions of a file, read and checked one at a time as you iterate.

    Args:
        path: a file in any format, a folder or a zip archive.
        skip_bad: whether bad records are left out. `skipped` then counts them, and `errors` holds the first messages.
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
        found = False
        for source in open_sources(self.path, self._reject):
            try:
                for record in self._read(source):
                    found = True
                    yield record
            except ForeignFileError as error:
                if source.is_named:
                    raise NotationError(f"{source.name}: {error}") from None
                if isinstance(error, LateRecordError) or source.name.lower().endswith(_SUFFIXES):
                    self._reject(NotationError(f"{source.name}: {error}"))
        if not found and not self.skipped:
            raise NotationError(f"{self.path}: {EXPECTED}, found no game or position")

    def _read(self, source: Source) -> Iterator[Record]:
        for place, parse in _split(source):
            try:
                record = parse()
            except InputError as error:
                self._reject(type(error)(f"{source.name}, {place}: {error}"))
            else:
                yield record

    def _reject(self, error: InputError) -> None:
        if not self.skip_bad:
            raise error from None
        self.skipped += 1
        if len(self.errors) < MAX_ERRORS_KEPT:
            self.errors.append(str(error))


def _split(source: Source) -> Unread:
    try:
        yield from detection.split(source)
    except ForeignFileError:
        raise
    except InputError as error:  # as past the record limit, where there is no telling where the next one starts
        raise NotationError(f"{source.name}, {error}") from None


def parse_record(text: str) -> Record:
    """The one game or position in `text`: what `Board.parse` takes, or a game in PGN, GGF or SGF."""
    if not detection.has_tags(text):
        return lines.as_record(read_pasted(text))
    records = [parse() for _, parse in itertools.islice(detection.split_text(lines_of(text)), 2)]
    if len(records) != 1:
        raise NotationError(f"expected one game or position, found {'several' if records else 'none'}")
    return records[0]
