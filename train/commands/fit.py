"""`dtsearch fit`."""

from pathlib import Path
from typing import Annotated

import typer

from train.options import Jobs, Seed


def fit(
    out: Annotated[Path, typer.Option(help="The folder for the files.")] = Path("runs/fit"),
    games: Annotated[int, typer.Option(help="Self-play games for the evaluator.")] = 3_000_000,
    calibration_games: Annotated[int, typer.Option(help="Games on which q is measured.")] = 40_000,
    bank_size: Annotated[int, typer.Option(help="Positions in the bank; a third are test.")] = 60_000,
    seed: Seed = 0,
    jobs: Jobs = 1,
) -> None:
    """Rebuild evaluator, calibration, bank and ProbCut model. The defaults give the shipped ones."""
    from train.fitting.pipeline import FitSettings, fit_all

    for file in fit_all(out, FitSettings(seed, games, calibration_games, bank_size), jobs):
        print(file)
