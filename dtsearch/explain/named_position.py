"""The position that a command's argument names: moves, a state, or a record of a file or a folder."""

import itertools
import os
import re
from pathlib import Path

from dtsearch_core.errors import InputError, NotationError
from dtsearch_env import Game, Record
from dtsearch_env.games.records import record_format_of

_FILE_NAME = re.compile(r".*\w\.(?:txt|csv|tsv|pgn|ggf|sgf|obf|wtb|zip)", re.IGNORECASE)


def read_record(game: Game, position: str, number: int | None = None, seed: int = 0) -> Record:
    """The game so far. `number` picks a record, from 1; without it there must be just one. `seed` draws the start."""
    if os.path.exists(os.path.expanduser(position)):
        return _from_file(game, position, number)
    records = record_format_of(game)
    try:
        if _FILE_NAME.fullmatch(position):  # "f5d6 games.txt" would pass for named moves
            raise NotationError("there is no such file")
        record = records.parse(position, seed)
    except NotationError as error:
        raise NotationError(f"position {position[:80]!r} is not a file, {records.expected}: {error}") from None
    if number not in (None, 1):
        raise InputError(f"position {position[:80]!r} is not a file, so it has no record {number}")
    return record


def _from_file(game: Game, path: str, number: int | None) -> Record:
    record, count = None, 0
    for record in itertools.islice(record_format_of(game).read(Path(path).expanduser()), number or 2):  # noqa: B007
        count += 1
    if number is None and count > 1:
        raise InputError(f"{path}: expected one game or position to start from, found several")
    if record is None or count < (number or 1):
        raise InputError(f"{path}: expected {number or 1:,} or more games or positions, found {count:,}")
    return record
