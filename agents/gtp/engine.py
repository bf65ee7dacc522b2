"""The player that keeps an outside engine in step with the boards that it is shown."""

import functools
import os
import re
import shlex
import shutil
from typing import Any

from agents.base.player import Analysis, SearchPlayer
from agents.gtp.go_table import GoTable
from agents.gtp.othello_table import OthelloTable
from agents.gtp.process import EngineError, EngineProcess
from dtsearch_core.errors import InputError, check_number
from dtsearch_core.seeds import Bits
from dtsearch_env import make_game
from dtsearch_env.games.go.game import Go

_GAME_FOLDERS = ("/usr/games", "/usr/local/games")  # where Debian puts engines, and often not on PATH
_TIMEOUT_OPTION = re.compile(r"\s*timeout=([^,\s]*)[,\s]*")


class GtpEngine(SearchPlayer):
    """An outside engine as a player, over the Go Text Protocol (GTP). Its spec is `gtp:COMMAND`.

    The engine starts at the first move that is not forced, and ends on `close()` or on any failure. GTP carries neither
    seeds nor node counts, so the seed is ignored and `nodes` is 0.

    Args:
        command: such as "gtp-rhino -l 3 -b 0". It is split as a shell would split it, but no shell runs.
        timeout: the seconds allowed for each answer. A spec gives it as `gtp:timeout=300,COMMAND`.
        game: Othello, which is the default, or Go. Any other is refused.
    """

    def __init__(self, command: str, timeout: float = 60.0, game: Any = None) -> None:
        self.game = make_game("othello" if game is None else game)
        if self.game.name != "othello" and not isinstance(self.game, Go):
            raise InputError(f"an outside engine is for othello or go, not for {self.game.name}")
        if not isinstance(command, str):
            raise InputError(f"command must be a string, got {type(command).__name__}")
        if option := _TIMEOUT_OPTION.match(command):
            command, timeout = command[option.end() :], _parse_seconds(option[1])
        self.command = command.strip()
        self.timeout = check_number("timeout", timeout, 0.001, 1e6)
        self._arguments = _split_command(command)
        self._process: EngineProcess | None = None
        self._table: Any = None

    def new_game(self) -> None:
        if self._table:
            self._table.forget()

    def close(self) -> None:
        """End the engine. Another move would start it again."""
        process, self._process, self._table = self._process, None, None
        if process and process.owner == os.getpid():
            process.quit()

    def __enter__(self) -> "GtpEngine":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_process": None, "_table": None}  # a copy starts an engine of its own

    def _search(self, state: Any, moves: list[int], seed: Bits) -> Analysis:
        try:
            if self._process is None or self._process.owner != os.getpid():
                self._start()
            self._table.go_to(state)
            move = self._table.generate_move(state)
        except BaseException as error:
            if self._process:
                self._process.kill()
                self._process = self._table = None
            if isinstance(error, EngineError):
                raise EngineError(f"engine {self.command!r} {error}") from None
            raise
        return Analysis(move, 0, "outside engine")

    def _start(self) -> None:
        self._process = EngineProcess(self._arguments, self.timeout)
        tell, commands = functools.partial(_tell, self._process), self._process.ask("list_commands").text.split()
        self._table = GoTable(self.game, tell, commands) if isinstance(self.game, Go) else OthelloTable(tell, commands)


def _tell(process: EngineProcess, command: str, may_refuse: bool = False) -> str:
    answer = process.ask(command)
    if not (answer.accepted or may_refuse):
        raise EngineError(f"refused {command!r}: {answer.text[:200]!r}")
    return answer.text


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
