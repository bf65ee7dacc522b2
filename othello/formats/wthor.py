"""WTHOR, the French Othello Federation's binary database of tournament games."""

import struct
from functools import partial
from typing import Any

from dtsearch_core.errors import NotationError
from dtsearch_core.sources import Source
from dtsearch_core.text import decode_legacy, one_line
from othello.bitboard import SQUARES
from othello.formats.game import Game, Unread, refuse

HEADER = struct.Struct("<4xIHHBB2x")  # games, names, year, board size, and 1 for a file of solitaires
_GAME = struct.Struct("<HHHBx60s")  # tournament, Black, White, Black's discs, moves
_PLAYER_BYTES, _TOURNAMENT_BYTES, _MOST_NAMES = 20, 26, 2**16
_NO_SQUARE = 255
_CODES = {10 * (square // 8 + 1) + square % 8 + 1: square for square in range(SQUARES)}
_SQUARES = bytes(_CODES.get(code, _NO_SQUARE) for code in range(256))


def is_wthor(head: bytes) -> bool:
    """Whether a file starts as WTHOR's do: with a date as century, year, month and day, then a count of games."""
    century, _, month, day, *count = head[:8].ljust(8, b"\0")
    return bool(head) and century in (0, 19, 20, 21) and month <= 12 and day <= 31 and count[-1] == 0


def is_name_file(head: bytes) -> bool:
    games, names, *_ = HEADER.unpack(head[: HEADER.size].ljust(HEADER.size, b"\0"))
    return games == 0 and names > 0


def split(source: Source) -> Unread:
    file = source.stream
    header = file.read(HEADER.size)
    if len(header) < HEADER.size:
        yield "header", partial(refuse, f"the file is truncated: expected {HEADER.size} bytes, found {len(header)}")
        return
    count, _, year, size, solitaires = HEADER.unpack(header)
    if size not in (0, 8) or solitaires == 1:
        found = "solitaires" if size in (0, 8) else f"board size {size}"
        yield "header", partial(refuse, f"expected games on an 8 by 8 board, found {found}")
        return
    players, tournaments = _read_names(source, "jou", _PLAYER_BYTES), _read_names(source, "trn", _TOURNAMENT_BYTES)
    for number in range(1, count + 1):
        content = file.read(_GAME.size)
        if len(content) < _GAME.size:
            yield f"game {number}", partial(refuse, f"the file is truncated: its header promises {count:,} games")
            return
        yield f"game {number}", partial(_parse, _GAME.unpack(content), players, tournaments, str(year or ""))
    if file.read(_GAME.size).strip(b"\0\x1a\r\n"):
        yield f"game {count + 1}", partial(refuse, f"the file goes on after the {count:,} games that its header counts")


def _parse(fields: tuple[Any, ...], players: dict[int, str], tournaments: dict[int, str], year: str) -> Game:
    tournament, black, white, discs, codes = fields
    moves = codes.rstrip(b"\0").translate(_SQUARES)
    if (bad := moves.find(_NO_SQUARE)) >= 0:
        raise NotationError(f"move {bad + 1}: expected a square from 11 to 88, got {codes[bad]}")
    return Game(
        moves,
        black=players.get(black, ""),
        white=players.get(white, ""),
        event=tournaments.get(tournament, ""),
        date=year,
        recorded_score=2 * discs - SQUARES if discs <= SQUARES else None,
    )


def _read_names(games: Source, suffix: str, width: int) -> dict[int, str]:
    """The names in the file that lies beside `games`, by index, or none if there is no such file."""
    content = games.beside((f"wthor.{suffix}", f"wth.{suffix}"), HEADER.size + width * _MOST_NAMES)[HEADER.size :]
    entries = (content[start : start + width] for start in range(0, len(content) - width + 1, width))
    return {index: one_line(decode_legacy(entry.partition(b"\0")[0])) for index, entry in enumerate(entries)}
