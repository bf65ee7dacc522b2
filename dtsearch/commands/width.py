"""`dtsearch width`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from dtsearch.commands.options import Jobs, Scheduler, Seed


def width(
    widths: Annotated[
        list[int] | None, typer.Argument(help="From 2 to 512. By default 4, 8 and so on to 256.", metavar="[WIDTH]...")
    ] = None,
    out: Annotated[Path, typer.Option(help="The folder for the plot, data and progress.")] = Path("runs/width"),
    trees: Annotated[int, typer.Option(help="Random trees of each width.")] = 2_000,
    share: Annotated[float, typer.Option(help="The regret to reach, as a share of that with no search.")] = 0.5,
    seed: Seed = 0,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Plot the nodes that MGSS2, MGSS*, mgssx and alpha-beta need for the same regret, on ever wider random trees."""
    from dtsearch.reports.width import WIDTHS, measure_widths, write_widths
    from dtsearch.runs import Runner
    from dtsearch_core.errors import check_integer, check_number
    from dtsearch_env.games.random_tree import MAX_WIDTH

    chosen = sorted({check_integer("a width", one, 2, MAX_WIDTH) for one in widths or WIDTHS})
    check_integer("trees", trees, 20, 100_000)
    check_number("share", share, 0.05, 0.95)
    check_integer("seed", seed, 0, 2**62)
    with Runner(jobs, scheduler, out, {"command": "width", "trees": trees, "seed": seed}) as runner:
        report = measure_widths(runner, chosen, trees, share, seed)
    files = write_widths(report, out)
    _print_report(report)
    print(*files, sep="\n")


def _print_report(report: dict[str, Any]) -> None:
    from dtsearch.measure.intervals import format_interval
    from dtsearch_core.console import print_table

    def cell(row: dict[str, Any], key: str, style: str = ",.2f") -> str:
        if row[key] is None:
            return "not reached"
        return f"{row[key]:{style}} {format_interval(row[f'{key}_ci'], style)}".removesuffix(" none")

    rivals = ("plain", "engineered")
    rows = [
        [point["search"], str(point["width"]), cell(point, "nodes", ",.0f"), *(cell(point, key) for key in rivals)]
        for point in report["points"]
    ]
    rows += [[name, "last / first", "", *(cell(row, key) for key in rivals)] for name, row in report["growth"].items()]
    print_table(["search", "width", "nodes", "times fewer than plain alpha-beta", "than engineered"], rows)
