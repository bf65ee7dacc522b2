"""The file that keeps a game in the terminal."""

import itertools
import os
import time
from pathlib import Path
from typing import Any

from dtsearch_core.errors import InputError
from dtsearch_env import Record, RecordFormat


class GameFile:
    """Rewritten after every move, so that nothing is lost however the program ends."""

    def __init__(self, records: RecordFormat, path: Path | None, start: Any) -> None:
        suffixes = records.suffixes(start)
        self._records, self.path = records, path.expanduser() if path else _unused_name(suffixes[0])
        self.is_written = False
        if (suffix := self.path.suffix.lower()) not in suffixes:
            is_known = suffix in records.suffixes(records.parse("").start)
            reason = f"a {suffix} file cannot hold a set-up position; " if is_known else ""
            raise InputError(f"{self.path}: {reason}name the file {' or '.join(suffixes)}")
        if self.path.is_dir() or not (self.path.parent.is_dir() and os.access(self.path.parent, os.W_OK)):
            raise InputError(f"{self.path}: cannot save the game there; give another place with --save")

    def write(self, record: Record) -> None:
        if record.moves:
            self._records.write(self.path, record)
        elif self.is_written:
            self.path.unlink(missing_ok=True)  # every move was taken back
        self.is_written = bool(record.moves)


def _unused_name(suffix: str) -> Path:
    stem = time.strftime("game-%Y%m%d-%H%M%S")
    names = (Path(f"{stem}{f'-{number}' if number > 1 else ''}{suffix}") for number in itertools.count(1))
    return next(name for name in names if not name.exists())
