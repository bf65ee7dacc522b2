"""The frontier: what each player gets for its nodes and its seconds, over a sweep of its budget."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from agents.specs import BUILT_IN
from dtsearch.measure.evaluation import Episodes, summarise
from dtsearch.reports.duel import duel
from dtsearch.reports.frontier_plots import PLOTS, plot_frontier
from dtsearch.reports.output import save_csv, save_json
from dtsearch.reports.style import save_figure
from dtsearch.reports.sweeps import OPPONENT, SWEEPS
from dtsearch.reports.voc_calibration import measure_calibration, plot_calibration
from dtsearch.runs import Runner
from dtsearch_env import make_game
from dtsearch_env.measuring.calibrating import unit_of


def measure_frontier(
    runner: Runner,
    sweeps: dict[str, Sequence[str]],
    sample: Episodes,
    games: int,
    seed: int,
    game: str | None = None,
    opponent: str = OPPONENT,
) -> dict[str, Any]:
    """`game` is the spec of the sample's game, if that is not Othello."""
    specs = list(dict.fromkeys(spec for sweep in sweeps.values() for spec in sweep))
    scores = sample.score(runner, specs, None, "regret", as_players=True)
    matches = {spec: duel(runner, spec, opponent, games, seed, game) for spec in specs}
    points = [
        {"family": family, "spec": spec, "positions": sample.positions}
        | summarise({key: scores[spec][key] for key in ("regret", "nodes", "seconds")})
        | {key: matches[spec][key] for key in ("games", "score", "score_ci", "nodes_a_game")}
        for family, sweep in sweeps.items()
        for spec in sweep
    ]
    made = make_game(game or "othello")
    about = {
        "game": made.name,
        "value_name": made.value_name,
        "unit": unit_of(made),
        "opponent": opponent,
        "seed": seed,
    }
    return about | {"points": points, "calibration": measure_calibration(runner, sample, game)}


def with_own(specs: Sequence[str], built_in: bool, sweeps: dict[str, list[str]] = SWEEPS) -> dict[str, Sequence[str]]:
    """The sweeps with a user's specs, of which those that differ only in their options make one curve."""
    own: dict[str, list[str]] = {}
    for spec in specs:
        name = spec.partition(":")[0]
        own.setdefault(f"your {name}" if name in BUILT_IN else ":".join(spec.split(":")[:2]), []).append(spec)
    return {**(sweeps if built_in else {}), **own}


def write_frontier(report: dict[str, Any], folder: Path, kind: str = "png") -> list[Path]:
    """The data, and the figures as files of that kind: "png", "svg" or "pdf"."""
    files = [folder / "frontier.json", folder / "frontier.csv"]
    save_json(report, files[0])
    save_csv(report["points"], files[1])
    for name in (*PLOTS, "calibration"):
        files.append(folder / f"{name}.{kind}")
        save_figure(plot_frontier(report, name) if name in PLOTS else plot_calibration(report), files[-1])
    return files
