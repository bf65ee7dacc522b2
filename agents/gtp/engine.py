"""The player that keeps an outside engine in step with the boards that it is shown."""

import os
import re
import shlex
import shutil
from typing import Any

from agents.base.player import Analysis, SearchPlayer, only_for
from agents.gtp.process import EngineError, EngineProcess
from agents.gtp.route import MAX_POSITIONS, find_route
from dtsearch_core.errors import InputError, check_number
from othello import PASS, Board, move_name, parse_move
from othello.bitboard import Bits

SETUP_COMMAND = "grhino-setup_board"
_POSITIONS_BEFORE_SETUP = 200_000
_GAME_FOLDERS = ("/usr/games", "/usr/local/games")  # where Debian puts engines, and often not on PATH
_TIMEOUT_OPTION = re.compile(r"\s*timeout=([^,\s]*)[,\s]*")


class GtpEngine(SearchPlayer):
    """An outside Othello engine as a player, over the Go Text Protocol (GTP). Its spec is `gtp:COMMAND`.

    The engine starts at the first move that is not forced, and ends on `close()` or on any failure. GTP carries neither
    seeds nor node counts, so the seed is ignored and `nodes` is 0.

    Args:
        command: such as "gtp-rhino -l 3 -b 0". It is split as a shell would split it, but no shell runs.
        timeout: the seconds allowed for each answer. A spec gives it as `gtp:timeout=300,COMMAND`.
        game: None or Othello. Any other is refused.
    """

    def __init__(self, command: str, timeout: float = 60.0, game: Any = None) -> None:
        self.game = only_for("othello", game, "an outside engine")
        if not isinstance(command, str):
            raise InputError(f"command must be a string, got {type(command).__name__}")
        if option := _TIMEOUT_OPTION.match(command):
            command, timeout = command[option.end() :], _parse_seconds(option[1])
        self.command = command.strip()
        self.timeout = check_number("timeout", timeout, 0.001, 1e6)
        self._arguments = _split_command(command)
        self._process: EngineProcess | None = None
        self._can_set_up = False
        self._board: Board | None = None  # what the engine has on its board

    def new_game(self) -> None:
        self._board = None

    def close(self) -> None:
        """End the engine. Another move would start it again."""
        process, self._process = self._process, None
        if process and process.owner == os.getpid():
            process.quit()

    def __enter__(self) -> "GtpEngine":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_process": None}  # a copy starts an engine of its own

    def _search(self, board: Board, moves: list[int], seed: Bits) -> Analysis:
        try:
            if self._process is None or self._process.owner != os.getpid():
                self._start()
            self._go_to(board)
            move = self._generate_move(board)
        except BaseException as error:
            if self._process:
                self._process.kill()
                self._process = None
            if isinstance(error, EngineError):
                raise EngineError(f"engine {self.command!r} {error}") from None
            raise
        return Analysis(move, 0, "outside engine")

    def _start(self) -> None:
        self._process, self._board = EngineProcess(self._arguments, self.timeout), None
        commands = self._process.ask("list_commands").text.split()
        self._can_set_up = SETUP_COMMAND in commands
        if "set_game" in commands:
            self._tell("set_game Othello")
        self._tell("boardsize 8")

    def _tell(self, command: str, may_refuse: bool = False) -> str:
        assert self._process
        answer = self._process.ask(command)
        if not (answer.accepted or may_refuse):
            raise EngineError(f"refused {command!r}: {answer.text[:200]!r}")
        return answer.text

    def _go_to(self, goal: Board) -> None:
        """By moves where they can be found, because an engine may open differently on a board that was set up."""
        limit = _POSITIONS_BEFORE_SETUP if self._can_set_up else MAX_POSITIONS
        if self._board and (moves := find_route(self._board, goal, limit)) is not None:
            self._play(self._board, moves)
        elif (moves := find_route(Board(), goal, limit)) is not None:
            self._tell("clear_board")
            self._play(Board(), moves)
        elif self._can_set_up:
            self._tell(f"{SETUP_COMMAND} {goal.to_obf().split()[0]} {goal.turn}")
        else:
            raise EngineError(
                f"cannot be given the position {goal.to_obf()!r}: it takes only moves from the start, and a search "
                f"of up to {limit:,} positions found none that lead there; begin from an earlier position of a game"
            )

    def _play(self, board: Board, moves: list[int]) -> None:
        for move in moves:
            # Some engines must be told of a pass. Others, such as GRhino, have made it already and refuse.
            self._tell(f"play {board.turn} {move_name(move)}", may_refuse=move == PASS)
            board = board.play(move)

    def _generate_move(self, board: Board) -> int:
        answer = self._tell(f"genmove {board.turn}")
        try:
            move = parse_move(answer)
            self._board = board.play(move)
        except InputError:
            legal = ", ".join(map(move_name, board.legal_moves()))
            deed = "resigned" if answer.lower() == "resign" else f"played the illegal move {answer[:40]!r}"
            raise EngineError(f"{deed} in {board.to_obf()!r}, where {board.turn} can play {legal}") from None
        return move


def _parse_seconds(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"timeout must be a number of seconds, got {text!r}") from None


def _split_command(command: str) -> list[str]:
    if os.name != "posix":
        raise InputError("outside engines need Linux, macOS or another POSIX system")
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise InputError(f"cannot read the engine's command: {str(error).lower()}") from None
    if not words or "\0" in command:
        raise InputError("expected a command that starts an engine, as in 'gtp:gtp-rhino -l 3'")
    folders = os.pathsep.join([*os.get_exec_path(), *_GAME_FOLDERS])
    program = shutil.which(os.path.expanduser(words[0]), path=folders)
    if program is None:
        raise EngineError(f"found no program {words[0]!r} that can be run, on PATH or in {' or '.join(_GAME_FOLDERS)}")
    return [os.path.abspath(program), *words[1:]]
