"""The position that a command's argument names: moves, a pasted board or game, or a record of a file or a folder."""

import itertools
import os
import re

from dtsearch_core.errors import InputError, NotationError
from othello import Game
from othello.formats import Records, parse_record
from othello.formats.game import Record

_FILE_NAME = re.compile(r".*\w\.(?:txt|csv|tsv|pgn|ggf|sgf|obf|wtb|zip)", re.IGNORECASE)


def read_game(position: str, number: int | None = None) -> Game:
    """The game so far. `number` picks a record, from 1; without it there must be just one."""
    if os.path.exists(os.path.expanduser(position)):
        return _from_file(position, number)
    try:
        if _FILE_NAME.fullmatch(position):  # "f5d6 games.txt" would pass for named moves
            raise NotationError("there is no such file")
        game = _as_game(parse_record(position))
    except NotationError as error:
        raise NotationError(f"position {position[:80]!r} is not a file, moves or an OBF line: {error}") from None
    if number not in (None, 1):
        raise InputError(f"position {position[:80]!r} is not a file, so it has no record {number}")
    return game


def _from_file(path: str, number: int | None) -> Game:
    record, count = None, 0
    for record in itertools.islice(Records(path), number or 2):  # noqa: B007
        count += 1
    if number is None and count > 1:
        raise InputError(f"{path}: expected one game or position to start from, found several")
    if record is None or count < (number or 1):
        raise InputError(f"{path}: expected {number:,} or more games or positions, found {count:,}")
    return _as_game(record)


def _as_game(record: Record) -> Game:
    return record if isinstance(record, Game) else Game([], record.board)
