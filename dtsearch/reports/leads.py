"""The figures of an evaluation and of a match."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dtsearch.reports.style import add_note, colours_of, new_figure, plain_label

_BARS_A_SIDE = 20
_FAR_BEHIND = 6  # times the next worst: such a policy would squeeze all others together, so it is left off the scale


def plot_leads(report: Any) -> Figure:
    """Each policy's lead over the baseline, with its interval, and a hollow mark for each run."""
    baseline, style = report.baseline, f"+.{report.decimals}f"
    policies = {policy["name"]: policy for policy in report.to_dict()["policies"] if policy["name"] != baseline}
    names = sorted(policies, key=lambda name: policies[name]["vs_baseline"])
    leads = {name: policies[name]["vs_baseline"] for name in names}
    ends = {name: policies[name]["vs_baseline_ci"] or [leads[name]] * 2 for name in names}
    runs = {name: report.by_position(report.scores[name]["return"]).mean(axis=1) for name in (*names, baseline)}
    runs = {name: runs[name] - runs[baseline].mean() for name in names if len(runs[name]) > 1}
    title = (
        _verdict(names[-1], baseline, leads[names[-1]], policies[names[-1]]["vs_baseline_ci"], style) if names else ""
    )
    figure, axes = new_figure(title or f"{baseline} is the baseline itself", (8.0, 1.9 + 0.5 * max(len(names), 1)))
    colours, shown = colours_of([baseline, *reversed(names)]), _on_the_scale(ends)
    marks = [0.0, *(end for name in shown for end in (*ends[name], *runs.get(name, ())))]
    margin = 0.14 * (max(marks) - min(marks)) or 10.0**-report.decimals
    left, right = min(marks) - margin, max(marks) + margin
    for row, name in enumerate(names):
        colour, is_shown = colours[name], name in shown
        if is_shown:
            axes.plot(ends[name], [row, row], color=colour, linewidth=2)
            axes.plot(runs.get(name, []), [row] * len(runs.get(name, [])), "o", color=colour, fillstyle="none")
        place = leads[name] if is_shown else left + margin / 10
        axes.plot(place, row, "o" if is_shown else "<", color=colour)
        text = f"{leads[name]:{style}}" + ("" if is_shown else ", off the scale")
        offset, side = ((0, 7), "center") if is_shown else ((0, 7), "left")
        box = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
        axes.annotate(text, (place, row), offset, textcoords="offset points", ha=side, color=colour, bbox=box)
    axes.axvline(0, color=colours[baseline], zorder=1)
    axes.text(
        0, 1.01, plain_label(baseline), transform=axes.get_xaxis_transform(), ha="center", color=colours[baseline]
    )
    axes.set(xlim=(left, right), ylim=(-0.6, len(names) - 0.2))
    axes.set_yticks(range(len(names)), list(map(plain_label, names)))
    units = "" if report.problem.is_whole_games else f", {report.about['value_name']}"
    axes.set_xlabel(plain_label(f"return less the baseline's{units}"))
    add_note(figure, report.notes()[0])
    return figure


def plot_match(report: dict[str, Any], margins: np.ndarray) -> Figure:
    """How the first player's results are spread."""
    first, second = report["players"]
    low, high = report["score_ci"]
    verb = "beats" if low > 0.5 else "loses to" if high < 0.5 else "cannot be told from"
    figure, axes = new_figure(
        f"{first} {verb} {second}: it scores {report['score']:.3f} [{low:.3f}, {high:.3f}]", (8, 4)
    )
    colours, values = colours_of([first, second]), np.unique(np.abs(margins))
    if colours[first] == colours[second]:
        colours = {first: colours[first], second: "#777777"} if first != second else colours
    grain = np.diff(np.unique([0, *values])).min() if values.any() else 1.0
    step = grain * max(np.ceil(values[-1] / _BARS_A_SIDE / grain), 1)  # so that each bar holds as many results
    bins = np.sign(margins) * np.ceil(np.abs(margins) / step - 1e-9)  # a draw has a bar of its own
    places, counts = np.unique(bins, return_counts=True)
    fills = [colours[first] if place > 0 else colours[second] if place < 0 else "#BBBBBB" for place in places]
    axes.bar(places * step, counts, 0.85 * step, color=fills)
    for name, wins, x, side in ((second, report["losses"], 0.0, "left"), (first, report["wins"], 1.0, "right")):
        axes.text(
            x, 1.02, plain_label(f" {name} wins {wins:,}"), transform=axes.transAxes, ha=side, color=colours[name]
        )
    reach = (np.abs(places).max() + 1) * step
    axes.set(xlim=(-reach, reach), ylabel="games", xlabel=plain_label(f"result for {first}, {report['value_name']}"))
    return figure


def _verdict(name: str, baseline: str, lead: float, interval: list[float] | None, style: str) -> str:
    if interval is None or interval[0] <= 0 <= interval[1]:
        return f"{name} cannot be told from {baseline}"
    return f"{name} leads {baseline} by {lead:{style[1:]}}" if lead > 0 else f"No policy reaches {baseline}"


def _on_the_scale(ends: dict[str, list[float]]) -> set[str]:
    """Those whose distance from the baseline is of one order with the nearer ones'."""
    shown: set[str] = set()
    reach = max((high for _, high in ends.values()), default=0.0)
    for name in sorted(ends, key=lambda name: -ends[name][0]):
        if reach <= 0 or -ends[name][0] <= _FAR_BEHIND * reach or len(shown) < len(ends) / 2:
            shown.add(name)
            reach = max(reach, -ends[name][0]) if len(shown) <= (len(ends) + 1) / 2 else reach
    return shown
