"""Options that several subcommands take."""

from typing import Annotated

import typer

Seed = Annotated[int, typer.Option(help="The same seed gives the same result.")]
Jobs = Annotated[int, typer.Option(help="Worker processes; -1 takes every core. Results do not depend on it.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on standard output.")]
