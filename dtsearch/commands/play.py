"""`dtsearch play`."""

from pathlib import Path
from typing import Annotated

import typer

from dtsearch.commands.options import GameSpec, was_given

_HINTS_IN_OTHER_GAMES = "mgssx:nodes=3000"


def play(
    context: typer.Context,
    agent: Annotated[str, typer.Option(metavar="SPEC", help="Your opponent.")] = "mgssx",
    colour: Annotated[
        str, typer.Option("--colour", "--color", "--side", help="Yours: a side's name, 0, 1 or random.")
    ] = "black",
    position: Annotated[str, typer.Option(help="Where to start: moves, a state, or a file with one game.")] = "",
    save: Annotated[Path | None, typer.Option(help="The game's file; by default a new one here.")] = None,
    hints: Annotated[
        str, typer.Option(metavar="SPEC", help=f"The agent that gives hints; outside Othello, {_HINTS_IN_OTHER_GAMES}.")
    ] = "alphabeta:depth=10,search=pvs",
    seed: Annotated[int | None, typer.Option(help="Makes the game repeatable; by default a fresh one.")] = None,
    game: GameSpec = None,
) -> None:
    """Play a game against an agent in the terminal."""
    from dtsearch.play import play_in_terminal
    from dtsearch_env import make_game
    from dtsearch_env.games.compiled import is_othello

    made = make_game(game or "othello")
    if not is_othello(made) and not was_given(context, "hints"):
        hints = _HINTS_IN_OTHER_GAMES
    play_in_terminal(agent, colour, position, save, hints, seed, made if game else None)
