"""`dtsearch engine`."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator
from typing import Annotated, BinaryIO

import typer

from dtsearch.commands.options import was_given

_STDOUT, _STDERR = 1, 2


def engine(
    protocol: Annotated[str, typer.Option(metavar="nboard|gtp", help="What the interface speaks.")] = "nboard",
    agent: Annotated[str, typer.Option(metavar="SPEC", help="The agent that plays.")] = "mgssx",
    seed: Annotated[int | None, typer.Option(help="Makes the moves repeatable; by default a fresh one.")] = None,
    game: Annotated[
        str | None, typer.Option(metavar="SPEC", help="othello (the default), or go, which means gtp.")
    ] = None,
    context: typer.Context = None,  # type: ignore[assignment]
) -> None:
    """Serve an agent to an Othello or Go interface, on standard input and output."""
    if game and not game.startswith("othello") and not was_given(context, "protocol"):
        protocol = "gtp"
    with _private_output(divert_errors=protocol.lower() == "nboard") as (answers, stray):
        from dtsearch.engine import serve

        serve(protocol, agent, seed, sys.stdin.buffer, answers, stray, game)


@contextlib.contextmanager
def _private_output(divert_errors: bool) -> Iterator[tuple[BinaryIO, BinaryIO | None]]:
    """Standard output for the answers alone, out of the reach of native code and child processes.

    What they write goes to standard error or, with `divert_errors`, from both streams to the file that comes second.
    """
    with contextlib.ExitStack() as stack:
        stray = stack.enter_context(tempfile.TemporaryFile("a+b", buffering=0)) if divert_errors else None
        answers = stack.enter_context(open(os.dup(_STDOUT), "wb", buffering=0))
        for descriptor in (_STDOUT, _STDERR):
            original = os.dup(descriptor)
            stack.callback(os.close, original)
            stack.callback(os.dup2, original, descriptor)
            os.dup2(stray.fileno() if stray else _STDERR, descriptor)
        stack.callback(sys.stdout.flush)
        yield answers, stray
