"""`dtsearch frontier`."""

from pathlib import Path
from typing import Annotated

import typer

from dtsearch.commands.options import FigureFormat, GameSpec, Jobs, Scheduler, Seed, SkipBad
from dtsearch_core.console import report_skipped


def frontier(
    specs: Annotated[
        list[str] | None, typer.Argument(help="Policies to add to the plots.", metavar="[SPEC]...")
    ] = None,
    out: Annotated[Path, typer.Option(help="The folder for plots, data and progress.")] = Path("runs/frontier"),
    episodes: Annotated[int | None, typer.Option(help="Positions for the regret; by default up to 4,000.")] = None,
    games: Annotated[int, typer.Option(help="Games for each score.")] = 400,
    positions: Annotated[Path | None, typer.Option(help="Your own positions for the regret.")] = None,
    skip_bad: SkipBad = False,
    built_in: Annotated[bool, typer.Option(help="Sweep the built-in players too.")] = True,
    seed: Seed = 0,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    game: GameSpec = None,
    kind: FigureFormat = "png",
) -> None:
    """Plot regret and match score against nodes and seconds, and VOC against the gain that followed."""
    import agents
    from agents.base.player import close_player
    from dtsearch.measure.evaluation import Episodes
    from dtsearch.measure.problem import game_settings
    from dtsearch.reports.frontier import measure_frontier, with_own, write_frontier
    from dtsearch.reports.style import FORMATS
    from dtsearch.reports.sweeps import OPPONENT, SWEEPS, as_first_released, sweeps_for
    from dtsearch.runs import Runner
    from dtsearch_core.errors import InputError, check_choice
    from dtsearch_env import make_game
    from dtsearch_env.games.compiled import is_othello
    from dtsearch_env.games.othello.bank import Positions

    check_choice("--format", kind, FORMATS)
    if not (built_in or specs):
        raise InputError("with --no-built-in, give at least one spec")
    made = make_game(game or "othello")
    for spec in specs or ():
        close_player(agents.make(spec, game=made if game else None))
    if is_othello(made):
        bank = Positions.of(positions, "test", skip_bad)
        report_skipped(bank)
        sample, ours, opponent = Episodes(episodes, bank, "test", seed, game), SWEEPS, OPPONENT
    else:  # whose usual oracle is no larger than the largest of these searches
        sample = Episodes(episodes, positions, "test", seed, game, "deep")
        ours, opponent = sweeps_for(made, sample.bank)
    sweeps = with_own(specs or (), built_in, as_first_released(ours))  # as a folder of 0.1.0 has them
    settings = {"command": "frontier", "sweeps": sweeps, "episodes": sample.digest(made), "games": games, "seed": seed}
    with Runner(jobs, scheduler, out, settings | game_settings(made)) as runner:
        if not runner.is_read_only:
            sweeps = with_own(specs or (), built_in, ours)
        report = measure_frontier(runner, sweeps, sample, games, seed, game, opponent)
    print(*write_frontier(report, out, kind), sep="\n")
