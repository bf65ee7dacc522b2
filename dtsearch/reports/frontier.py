"""The frontier: what each player gets for its nodes and its seconds, over a sweep of its budget."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from agents.specs import BUILT_IN
from dtsearch.measure.evaluation import Episodes, summarise
from dtsearch.reports.duel import duel
from dtsearch.reports.output import save_csv, save_json
from dtsearch.reports.style import plain_label, save_figure
from dtsearch.reports.sweeps import OPPONENT, SWEEPS
from dtsearch.reports.voc_calibration import measure_calibration, plot_calibration
from dtsearch.runs import Runner
from dtsearch_env import make_game
from dtsearch_env.measuring.calibrating import unit_of

_PLOTS = {
    "regret-nodes": ("nodes", "regret", "nodes a move", "regret, {value_name}"),
    "regret-seconds": ("seconds", "regret", "seconds a move", "regret, {value_name}"),
    "score-nodes": ("nodes_a_game", "score", "nodes a game", "score against {opponent}"),
}
_MARKERS = "osDh^vP<X>"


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


def write_frontier(report: dict[str, Any], folder: Path) -> list[Path]:
    files = [folder / "frontier.json", folder / "frontier.csv"]
    save_json(report, files[0])
    save_csv(report["points"], files[1])
    for name in (*_PLOTS, "calibration"):
        figure = Figure((8.6, 4.8), layout="constrained")
        if name in _PLOTS:
            _plot(figure.subplots(), report, *_PLOTS[name])
        else:
            plot_calibration(figure.subplots(), report)
        files.append(folder / f"{name}.png")
        save_figure(figure, files[-1])
    return files


def _plot(axes: Axes, report: dict[str, Any], x: str, y: str, x_label: str, y_label: str) -> None:
    points, y_label = report["points"], plain_label(y_label.format(**report))
    for number, family in enumerate(dict.fromkeys(point["family"] for point in points)):
        curve = sorted((point for point in points if point["family"] == family), key=lambda point: point[x])
        ends = [point[f"{y}_ci"] or [point[y]] * 2 for point in curve]
        errors = [[abs(point[y] - end[side]) for point, end in zip(curve, ends, strict=True)] for side in (0, 1)]
        axes.errorbar(
            [point[x] for point in curve],
            [point[y] for point in curve],
            errors,
            marker=_MARKERS[number % len(_MARKERS)],
            linestyle="-" if number < len(_MARKERS) else "--",
            markersize=4,
            elinewidth=0.6,
            label=plain_label(family),
        )
    axes.set(
        xscale="log", xlabel=x_label, ylabel=y_label, title=plain_label(f"{report['game']}: bars are 95% intervals")
    )
    axes.grid(alpha=0.25)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
