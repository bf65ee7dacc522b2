"""`dtsearch reproduce`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from dtsearch.commands.options import AsJson, FigureFormat, Jobs, Scheduler, Seed


def reproduce(
    quick: Annotated[bool, typer.Option("--quick", help="Fewer costs and games: wide intervals.")] = False,
    out: Annotated[Path | None, typer.Option(help="By default runs/reproduce, or runs/reproduce-quick.")] = None,
    seed: Seed = 0,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    kind: FigureFormat = "png",
) -> None:
    """Redraw the paper's Figures 1 to 3, and replay its Table 1."""
    from dtsearch.reports import figures, output, style, table_one
    from dtsearch.runs import Runner
    from dtsearch_core.errors import check_choice, check_integer

    check_integer("seed", seed, 0, 2**62)
    check_choice("--format", kind, style.FORMATS)
    folder = out or Path("runs", "reproduce-quick" if quick else "reproduce")
    with Runner(jobs, scheduler, folder, {"command": "reproduce", "quick": quick, "seed": seed}) as runner:
        report = table_one.table_one(runner, table_one.QUICK if quick else table_one.FULL, seed)
    style.save_figure(figures.paper_figures(), picture := folder / f"figures.{kind}")
    output.save_json(report, folder / "table-1.json")
    if as_json:
        print(json.dumps(report, indent=2))
    else:
        _print_report(report)
        print(f"Figures 1 to 3 are in {picture}.")


def _print_report(report: dict[str, Any]) -> None:
    from dtsearch.measure.intervals import format_interval
    from dtsearch.reports.table_one import DEPTHS, PAPER
    from dtsearch_core.console import print_table

    def nodes(own: float, other: float) -> list[str]:
        return [f"{own:,.0f}", f"{other:,.0f}", f"{other / own:.1f}"]

    def ours(depth: int, both: dict[str, Any]) -> list[list[str]]:
        rows = []
        for plies, row in {"one by one": both, "whole": both.get("whole_plies")}.items():
            if row is None:
                continue
            score = f"{row['score']:.3f} {format_interval(row['score_ci'], '.3f')}"
            played = [str(depth), plies, f"{row['games']:,}", score, f"{row['disc_difference']:+.1f}"]
            rows.append([row["player"], *played, *nodes(row["nodes_a_game"], row["opponent_nodes_a_game"])])
        return rows

    rows = []
    for row in report["rows"]:
        if row["depth"] in PAPER:
            wins, own, losses, other = PAPER[row["depth"]]
            games = wins + losses
            played = [str(row["depth"]), "not stated", str(games), f"{wins / games:.3f}", ""]
            rows.append(["the paper", *played, *nodes(own / games, other / games)])
        rows += ours(row["depth"], row)
    rows += [row for name in ("mgssx", "headline") if name in report for row in ours(DEPTHS[-1], report[name])]
    heads = ["player", "depth", "successors", "games", "score", "discs", "nodes a game", "alpha-beta's", "times fewer"]
    print_table(heads, rows)
    print()
    for row in report["rows"]:
        if not row["parity_in_tuning"]:
            print(
                f"No cost reaches parity at depth {row['depth']}; the row shows the best. MGSS2 stops growing at about "
                f"{row['plateau']['nodes_a_game']:,.0f} nodes a game, from cost {row['plateau']['cost']:g} down."
            )
        elif row["score_ci"][1] < 0.5:
            print(f"At depth {row['depth']}, the parity found in tuning did not hold on fresh games.")
