"""`dtsearch engine`."""

import sys
from typing import Annotated

import typer


def engine(
    protocol: Annotated[str, typer.Option(metavar="nboard|gtp", help="What the interface speaks.")] = "nboard",
    agent: Annotated[str, typer.Option(metavar="SPEC", help="The agent that plays.")] = "mgssx",
    seed: Annotated[int | None, typer.Option(help="Makes the moves repeatable; by default a fresh one.")] = None,
) -> None:
    """Serve an agent to an Othello interface, on standard input and output."""
    from dtsearch.engine import serve

    serve(protocol, agent, seed, sys.stdin.buffer, sys.stdout.buffer)
