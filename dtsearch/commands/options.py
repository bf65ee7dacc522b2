"""Options that several subcommands take."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

_ERRORS_SHOWN = 10

Seed = Annotated[int, typer.Option(help="The same seed gives the same result.")]
Jobs = Annotated[int, typer.Option(help="Worker processes; -1 takes every core. Results do not depend on it.")]
GameSpec = Annotated[
    str | None,
    typer.Option(
        "--game", metavar="SPEC", help="othello (the default), random-tree, open_spiel:NAME or my_file.py:MyGame."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on standard output.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Send the work to this Dask scheduler.")]
Out = Annotated[Path | None, typer.Option(help="A folder to save to as the run goes, and to go on from.")]
SkipBad = Annotated[bool, typer.Option("--skip-bad", help="Skip and count the games or positions that cannot be read.")]
Oracle = Annotated[
    str, typer.Option(metavar="search|exact", help="What values the moves: a depth-8 search, or the endgame solver.")
]
Empties = Annotated[
    str | None,
    typer.Option(
        metavar="N|LOW-HIGH", help="Only positions with this many empty squares. With --oracle exact, by default 2-16."
    ),
]


def report_skipped(source: Any) -> None:
    """Say on standard error which bad records a reader left out."""
    for message in source.errors[:_ERRORS_SHOWN]:
        print(f"skipped {message}", file=sys.stderr)
    if source.skipped:
        print(f"Bad records skipped: {source.skipped:,}.", file=sys.stderr)
