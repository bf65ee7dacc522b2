"""`dtsearch match`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from dtsearch.commands.options import AsJson, Jobs, Out, Scheduler, Seed, SkipBad, report_skipped

DEFAULT_GAMES = 200


def match(
    first: Annotated[str, typer.Argument(metavar="A", help="A spec. The score is this player's.")],
    second: Annotated[str, typer.Argument(metavar="B", help="The other player's spec.")],
    games: Annotated[int | None, typer.Option(help="An even number; by default 200.")] = None,
    openings: Annotated[Path | None, typer.Option(help="A file or folder of positions or games to start from.")] = None,
    skip_bad: SkipBad = False,
    save: Annotated[Path | None, typer.Option(help="Write the games here: .txt, .pgn or .ggf.")] = None,
    seed: Seed = 0,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Play two players against each other, each opening with both colours."""
    from dtsearch.measure.tournament import Match
    from dtsearch.runs import Runner
    from othello.formats import read_openings

    boards, skipped = [], 0
    if openings:
        found = read_openings(openings, skip_bad=skip_bad)
        report_skipped(found)
        boards, skipped = list(dict.fromkeys(found)), found.skipped
    if games is None:
        games = min(DEFAULT_GAMES, 2 * len(boards) or DEFAULT_GAMES)
    contest = Match(first, second, games, seed, boards)
    with Runner(jobs, scheduler, out, {"command": "match", **contest.settings}) as runner:
        report = contest.play(runner, save) | {"skipped": skipped}
    if as_json:
        print(json.dumps(report, indent=2))
    else:
        _print_report(report)


def _print_report(report: dict[str, Any]) -> None:
    from dtsearch.measure.intervals import format_interval
    from dtsearch_core.console import print_table

    sides = zip(report["players"], (report["wins"], report["losses"]), report["nodes"], report["seconds"], strict=True)
    rows = [[name, f"{wins:,}", f"{nodes:,}", f"{seconds:.2f}"] for name, wins, nodes, seconds in sides]
    print_table(["player", "wins", "nodes", "seconds"], rows)
    print(
        f"\n{report['games']:,} games, {report['draws']:,} drawn. {report['players'][0]} scores "
        f"{report['score']:.3f} {format_interval(report['score_ci'], '.3f')}, with a disc difference of "
        f"{report['disc_difference']:+.2f} {format_interval(report['disc_difference_ci'], '+.2f')}. "
        "Intervals are 95%, over pairs."
    )
    for key, measure in (("node_ratio", "nodes"), ("seconds_ratio", "seconds")):
        if report[key]:
            ratio = f"{report[key]:,.4g} {format_interval(report[f'{key}_ci'], ',.4g')}".removesuffix(" none")
            print(f"{report['players'][1]} takes {ratio} times the {measure} of {report['players'][0]}.")
