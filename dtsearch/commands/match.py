"""`dtsearch match`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from dtsearch.commands.options import (
    AsJson,
    EnvId,
    GameSpec,
    Jobs,
    Out,
    Plot,
    Rows,
    Scheduler,
    Seed,
    Settings,
    SkipBad,
    check_outputs,
    environment_options,
)


def match(
    first: Annotated[str, typer.Argument(metavar="A", help="A spec. The score is this player's.")],
    second: Annotated[str, typer.Argument(metavar="B", help="The other player's spec.")],
    games: Annotated[int | None, typer.Option(help="An even number; by default 200.")] = None,
    game: GameSpec = None,
    env: EnvId = None,
    settings: Settings = None,
    openings: Annotated[Path | None, typer.Option(help="A file or folder of positions or games to start from.")] = None,
    opening_plies: Annotated[int | None, typer.Option(help="Of the random openings; in Othello by default 8.")] = None,
    skip_bad: SkipBad = False,
    save: Annotated[Path | None, typer.Option(help="Write the games here: .txt, or in Othello .pgn or .ggf.")] = None,
    seed: Seed = 0,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Out = None,
    rows: Rows = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Play two players against each other, each opening from both sides."""
    from dtsearch.compare import matching

    check_outputs(rows, plot)
    report = matching.match(
        first,
        second,
        games,
        **environment_options(
            settings,
            {"env": env, "seed": seed, "openings": openings, "skip_bad": skip_bad, "save": save},
            {name: value for name, value in (("game", game), ("opening_plies", opening_plies)) if value is not None},
            {"jobs": jobs, "scheduler": scheduler, "out": out},
        ),
    )
    print(json.dumps(report.to_dict(), indent=2) if as_json else report)
    if rows:
        report.to_csv(rows)
    if plot:
        report.plot(plot)
