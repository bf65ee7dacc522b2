"""The frontier's figures. Each shows a few of the players, and its title says which does best for one budget."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from dtsearch.reports.crowded_labels import label_crowded_lines
from dtsearch.reports.style import GREY, add_note, colours_of, new_figure, plain_label
from dtsearch.reports.sweeps import FLAT, PACED, SWEEPS

MOST_LINES = 6
REFERENCE, PLAIN = "MGSS2", "alpha-beta, plain"
_SHOWN = (REFERENCE, "MGSSX", FLAT, PLAIN, "Gumbel", "learned", "UCT")  # the last gives way first


class Plot(NamedTuple):
    x: str
    y: str
    x_name: str
    y_name: str
    sample: str  # the key that counts it


PLOTS = {
    "regret-nodes": Plot("nodes", "regret", "nodes a move", "regret, {value_name}", "positions"),
    "regret-seconds": Plot("seconds", "regret", "seconds a move", "regret, {value_name}", "positions"),
    "score-nodes": Plot("nodes_a_game", "score", "nodes a game", "score against {opponent}", "games"),
}

Curves = dict[str, list[dict[str, Any]]]  # by family, its points from left to right


def families_shown(families: list[str], to_win: bool = False) -> list[str]:
    """All of the user's, and as many of ours as make six lines. MGSS2 stays however many the user has.

    Paced alpha-beta does not play for discs, so it takes the flat one's place only where the aim is `to_win`.
    """
    own = [family for family in families if family not in SWEEPS]
    ours = [PACED if family == FLAT and to_win and PACED in families else family for family in _SHOWN]
    return [family for family in ours if family in families][: max(MOST_LINES - len(own), 1)] + own


def plot_frontier(report: dict[str, Any], name: str) -> Figure:
    """One of `PLOTS`, from what `measure_frontier` gives or `frontier.json` holds."""
    plot, points = PLOTS[name], sorted(report["points"], key=lambda point: point[PLOTS[name].x])
    families = list(dict.fromkeys(point["family"] for point in report["points"]))
    placed = [point for point in points if point[plot.x] > 0]  # an outside engine reports no nodes
    shown = families_shown(families, plot.y == "score")
    curves = {family: [point for point in placed if point["family"] == family] for family in shown}
    curves = {family: _steady(curve) if plot.x == "seconds" else curve for family, curve in curves.items() if curve}
    figure, axes = new_figure(_message(curves, plot))
    keys = {family: curve[0]["spec"] if family in SWEEPS else f"your {family}" for family, curve in curves.items()}
    colours, lines = colours_of(keys.values()), {}
    for family, curve in curves.items():
        xs, ys = ([point[key] for point in curve] for key in (plot.x, plot.y))
        ends = np.array([point[f"{plot.y}_ci"] or [point[plot.y]] * 2 for point in curve])
        colour, is_reference = GREY if family == PLAIN else colours[keys[family]], family == REFERENCE
        style: dict[str, Any] = {"linewidth": 2.6, "zorder": 4} if is_reference else {"linewidth": 1.4, "zorder": 3}
        axes.vlines(xs, *ends.T, color=colour, linewidth=0.7, alpha=0.6)
        (lines[family],) = axes.plot(xs, ys, "o--" if family == PLAIN else "o-", color=colour, markersize=4, **style)
    axes.set(xscale="log", xlabel=plot.x_name, ylabel=plain_label(plot.y_name.format(**report)))
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.margins(0.08)
    others = f" frontier.csv has {count} more of the players." if (count := len(families) - len(curves)) else ""
    add_note(
        figure, f"{report['game']}, {points[0][plot.sample]:,} {plot.sample} a point. Bars are 95% intervals.{others}"
    )
    label_crowded_lines(axes, lines)
    return figure


def _steady(curve: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Without the searches that took longer than a larger one: that is overhead, and would tangle the line."""
    return [
        point
        for place, point in enumerate(curve)
        if all(quicker["nodes"] <= point["nodes"] for quicker in curve[:place])
    ]


def _message(curves: Curves, plot: Plot) -> str:
    """Who does best at the largest round budget that most lines pass through, read off between their points."""

    def at(budget: float) -> dict[str, float]:
        return {
            family: np.interp(
                np.log(budget), *np.transpose([(np.log(point[plot.x]), point[plot.y]) for point in curve])
            )
            for family, curve in curves.items()
            if curve[0][plot.x] <= budget <= curve[-1][plot.x]
        }

    budgets = (digit * 10.0**power for power in range(12, -8, -1) for digit in (5, 2, 1))
    budget = max(budgets, key=lambda budget: len(at(budget)))
    if len(values := at(budget)) < 2:
        return f"{plot.y.capitalize()} against {plot.x_name}"
    best, word = (
        (min(values, key=values.__getitem__), "least")
        if plot.y == "regret"
        else (max(values, key=values.__getitem__), "best")
    )
    beside = f", against {REFERENCE}'s {values[REFERENCE]:.2g}" if REFERENCE in values and best != REFERENCE else ""
    return f"At {budget:,g} {plot.x_name}, {best} has the {word} {plot.y}: {values[best]:.2g}{beside}"
