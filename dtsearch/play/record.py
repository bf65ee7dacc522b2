"""The file that keeps a game in the terminal."""

import itertools
import os
import time
from pathlib import Path

from dtsearch_core.errors import InputError
from othello import Board, Game, write_games


class GameFile:
    """Rewritten after every move, so that nothing is lost however the program ends."""

    def __init__(self, path: Path | None, start: Board) -> None:
        self.path = path.expanduser() if path else _unused_name(".txt" if start == Board() else ".pgn")
        self.is_written = False
        if self.path.suffix.lower() not in (".txt", ".pgn", ".ggf"):
            raise InputError(f"{self.path}: name the file .txt, .pgn or .ggf")
        if self.path.suffix.lower() == ".txt" and start != Board():
            raise InputError(f"{self.path}: a transcript cannot hold a set-up position; name the file .pgn or .ggf")
        if self.path.is_dir() or not (self.path.parent.is_dir() and os.access(self.path.parent, os.W_OK)):
            raise InputError(f"{self.path}: cannot save the game there; give another place with --save")

    def write(self, game: Game) -> None:
        if game.moves:
            write_games(self.path, [game])
        elif self.is_written:
            self.path.unlink(missing_ok=True)  # every move was taken back
        self.is_written = bool(game.moves)


def _unused_name(suffix: str) -> Path:
    stem = time.strftime("game-%Y%m%d-%H%M%S")
    names = (Path(f"{stem}{f'-{number}' if number > 1 else ''}{suffix}") for number in itertools.count(1))
    return next(name for name in names if not name.exists())
