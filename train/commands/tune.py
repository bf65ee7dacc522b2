"""`dtsearch tune`."""

from pathlib import Path
from typing import Annotated

import typer

from dtsearch.commands.options import Seed


def tune(
    out: Annotated[Path, typer.Option(help="The folder to save to, and to go on from.")] = Path("runs/tune"),
    siblings: Annotated[int, typer.Option(help="Pairs of subtrees to fit the backup on, at 25 KB each.")] = 240_000,
    tuning_games: Annotated[int, typer.Option(help="Games on which the constants are tuned.")] = 140_000,
    seed: Seed = 0,
    threads: Annotated[int | None, typer.Option(help="By default every core. Results do not depend on it.")] = None,
) -> None:
    """Rebuild the model that mgssx searches by, in self-play."""
    from train.fitting.search.pipeline import TuneSettings, tune_search

    print(tune_search(out, TuneSettings(seed, siblings, tuning_games), threads))
