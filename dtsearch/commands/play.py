"""`dtsearch play`."""

from pathlib import Path
from typing import Annotated

import typer


def play(
    agent: Annotated[str, typer.Option(metavar="SPEC", help="Your opponent.")] = "mgssx",
    colour: Annotated[str, typer.Option("--colour", "--color", help="Yours: black, white or random.")] = "black",
    position: Annotated[str, typer.Option(help="Where to start: moves, a board, or a file with one game.")] = "",
    save: Annotated[Path | None, typer.Option(help="A .txt, .pgn or .ggf file; by default a new one here.")] = None,
    hints: Annotated[
        str, typer.Option(metavar="SPEC", help="The agent that gives hints.")
    ] = "alphabeta:depth=10,search=pvs",
    seed: Annotated[int | None, typer.Option(help="Makes the game repeatable; by default a fresh one.")] = None,
) -> None:
    """Play a game against an agent in the terminal."""
    from dtsearch.play import play_in_terminal

    play_in_terminal(agent, colour, position, save, hints, seed)
