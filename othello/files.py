"""Reading text files of positions and games: OBF lines and transcripts, one a line."""

import codecs
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from othello.bitboard import PASS
from othello.board import Board, looks_like_obf
from othello.errors import InputError, NotationError
from othello.notation import parse_transcript
from othello.storage import StrPath

MAX_FILE_BYTES = 64 * 2**20
MAX_LINE_LENGTH = 10_000
SAMPLES_A_GAME = 4
_FIRST_SAMPLED_PLY = 8
_COMMENT = re.compile(r"[#%]|//")
_TITLE = re.compile(r"(?!.*[a-h][1-8])(?!.*[-xo*._]{8}).*[a-z]{3}", re.IGNORECASE)


@dataclass(frozen=True)
class Game:
    """A game from the start position. `moves` has the passes in it."""

    moves: list[int]
    last: Board

    def positions(self) -> list[Board]:
        """The position after 0, 1, 2, ... plies."""
        boards = [Board()]
        for move in self.moves:
            boards.append(boards[-1].play(move))
        return boards


def read_games(path: StrPath) -> list[Game]:
    """The games in a file of transcripts."""
    games = [record for record in _read_records(path) if isinstance(record, Game)]
    if not games:
        raise NotationError(f"{path}: expected games, found only positions")
    return games


def read_positions(path: StrPath, plies: Collection[int] | None = None) -> list[Board]:
    """A file's OBF boards, and each unfinished game's last position or, with `plies`, every game's at those plies."""
    boards = []
    for record in _read_records(path):
        if isinstance(record, Board):
            boards.append(record)
        elif plies is not None:
            boards += [board for ply, board in enumerate(record.positions()) if ply in plies]
        elif not record.last.is_over():
            boards.append(record.last)
    return boards


def sample_positions(path: StrPath) -> list[Board]:
    """The positions of a file that offer a choice of moves, with a few from within each finished game."""
    rng = np.random.default_rng(0)
    boards = []
    for record in _read_records(path):
        last = record if isinstance(record, Board) else record.last
        if isinstance(record, Game) and last.is_over():
            choices = [board for board in record.positions()[_FIRST_SAMPLED_PLY:] if len(board.legal_moves()) > 1]
            boards += [choices[number] for number in rng.permutation(len(choices))[:SAMPLES_A_GAME]]
        else:
            boards.append(last.play(PASS) if last.must_pass() else last)
    boards = [board for board in boards if len(board.legal_moves()) > 1]
    if not boards:
        raise InputError(f"{path}: no position has two or more legal moves: each is finished or forced")
    return boards


def _read_text(path: StrPath) -> str:
    with open(path, "rb") as file:
        content = file.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path}: a file of positions may have at most {MAX_FILE_BYTES // 2**20} MiB")
    # Only comments and titles hold other characters than ASCII, so a legacy code page need not be identified.
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    else:
        encoding = "utf-16-be" if content[:1] == b"\0" else "utf-16-le" if content[1:2] == b"\0" else "utf-8"
    return content.decode(encoding, errors="replace").replace("\ufeff", "").rstrip("\x1a")


def _read_records(path: StrPath) -> Iterator[Board | Game]:
    found = False
    for number, line in enumerate(_read_text(path).splitlines(), start=1):
        text = _COMMENT.split(line, maxsplit=1)[0].strip()
        try:
            if len(text) > MAX_LINE_LENGTH:
                raise NotationError(f"a line may have at most {MAX_LINE_LENGTH:,} characters")
            if not text or (not found and _TITLE.match(text)):
                continue
            if looks_like_obf(text):
                yield Board.from_obf(text)
            elif written := parse_transcript(text):
                last, moves = Board().replay(written)
                yield Game(moves, last)
            else:
                continue
        except InputError as error:
            raise type(error)(f"{path}, line {number}: {error}") from None
        found = True
    if not found:
        raise NotationError(f"{path}: expected OBF lines or transcripts, one a line, found neither")
