"""The position that a command's argument names: moves, an OBF line, or a record of a file or a folder."""

import itertools
import os

from dtsearch_core.errors import InputError, NotationError
from othello import Board, Game, parse_transcript
from othello.board import looks_like_obf
from othello.formats import Records


def read_game(position: str, number: int | None = None) -> Game:
    """The game so far. `number` picks a record, from 1; without it there must be just one."""
    if os.path.exists(os.path.expanduser(position)):
        return _from_file(position, number)
    try:
        game = Game([], Board.from_obf(position)) if looks_like_obf(position) else Game(parse_transcript(position))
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
    return record if isinstance(record, Game) else Game([], record.board)
