"""The benchmark's figure: each policy's score on each task, between the lines of stopping at once and of MGSS2."""

import itertools
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dtsearch.reports.style import COLOURS, colours_of, new_figure, plain_label
from dtsearch.suite.markup import one_line

_MOST_POLICIES = 5  # beside MGSS2
_ANCHORS = {"mgss2": (1, "MGSS2"), "stop": (0, "stopping at once")}
_LOWEST_SHOWN = -0.5
_PLAIN_BOX = {"facecolor": "white", "edgecolor": "none", "pad": 0.3}
_MARKERS, _LONGEST_NAME = "osD^P", 40


def plot_scores(summary: dict[str, Any], notes: str) -> Figure:
    """A row for each task. It shows the five best policies."""
    rows = {task["name"]: task["policies"] for task in summary["tasks"]}
    has_overall = summary["overall"][0]["score"] is not None
    rows = ({"overall": summary["overall"]} if has_overall else {}) | rows
    table = {row: {entry["name"]: entry for entry in entries} for row, entries in rows.items()}
    means = {name: np.mean([row[name]["score"] or 0 for row in table.values()]) for name in next(iter(table.values()))}
    names = sorted(means.keys() - _ANCHORS.keys(), key=lambda name: (-means[name], name))
    notes += f" The best {_MOST_POLICIES} of {len(names)} policies are shown." * (len(names) > _MOST_POLICIES)
    names = names[:_MOST_POLICIES]
    if has_overall and names:
        title = f"{_short(names[0])} scores {table['overall'][names[0]]['score']:.2f} overall, where MGSS2 scores 1"
    else:
        title = "Scores on the dtsearch benchmark, where MGSS2 scores 1"
    figure, axes = new_figure(title, (8.0, 1.9 + len(table) * (0.22 + 0.11 * max(len(names), 1))))
    for spec, (score, label) in _ANCHORS.items():
        axes.axvline(score, color=COLOURS[spec], zorder=1)
        axes.text(score, 1.01, label, transform=axes.get_xaxis_transform(), ha="center", color=COLOURS[spec])
    colours = colours_of(names)
    for (number, name), (place, entries) in itertools.product(enumerate(names), enumerate(table.values())):
        height = place + 0.8 * ((number + 0.5) / len(names) - 0.5)
        is_repeat = colours[name] in map(colours.get, names[:number])
        end = _draw(axes, entries[name], height, colours[name], _MARKERS[number], is_repeat)
        if place == 0:
            style: dict[str, Any] = {"color": colours[name], "va": "center", "fontsize": 8, "bbox": _PLAIN_BOX}
            axes.annotate(plain_label(_short(name)), (end, height), (7, 0), textcoords="offset points", **style)
    for place in range(len(table) - 1):
        axes.axhline(place + 0.5, color="#DDDDDD", linewidth=0.6)
    axes.grid(False, axis="y")
    axes.set_yticks(range(len(table)), list(table))
    low, high = axes.get_xlim()
    axes.set(xlabel="score", xlim=(low, high + 0.1 * (high - low)), ylim=(len(table) - 0.5, -0.5))
    figure.supxlabel(plain_label(notes), fontsize=8, color="#555555", x=0.01, ha="left", wrap=True)
    return figure


def _draw(axes: Any, entry: dict[str, Any], height: float, colour: str, marker: str, is_hollow: bool) -> float:
    """Returns where the mark ends on the right."""
    if (score := entry["score"]) is None:
        axes.text(0.02, height, "cannot take", color=colour, fontsize=7, va="center")
        return 0.3
    if score < _LOWEST_SHOWN:
        axes.plot(_LOWEST_SHOWN, height, "<", color=colour, markersize=5)
        axes.text(_LOWEST_SHOWN + 0.04, height, f"{score:,.1f}", color=colour, fontsize=7, va="center")
        return _LOWEST_SHOWN + 0.2
    ends = np.maximum(entry["score_ci"] or [score, score], _LOWEST_SHOWN)
    axes.plot(ends, [height, height], color=colour, linewidth=1.5)
    axes.plot(score, height, marker, color=colour, markersize=4.5, markerfacecolor="white" if is_hollow else colour)
    return float(ends[1])


def _short(name: str) -> str:
    name = one_line(name)
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
