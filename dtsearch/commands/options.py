"""Options that several subcommands take."""

import os
import re
from pathlib import Path
from typing import Annotated, Any

import typer

from dtsearch_core.errors import InputError
from dtsearch_core.specs import parse_value

_NAMED = re.compile(r"(?P<name>[^:=/\\]+)=(?P<spec>.+)")

Seed = Annotated[int, typer.Option(help="The same seed gives the same result.")]
Jobs = Annotated[int, typer.Option(help="Worker processes; -1 takes every core. Results do not depend on it.")]
GameSpec = Annotated[
    str | None,
    typer.Option(
        "--game",
        metavar="SPEC",
        help="othello (the default), go, backgammon, random-tree, two-ply, open_spiel:NAME or my_file.py:MyGame.",
    ),
]
EnvId = Annotated[
    str | None,
    typer.Option(
        "--env",
        metavar="ID",
        help="OthelloMeta-v0, GameMeta-v0, OthelloSearch-v0, GameSearch-v0 or OthelloMetaGame-v0.",
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="An option of the environment, as ordering=plausible. Repeatable."),
]
Rows = Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write a row for each episode or game here.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the result here: .png, .svg or .pdf.")]
FigureFormat = Annotated[str, typer.Option("--format", metavar="png|svg|pdf", help="Of the figures.")]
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


def environment_options(settings: list[str] | None, *flags: dict[str, Any]) -> dict[str, Any]:
    """The keywords of `flags`, with those of each `--set KEY=VALUE`. Two numbers with a comma are a range."""
    options = {name: value for group in flags for name, value in group.items()}
    for setting in settings or ():
        name, equals, text = (piece.strip() for piece in setting.partition("="))
        if not (equals and text and (name := name.replace("-", "_")).isidentifier()):
            raise InputError(f"expected --set KEY=VALUE, got {setting!r}")
        if name in (*options, "policies", "episodes", "first", "second", "games"):
            raise InputError(f"--set {name} is given twice, or has a flag of its own")
        ends = tuple(map(parse_value, text.strip("()[]").split(",")))
        is_range = len(ends) == 2 and not any(isinstance(end, str) for end in ends)
        options[name] = ends if is_range else None if text.lower() == "none" else parse_value(text)
    return options


def check_outputs(rows: Path | None, plot: Path | None) -> None:
    """Refuse a file that could not be written before the run, not after it."""
    if plot:
        from dtsearch.reports.style import format_of

        format_of(plot)
    for path in filter(None, (rows, plot)):
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{path}: expected the name of a file, in a folder that exists")


def named_specs(texts: list[str]) -> list[tuple[str | None, str]]:
    """Each NAME=SPEC in two parts. A file whose name holds an equals sign is a spec, and names nothing."""
    found = (None if os.path.exists(text.partition(":")[0]) else _NAMED.fullmatch(text) for text in texts)
    return [(named["name"], named["spec"]) if named else (None, text) for named, text in zip(found, texts, strict=True)]


def methods_named(texts: list[str]) -> list[Any]:
    """Specs that are given one name are one method's training runs."""
    from dtsearch.measure.entrants import Method

    runs: dict[Any, list[str]] = {}
    for place, (name, spec) in enumerate(named_specs(texts)):
        runs.setdefault(name or place, []).append(spec)
    return [Method.of(listed, name if isinstance(name, str) else None) for name, listed in runs.items()]


def was_given(context: typer.Context, name: str) -> bool:
    """Whether an option was typed, even as its default."""
    return getattr(context.get_parameter_source(name), "name", "") != "DEFAULT"
