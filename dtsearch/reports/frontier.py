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
from dtsearch.reports.voc_calibration import measure_calibration, plot_calibration
from dtsearch.runs import Runner
from dtsearch_env.core.arguments import DEFAULT_COST

OPPONENT = "alphabeta:depth=4,ordering=none"
_COSTS = (0.1, 0.03, 0.01, 0.001, 0.00001)
_BUDGETS = (30, 100, 300, 1_000, 3_000)
SWEEPS = {
    "MGSS2": [f"mgss2:cost={cost:g}" for cost in _COSTS],
    "MGSS2, critical f": [f"mgss2:cost={cost:g},f=critical" for cost in _COSTS],
    "MGSS*": [f"mgss:cost={cost:g}" for cost in _COSTS[:-1]],
    "MGSSX": [f"mgssx:cost={cost:g}" for cost in (0.03, 0.01, 0.003, 0.001, 0.0003, 0.0001)],
    "learned": [f"learned:cost={cost:g}" for cost in (0.01, 0.003, 0.001, 0.0003)],
    "alpha-beta, plain": [f"alphabeta:depth={depth},ordering=none" for depth in range(1, 6)],
    "alpha-beta, ordered": [f"alphabeta:depth={depth}" for depth in range(2, 6)],
    "alpha-beta, plausible": [f"alphabeta:depth={depth},ordering=plausible" for depth in range(2, 7)],
    "alpha-beta, engineered": [f"alphabeta:nodes={nodes}" for nodes in _BUDGETS],
    "best-first minimax": [f"bestfirst:nodes={nodes}" for nodes in _BUDGETS],
    "UCT": [f"uct:nodes={nodes}" for nodes in _BUDGETS],
}
_PLOTS = {
    "regret-nodes": ("nodes", "regret", "nodes a move", "regret, discs"),
    "regret-seconds": ("seconds", "regret", "seconds a move", "regret, discs"),
    "score-nodes": ("nodes_a_game", "score", "nodes a game", "score against plain depth-4 alpha-beta"),
}
_MARKERS = "osDh^vP<X>"


def measure_frontier(
    runner: Runner, sweeps: dict[str, Sequence[str]], sample: Episodes, games: int, seed: int
) -> dict[str, Any]:
    specs = list(dict.fromkeys(spec for sweep in sweeps.values() for spec in sweep))
    scores = sample.score(runner, specs, DEFAULT_COST, "regret", as_players=True)
    matches = {spec: duel(runner, spec, OPPONENT, games, seed) for spec in specs}
    points = [
        {"family": family, "spec": spec, "positions": sample.positions}
        | summarise({key: scores[spec][key] for key in ("regret", "nodes", "seconds")})
        | {key: matches[spec][key] for key in ("games", "score", "score_ci", "nodes_a_game")}
        for family, sweep in sweeps.items()
        for spec in sweep
    ]
    return {"opponent": OPPONENT, "seed": seed, "points": points, "calibration": measure_calibration(runner, sample)}


def with_own(specs: Sequence[str], built_in: bool) -> dict[str, Sequence[str]]:
    """The sweeps with a user's specs, of which those that differ only in their options make one curve."""
    own: dict[str, list[str]] = {}
    for spec in specs:
        name = spec.partition(":")[0]
        own.setdefault(f"your {name}" if name in BUILT_IN else ":".join(spec.split(":")[:2]), []).append(spec)
    return {**(SWEEPS if built_in else {}), **own}


def write_frontier(report: dict[str, Any], folder: Path) -> list[Path]:
    files = [folder / "frontier.json", folder / "frontier.csv"]
    save_json(report, files[0])
    save_csv(report["points"], files[1])
    for name in (*_PLOTS, "calibration"):
        figure = Figure((8.6, 4.8), layout="constrained")
        if name in _PLOTS:
            _plot(figure.subplots(), report["points"], *_PLOTS[name])
        else:
            plot_calibration(figure.subplots(), report["calibration"])
        files.append(folder / f"{name}.png")
        save_figure(figure, files[-1])
    return files


def _plot(axes: Axes, points: list[dict[str, Any]], x: str, y: str, x_label: str, y_label: str) -> None:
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
    axes.set(xscale="log", xlabel=x_label, ylabel=y_label, title="Bars are 95% intervals")
    axes.grid(alpha=0.25)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
