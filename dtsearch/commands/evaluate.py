"""`dtsearch evaluate`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from dtsearch.commands.options import AsJson, Empties, Jobs, Oracle, Out, Scheduler, Seed, SkipBad, report_skipped


def evaluate(
    specs: Annotated[
        list[str] | None,
        typer.Argument(help="Such as mgss2:cost=0.03, alphabeta:depth=4 or my_module:MyPolicy.", metavar="[SPEC]..."),
    ] = None,
    episodes: Annotated[int | None, typer.Option(help="By default 4,000, or up to 500 if they need labels.")] = None,
    node_cost: Annotated[float, typer.Option(help="The cost of a node, in discs.")] = 0.01,
    slots: Annotated[int, typer.Option(help="The environment's slots, for a policy trained with others.")] = 16,
    positions: Annotated[Path | None, typer.Option(help="A file or folder of positions or games, or a bank.")] = None,
    split: Annotated[str, typer.Option(help="The part of a bank: test, or train for tuning.")] = "test",
    oracle: Oracle = "search",
    empties: Empties = None,
    skip_bad: SkipBad = False,
    seed: Seed = 0,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Score policies on OthelloMeta-v0, each paired against MGSS2."""
    from dtsearch.measure import evaluation
    from dtsearch.measure.labels import empties_for, solved_sample
    from dtsearch.runs import Runner
    from dtsearch_env.games.othello.bank import Positions

    evaluation.check_slots(slots)  # before any position is solved
    within = empties_for(oracle, empties)
    bank = Positions.of(positions, split, skip_bad, within)
    report_skipped(bank)
    about = {"oracle": oracle, "empties": within and [within[0], within[-1]], "skipped": bank.skipped}
    if oracle == "exact":
        with Runner(jobs, scheduler) as runner:
            bank = solved_sample(runner, bank, evaluation.DEFAULT_OWN_EPISODES if episodes is None else episodes, seed)
    specs = specs or list(evaluation.DEFAULT_SPECS)
    report = evaluation.evaluate(specs, episodes, node_cost, bank, split, seed, jobs, scheduler, out, slots) | about
    if as_json:
        print(json.dumps(report, indent=2))
    else:
        _print_report(report)


def _print_report(report: dict[str, Any]) -> None:
    from dtsearch.measure.intervals import format_interval
    from dtsearch_core.console import print_table

    styles = {"return": "+.3f", "regret": ".2f", "nodes": ",.0f", "vs_mgss2": "+.3f"}
    rows = [
        [policy["name"]]
        + [f"{policy[key]:{style}} {format_interval(policy[f'{key}_ci'], style)}" for key, style in styles.items()]
        for policy in report["policies"]
    ]
    print_table(["policy", "return", "regret", "nodes", "return less MGSS2's"], rows)
    kind = "exactly solved positions" if report["oracle"] == "exact" else "positions"
    within = " with {} to {} empty squares".format(*report["empties"]) if report["empties"] else ""
    print(
        f"\n{report['episodes']:,} episodes on {report['positions']:,} {kind}{within}, "
        f"at {report['node_cost']:g} discs a node. Intervals are 95%, over positions."
    )
