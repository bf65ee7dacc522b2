"""`dtsearch fit`."""

from pathlib import Path
from typing import Annotated

import typer

from dtsearch.commands.options import Empties, Jobs, Oracle, Seed, SkipBad, was_given

_GAMES, _ORACLE_GAMES, _CALIBRATION_GAMES = 3_000_000, 1_600_000, 40_000
_SIZES = ("games", "calibration_games", "bank_size")


def fit(
    out: Annotated[Path, typer.Option(help="The folder for the files.")] = Path("runs/fit"),
    games: Annotated[int, typer.Option(help="Self-play games for the evaluator.")] = _GAMES,
    calibration_games: Annotated[int, typer.Option(help="Games on which q is measured.")] = _CALIBRATION_GAMES,
    bank_size: Annotated[int, typer.Option(help="Positions in the bank; a third are test.")] = 60_000,
    from_games: Annotated[
        Path | None, typer.Option(help="Build only a bank, from this file or folder of games or positions.")
    ] = None,
    per_game: Annotated[
        int | None, typer.Option(help="The most positions from one of your games: by default 4, or 1 with --empties.")
    ] = None,
    oracle: Oracle = "search",
    empties: Empties = None,
    skip_bad: SkipBad = False,
    seed: Seed = 0,
    jobs: Jobs = 1,
    deep_oracle: Annotated[
        bool, typer.Option("--deep-oracle", help="Rebuild only the deep oracle's network, and its labels for the bank.")
    ] = False,
    oracle_games: Annotated[int, typer.Option(help="Self-play games for the deep oracle.")] = _ORACLE_GAMES,
    game: Annotated[
        str | None, typer.Option(metavar="SPEC", help="Fit this game in place of Othello, with defaults of its own.")
    ] = None,
    context: typer.Context = None,  # type: ignore[assignment]
) -> None:
    """Rebuild the shipped evaluator, calibration, bank and ProbCut model, or build a bank from your own games."""
    from dtsearch.measure.labels import empties_for
    from dtsearch_core.errors import InputError
    from dtsearch_env import make_game
    from train.fitting.any_game import GameFit, fit_game
    from train.fitting.game_bank import BankSettings, build_bank
    from train.fitting.oracle.pipeline import OracleFit, fit_oracle
    from train.fitting.pipeline import FitSettings, fit_all

    if game is not None and (made := make_game(game)).name != "othello":
        others: tuple[object, ...] = (from_games, per_game, oracle, empties, skip_bad, deep_oracle, oracle_games)
        if others != (None, None, "search", None, False, False, _ORACLE_GAMES):
            raise InputError("--game takes only --out, --games, --calibration-games, --bank-size, --seed and --jobs")
        sizes = (context.params[name] if was_given(context, name) else None for name in _SIZES)
        print(*fit_game(made, out, GameFit(seed, *sizes), jobs), sep="\n")
        return
    if deep_oracle:
        others = (games, calibration_games, from_games, per_game, oracle, empties, skip_bad)
        if others != (_GAMES, _CALIBRATION_GAMES, None, None, "search", None, False):
            raise InputError("--deep-oracle takes only --out, --oracle-games, --bank-size, --seed and --jobs")
        print(*fit_oracle(out, OracleFit(seed, oracle_games, bank_size), jobs), sep="\n")
        return
    if oracle_games != _ORACLE_GAMES:
        raise InputError("--oracle-games needs --deep-oracle")
    if from_games is None:
        if (per_game, oracle, empties, skip_bad) != (None, "search", None, False):
            raise InputError("--per-game, --oracle, --empties and --skip-bad need --from-games")
        print(*fit_all(out, FitSettings(seed, games, calibration_games, bank_size), jobs), sep="\n")
        return
    if (games, calibration_games) != (_GAMES, _CALIBRATION_GAMES):
        raise InputError("--from-games keeps the shipped evaluator, so it takes no --games or --calibration-games")
    settings = BankSettings(seed, bank_size, per_game, oracle, empties_for(oracle, empties))
    print(build_bank(from_games, out, settings, skip_bad, jobs))
