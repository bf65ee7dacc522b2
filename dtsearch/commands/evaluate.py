"""`dtsearch evaluate`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from dtsearch.commands.options import (
    AsJson,
    Empties,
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
    methods_named,
)

_ONLY_IF_GIVEN = ("node_cost", "slots", "oracle", "split", "positions", "game")


def evaluate(
    context: typer.Context,
    specs: Annotated[
        list[str] | None,
        typer.Argument(
            help="Such as mgss2:cost=0.03, mine.zip or my_file.py:MyPolicy. Those written NAME=SPEC with one name are "
            "one method's training runs.",
            metavar="[SPEC]...",
        ),
    ] = None,
    episodes: Annotated[int | None, typer.Option(help="By default 4,000, or up to 500 if they need labels.")] = None,
    env: EnvId = None,
    game: GameSpec = None,
    settings: Settings = None,
    baseline: Annotated[str, typer.Option(metavar="SPEC", help="What each is paired against.")] = "mgss2",
    node_cost: Annotated[
        float, typer.Option(help="In the game's units. By default the environment's: 0.01 discs.", show_default=False)
    ] = 0.01,
    slots: Annotated[int, typer.Option(help="The environment's slots, for a policy trained with others.")] = 16,
    positions: Annotated[Path | None, typer.Option(help="A file or folder of positions or games, or a bank.")] = None,
    split: Annotated[str, typer.Option(help="The part of a bank: test, or train for tuning.")] = "test",
    oracle: Annotated[
        str,
        typer.Option(
            metavar="search|deep|exact", help="What values the moves. By default the environment's.", show_default=False
        ),
    ] = "search",
    empties: Empties = None,
    skip_bad: SkipBad = False,
    as_players: Annotated[
        bool, typer.Option("--as-players", help="Let each agent that can play search a tree of its own.")
    ] = False,
    seed: Seed = 0,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Out = None,
    rows: Rows = None,
    plot: Plot = None,
    seconds: Annotated[bool, typer.Option("--seconds", help="Also give each policy's time an episode.")] = False,
    as_json: AsJson = False,
) -> None:
    """Score policies on the same positions, each paired against a baseline."""
    from dtsearch.compare import evaluating
    from dtsearch.compare.tables import as_text

    check_outputs(rows, plot)
    sources = {name: context.get_parameter_source(name) for name in _ONLY_IF_GIVEN}
    given = {name: context.params[name] for name, source in sources.items() if source and source.name != "DEFAULT"}
    report = evaluating.evaluate(
        methods_named(specs) if specs else None,
        episodes,
        **environment_options(
            settings,
            given | {"env": env, "seed": seed, "baseline": baseline, "empties": empties, "skip_bad": skip_bad},
            {"as_players": as_players, "jobs": jobs, "scheduler": scheduler, "out": out},
        ),
    )
    print(json.dumps(report.to_dict(seconds), indent=2) if as_json else as_text(*report.table(seconds)))
    if rows:
        report.to_csv(rows)
    if plot:
        report.plot(plot)
