"""Reading and writing files of games."""

import marshal
import mmap
import tempfile
from array import array
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, overload

from dtsearch_core.errors import InputError, NotationError, check_choice
from dtsearch_core.storage import StrPath, atomic_write
from othello.board import Board
from othello.formats.game import START, Game
from othello.formats.ggf import format_ggf
from othello.formats.lines import format_line
from othello.formats.pgn import format_pgn
from othello.formats.records import Records

_IN_MEMORY_BYTES = 2**25
_WRITERS = {"pgn": format_pgn, "ggf": format_ggf, "transcript": format_line}
_SUFFIXES = {".pgn": "pgn", ".ggf": "ggf", ".txt": "transcript"}


class Games(Sequence[Game]):
    """Checked games, which read like a list. They are kept packed, and past 32 MB in a temporary file.

    `skipped` counts the bad games that were left out, and `errors` holds the first messages.
    """

    def __init__(self, records: Records) -> None:
        self._bounds = array("q", [0])
        with tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES) as spool:
            for record in records:
                if isinstance(record, Game):
                    self._bounds.append(self._bounds[-1] + spool.write(_pack(record)))
            spool.seek(0)
            small = self._bounds[-1] <= _IN_MEMORY_BYTES
            self._packed = spool.read() if small else mmap.mmap(spool.fileno(), 0, access=mmap.ACCESS_READ)
        self.path, self.skipped, self.errors = records.path, records.skipped, records.errors

    def __len__(self) -> int:
        return len(self._bounds) - 1

    @overload
    def __getitem__(self, index: int) -> Game: ...
    @overload
    def __getitem__(self, index: slice) -> list[Game]: ...
    def __getitem__(self, index: int | slice) -> Game | list[Game]:
        if isinstance(index, slice):
            return [self[number] for number in range(len(self))[index]]
        if not -len(self) <= index < len(self):
            raise IndexError(f"{self.path} has {len(self):,} games, so none at index {index}")
        index %= len(self)
        return _unpack(self._packed[self._bounds[index] : self._bounds[index + 1]])

    def __iter__(self) -> Iterator[Game]:
        return (self[index] for index in range(len(self)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Games | list | tuple):
            return NotImplemented
        return len(self) == len(other) and all(ours == theirs for ours, theirs in zip(self, other, strict=True))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_packed": bytes(self._packed)}

    def __repr__(self) -> str:
        return f"<{len(self):,} games from {self.path}{f', {self.skipped:,} skipped' if self.skipped else ''}>"


def _pack(game: Game) -> bytes:
    start = None if game.start == START else (game.start.black, game.start.white, game.start.black_to_move)
    return marshal.dumps((bytes(game.moves), start, game.black, game.white, game.event, game.date, game.recorded_score))


def _unpack(packed: bytes) -> Game:
    moves, start, *details = marshal.loads(packed)
    return Game(moves, Board(*start) if start else START, *details)


def read_games(path: StrPath, *, skip_bad: bool = False) -> Games:
    """Read and check all the games of a file. The result reads like a list.

    Args:
        path: a WTHOR, PGN, GGF, SGF, CSV or transcript file, or a folder or a zip archive of them.
        skip_bad: whether a bad game is left out and counted in `.skipped`. Otherwise it raises an `InputError`.
    """
    games = Games(Records(path, skip_bad))
    if not games and not games.skipped:
        raise NotationError(f"{path}: expected games, found only positions; read_positions reads those")
    return games


def write_games(path: StrPath, games: Iterable[Game], format: str | None = None) -> int:
    """Write games to a file, and return how many there were.

    Args:
        path: the file, which is replaced whole or not at all.
        games: each a `Game`, or its moves.
        format: "pgn", "ggf" or "transcript". By default the suffix tells: `.pgn`, `.ggf` or `.txt`.
    """
    if not isinstance(path, str | Path):
        raise InputError(f"expected a path and then the games, got {type(path).__name__} first")
    if format is None and (format := _SUFFIXES.get(Path(path).suffix.lower())) is None:
        raise InputError(f"{path}: name the file .pgn, .ggf or .txt, or give format=")
    write = _WRITERS[check_choice("format", format, _WRITERS)]
    if not isinstance(games, Iterable) or isinstance(games, str):
        raise InputError(f"expected a list of games, got {type(games).__name__}")
    count = 0
    with atomic_write(Path(path).expanduser()) as file:
        for count, game in enumerate(games, start=1):
            try:
                file.write(f"{write(game if isinstance(game, Game) else Game(game))}\n".encode())
            except InputError as error:
                raise type(error)(f"{path}, game {count}: {error}") from None
    return count
