"""The engine's side of the Go Text Protocol, version 2, as Othello interfaces use it."""

import importlib.metadata
import inspect
import re
from collections.abc import Callable, Iterator

from agents.gtp.engine import SETUP_COMMAND
from dtsearch.explain.advice import Adviser
from dtsearch_core.errors import IllegalMoveError, InputError, NotationError
from othello import PASS, Board, move_name, parse_move

_COLOURS = {"b": "black", "black": "black", "w": "white", "white": "white"}
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0a-\x1f\x7f]")


class GtpServer:
    """A forced pass may be played, asked for or left out."""

    def __init__(self, adviser: Adviser) -> None:
        self.has_quit = False
        self._adviser = adviser
        self._boards = [Board()]
        self._commands: dict[str, Callable[..., str | None]] = {
            "protocol_version": lambda: "2",
            "name": lambda: f"dtsearch {adviser.name}",
            "version": lambda: importlib.metadata.version("dtsearch"),
            "known_command": lambda name: str(name in self._commands).lower(),
            "list_commands": lambda: "\n".join(self._commands),
            "quit": self._quit,
            "list_games": lambda: "Othello",
            "set_game": _check_game,
            "boardsize": _check_size,
            "clear_board": lambda: self._begin(Board()),
            SETUP_COMMAND: lambda squares, side="black": self._begin(Board.from_obf(f"{squares} {side}")),
            "komi": lambda points: None,
            "time_settings": lambda main_time, period, stones: None,
            "time_left": lambda colour, seconds, stones: None,
            "play": self._play,
            "genmove": self._generate_move,
            "reg_genmove": lambda colour: _vertex(self._choose(colour)),
            "undo": self._undo,
            "showboard": lambda: f"\n{self._boards[-1]}",
            "final_score": self._final_score,
        }

    def respond(self, line: str) -> Iterator[str]:
        words = _CONTROL_CHARACTERS.sub("", line).partition("#")[0].split()
        if not words:
            return
        number = words.pop(0) if words[0].isascii() and words[0].isdigit() else ""
        try:
            yield f"={number} {self._run(*words) or ''}\n"
        except InputError as error:
            yield f"?{number} {' '.join(str(error).split())}\n"

    def _run(self, name: str = "", *arguments: str) -> str | None:
        if (command := self._commands.get(name.lower())) is None:
            raise InputError("unknown command")
        try:
            inspect.signature(command).bind(*arguments)
        except TypeError:
            raise InputError("syntax error") from None
        try:
            return command(*arguments)
        except NotationError as error:
            raise InputError(f"syntax error: {error}") from None

    def _quit(self) -> None:
        self.has_quit = True

    def _begin(self, board: Board) -> None:
        self._boards = [board]
        self._adviser.new_game()

    def _board_for(self, colour: str) -> Board:
        """The position with `colour` to move, after the other side's pass if that was left out."""
        board = self._boards[-1]
        if colour.lower() not in _COLOURS:
            raise NotationError(f"expected black or white, got {colour[:20]!r}")
        if board.turn == _COLOURS[colour.lower()] or board.is_over():
            return board
        if board.must_pass():
            return board.play(PASS)
        raise IllegalMoveError(f"it is {board.turn}'s turn")

    def _play(self, colour: str, vertex: str) -> None:
        move = parse_move(vertex)
        try:
            board = self._board_for(colour)
            self._boards.append(board if board.is_over() and move == PASS else board.play(move))
        except IllegalMoveError:
            raise InputError("illegal move") from None

    def _choose(self, colour: str) -> int:
        board = self._board_for(colour)
        return PASS if board.is_over() else self._adviser.analyze(board).move

    def _generate_move(self, colour: str) -> str:
        vertex = _vertex(self._choose(colour))
        self._play(colour, vertex)
        return vertex

    def _undo(self) -> None:
        if len(self._boards) == 1:
            raise InputError("cannot undo")
        self._boards.pop()

    def _final_score(self) -> str:
        if not self._boards[-1].is_over():
            raise InputError("cannot score")
        lead = self._boards[-1].result()
        return f"{'B' if lead > 0 else 'W'}+{abs(lead)}" if lead else "0"


def _vertex(move: int) -> str:
    return "pass" if move == PASS else move_name(move).upper()


def _check_game(*name: str) -> None:
    if " ".join(name).lower() not in ("othello", "reversi"):
        raise InputError("unsupported game")


def _check_size(size: str) -> None:
    if size != "8":
        raise InputError("unacceptable size")
