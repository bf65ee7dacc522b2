"""Options that several subcommands take."""

from pathlib import Path
from typing import Annotated

import typer

Seed = Annotated[int, typer.Option(help="The same seed gives the same result.")]
Jobs = Annotated[int, typer.Option(help="Worker processes; -1 takes every core. Results do not depend on it.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on standard output.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Send the work to this Dask scheduler.")]
Out = Annotated[Path | None, typer.Option(help="A folder to save to as the run goes, and to go on from.")]
