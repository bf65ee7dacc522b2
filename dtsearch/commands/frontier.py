"""`dtsearch frontier`."""

from pathlib import Path
from typing import Annotated

import typer

from dtsearch.commands.options import Jobs, Scheduler, Seed, SkipBad
from dtsearch_core.console import report_skipped


def frontier(
    specs: Annotated[
        list[str] | None, typer.Argument(help="Policies to add to the plots.", metavar="[SPEC]...")
    ] = None,
    out: Annotated[Path, typer.Option(help="The folder for plots, data and progress.")] = Path("runs/frontier"),
    episodes: Annotated[int | None, typer.Option(help="Positions for the regret; by default 4,000.")] = None,
    games: Annotated[int, typer.Option(help="Games for each score.")] = 400,
    positions: Annotated[Path | None, typer.Option(help="Your own positions for the regret.")] = None,
    skip_bad: SkipBad = False,
    built_in: Annotated[bool, typer.Option(help="Sweep the built-in players too.")] = True,
    seed: Seed = 0,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Plot regret and match score against nodes and seconds, and VOC against the gain that followed."""
    import agents
    from agents.base.player import close_player
    from dtsearch.measure.evaluation import Episodes
    from dtsearch.reports.frontier import measure_frontier, with_own, write_frontier
    from dtsearch.runs import Runner
    from dtsearch_core.errors import InputError
    from dtsearch_env.games.othello.bank import Positions

    sweeps = with_own(specs or (), built_in)
    if not sweeps:
        raise InputError("with --no-built-in, give at least one spec")
    for spec in specs or ():
        close_player(agents.make(spec))
    bank = Positions.of(positions, "test", skip_bad)
    report_skipped(bank)
    sample = Episodes(episodes, bank, "test", seed)
    settings = {"command": "frontier", "sweeps": sweeps, "episodes": sample.digest(), "games": games, "seed": seed}
    with Runner(jobs, scheduler, out, settings) as runner:
        report = measure_frontier(runner, sweeps, sample, games, seed)
    print(*write_frontier(report, out), sep="\n")
