"""The engine's side of the Go Text Protocol, version 2: what it is in any game."""

import importlib.metadata
import inspect
import re
from collections.abc import Callable, Iterator

from dtsearch_core.errors import InputError, NotationError

Commands = dict[str, Callable[..., str | None]]
_PLAYERS = {"b": 0, "black": 0, "w": 1, "white": 1}
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0a-\x1f\x7f]")


def player_of(colour: str) -> int:
    """Black is 0."""
    if colour.lower() not in _PLAYERS:
        raise NotationError(f"expected black or white, got {colour[:20]!r}")
    return _PLAYERS[colour.lower()]


class GtpServer:
    """`commands` are a game's own. Each takes its arguments as text, and returns its answer or None."""

    def __init__(self, agent_name: str, commands: Commands) -> None:
        self.has_quit = False
        self._commands: Commands = {
            "protocol_version": lambda: "2",
            "name": lambda: f"dtsearch {agent_name}",
            "version": lambda: importlib.metadata.version("dtsearch"),
            "known_command": lambda name: str(name in self._commands).lower(),
            "list_commands": lambda: "\n".join(self._commands),
            "quit": self._quit,
            "time_settings": lambda main_time, period, stones: None,
            "time_left": lambda colour, seconds, stones: None,
            **commands,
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
