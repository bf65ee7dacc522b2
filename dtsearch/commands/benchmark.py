"""`dtsearch benchmark`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from dtsearch.commands.options import AsJson, Jobs, Scheduler, methods_named, named_specs

_POLICIES = (
    "Such as mgssx, mine.zip or my_file.py:MyPolicy. Those written NAME=SPEC with one name are one method's training "
    "runs. By default the best of ours."
)
_TRAIN = "A function from an environment to a trained policy, as my_file.py:fit or NAME=my_file.py:fit. Repeatable."
_OUT = "A folder to save to and to go on from. It gets the figure, and the table as Markdown and LaTeX."


def benchmark(
    policies: Annotated[list[str] | None, typer.Argument(help=_POLICIES, metavar="[POLICY]...")] = None,
    train: Annotated[list[str] | None, typer.Option(metavar="FILE.py:NAME", help=_TRAIN)] = None,
    steps: Annotated[int, typer.Option(help="For --train: the budget of steps on each task.")] = 100_000,
    seeds: Annotated[int, typer.Option(help="For --train: how many times each task is trained.")] = 3,
    quick: Annotated[bool, typer.Option("--quick", help="Use a tenth of the episodes.")] = False,
    task: Annotated[
        list[str] | None, typer.Option(help="Run this task alone, with no overall score. Repeatable.")
    ] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Annotated[Path | None, typer.Option(help=_OUT)] = None,
    as_json: AsJson = False,
) -> None:
    """Score policies on a fixed suite of tasks. On each, stopping at once scores 0 and MGSS2 scores 1."""
    from dtsearch.suite import running
    from dtsearch.suite.training import Trainer

    report = running.benchmark(
        methods_named(policies) if policies else None,
        train=[Trainer.of(spec, name) for name, spec in named_specs(train or [])],
        steps=steps,
        seeds=seeds,
        quick=quick,
        tasks=task,
        jobs=jobs,
        scheduler=scheduler,
        out=out,
    )
    print(json.dumps(report.to_dict(), indent=2) if as_json else report)
    files = f"are in {out}: benchmark.png, benchmark.md and benchmark.tex" if out else "are written with --out FOLDER"
    print(f"The figure and the tables {files}.", file=sys.stderr)
