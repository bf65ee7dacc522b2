"""The loop that both protocols share: one line in, its answers out."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any, BinaryIO

from dtsearch.engine.gtp_go import GoGtpServer
from dtsearch.engine.gtp_othello import OthelloGtpServer
from dtsearch.engine.nboard import NBoardServer
from dtsearch.engine.status import status_stream
from dtsearch.explain.advice import Adviser
from dtsearch_core.errors import InputError, check_choice
from dtsearch_env import make_game
from dtsearch_env.games.go.game import Go

MAX_LINE_BYTES = 2**16
SERVERS: dict[str, type[OthelloGtpServer | NBoardServer]] = {"nboard": NBoardServer, "gtp": OthelloGtpServer}


def serve(
    protocol: str,
    spec: str,
    seed: int | None,
    commands: BinaryIO,
    answers: BinaryIO,
    stray: BinaryIO | None = None,
    game: Any = None,
) -> None:
    """Answer commands until `quit`, or until the interface closes either stream.

    Args:
        protocol: "nboard" or "gtp".
        spec, seed: the agent, and the seed of its moves; None draws a fresh one.
        commands, answers: the interface's two streams. Each answer is flushed.
        stray: for NBoard, a file to which native code appends its output, to be passed on as prints are.
        game: Othello by default, or for GTP a game of Go.

    What an agent prints goes to standard error. NBoard reads that as protocol, so it gets `status` lines instead.
    """
    server_class = SERVERS[check_choice("protocol", protocol.lower(), SERVERS)]
    game = None if game is None else make_game(game)
    if game and game.name != "othello" and (server_class is NBoardServer or not isinstance(game, Go)):
        raise InputError(f"nboard serves othello, and gtp serves othello or go; got {protocol} for {game.name}")

    def send(answer: str) -> None:
        answers.write(f"{answer}\n".encode(errors="replace"))
        answers.flush()

    with contextlib.suppress(BrokenPipeError), contextlib.ExitStack() as stack:
        notes = stack.enter_context(status_stream(send, stray)) if server_class is NBoardServer else sys.stderr
        stack.enter_context(contextlib.redirect_stdout(notes))
        stack.enter_context(contextlib.redirect_stderr(notes))
        server: Any
        if isinstance(game, Go):
            server = stack.enter_context(contextlib.closing(GoGtpServer(spec, seed, game)))
        else:
            server = server_class(stack.enter_context(Adviser(spec, seed, game)))
        for line in read_lines(commands):
            for answer in server.respond(line):
                notes.flush()
                send(answer)
            if server.has_quit:
                return


def read_lines(stream: BinaryIO) -> Iterator[str]:
    """Lines in any encoding, as they come. What lies past `MAX_LINE_BYTES` in one is dropped."""
    while line := stream.readline(MAX_LINE_BYTES):
        yield line.decode("utf-8-sig", errors="replace").strip()
        while line and not line.endswith(b"\n"):
            line = stream.readline(MAX_LINE_BYTES)
