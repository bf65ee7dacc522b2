"""`dtsearch tune`."""

from pathlib import Path
from typing import Annotated

import typer

from dtsearch.commands.options import Seed
from dtsearch_core.errors import InputError, check_choice

SCHEDULE = "1000:9600,10000:768,100000:64"
# mgssx's model has had its games on small trees already, so the rivals get some too.
SHIPPED_SCHEDULES = {
    "mgssx": SCHEDULE,
    "blend": "1000:3200,10000:128",
    **dict.fromkeys(("alphabeta", "gumbel"), f"300:32000,{SCHEDULE}"),
}
SHIPPED_PARTS = ("model", "general", *SHIPPED_SCHEDULES)
_PART = (
    "What to tune; repeat it for several. model, the default, is mgssx's fitted model. The others are the constants of "
    "a player, by --schedule: mgssx, blend, alphabeta (paced), flat, gumbel or uct. general is the constants of every "
    "other game, on a mix of games. all is every file that ships, which is every part but flat and uct."
)
_SCHEDULE = (
    "NODES:GAMES for each budget. NODES is alpha-beta's a move, and the other players get a fifth of it. By default it "
    f"is the one that made the shipped file, or for a player that has none {SCHEDULE}."
)


def tune(
    out: Annotated[Path, typer.Option(help="The folder to save to, and to go on from.")] = Path("runs/tune"),
    part: Annotated[list[str] | None, typer.Option(help=_PART)] = None,
    schedule: Annotated[str | None, typer.Option(help=_SCHEDULE)] = None,
    only: Annotated[list[str] | None, typer.Option(help="Tune this constant of the player alone; repeatable.")] = None,
    model: Annotated[Path | None, typer.Option(help="For mgssx: a model to start from, not the shipped one.")] = None,
    siblings: Annotated[int, typer.Option(help="For model: pairs of subtrees to fit it on, at 31 KB each.")] = 240_000,
    tuning_games: Annotated[int, typer.Option(help="For model: games on which its constants are tuned.")] = 140_000,
    steps: Annotated[int, typer.Option(help="For general: perturbations that are tried on each game.")] = 300,
    seed: Seed = 0,
    threads: Annotated[int | None, typer.Option(help="By default every core. Results do not depend on it.")] = None,
) -> None:
    """Rebuild mgssx's model, or the constants of any Othello player, in self-play. Prints the files that it made."""
    from train.fitting.general.pipeline import tune_general
    from train.fitting.search.budgets import PLAYERS, Tuning, parse_schedule
    from train.fitting.search.pipeline import TuneSettings, tune_search

    named = [check_choice("--part", name, ("all", "model", "general", *PLAYERS)) for name in part or ["model"]]
    parts = list(dict.fromkeys(one for name in named for one in (SHIPPED_PARTS if name == "all" else [name])))
    players = [name for name in parts if name in PLAYERS]
    if not players and (only or schedule is not None):
        raise InputError(f"--schedule and --only need a --part that is one of {', '.join(PLAYERS)}")
    if model and "mgssx" not in parts:
        raise InputError("--model needs --part mgssx")
    texts = {name: SHIPPED_SCHEDULES.get(name, SCHEDULE) if schedule is None else schedule for name in players}
    tunings = [Tuning(name, out, parse_schedule(texts[name]), seed, threads, only or (), model) for name in players]
    if "model" in parts:
        print(tune_search(out, TuneSettings(seed, siblings, tuning_games), threads))
    if "general" in parts:
        print(tune_general(out, steps, seed, threads))
    for tuning in tunings:
        print(tuning.run())
