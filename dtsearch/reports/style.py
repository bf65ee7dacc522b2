"""The look that all our figures share: a fixed colour for each family of agents, and labels at the lines."""

import io
import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dtsearch_core.errors import InputError
from dtsearch_core.storage import StrPath, atomic_write

# By the name in a spec. The first six are Okabe and Ito's, which readers with colour blindness can tell apart.
COLOURS = {
    "mgss2": "#D55E00",
    "mgssx": "#0072B2",
    "learned": "#009E73",
    "alphabeta": "#000000",
    "mgss": "#E69F00",
    "bestfirst": "#56B4E9",
    "uct": "#8C6D31",
    "gumbel": "#7B3294",
    "filter": "#44AA99",
    "learned-search": "#005A32",
    "optimal": "#555555",
    **dict.fromkeys(("stop", "random", "random-move"), "#999999"),
}
GREY = "#777777"  # for what is only there to compare with
_USERS_COLOURS = ("#AA3377", "#6F4C9B", "#999933", "#CC79A7", "#117777", "#882222")
FORMATS = ("png", "svg", "pdf")
_DPI, _LABEL_POINTS = 110, 9


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a figure by itself only once pyplot has been used."""
        self.savefig(picture := io.BytesIO(), format="png", dpi=_DPI)
        return picture.getvalue()


def colours_of(names: Iterable[str]) -> dict[str, str]:
    """A colour for each spec or name. Ours have their family's, whatever their options; others take the next free."""
    spare = itertools.cycle(_USERS_COLOURS)
    return {name: COLOURS.get(name.partition(":")[0]) or next(spare) for name in dict.fromkeys(names)}


def plain_label(text: str) -> str:
    """Text that Matplotlib shows as it is: no mathematics, and no hiding of a leading underscore."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def new_figure(title: str, size: tuple[float, float] = (8.0, 4.8)) -> tuple[Figure, Axes]:
    """`title` says the figure's one message. `size` is in inches."""
    figure, (axes,) = new_panels(title, 1, size)
    return figure, axes


def new_panels(title: str, count: int, size: tuple[float, float]) -> tuple[Figure, list[Axes]]:
    """A figure with that many panels side by side."""
    figure = _Figure(size, layout="constrained")
    figure.suptitle(plain_label(title), x=0.01, ha="left", fontweight="bold", wrap=True)
    panels = list(figure.subplots(1, count, squeeze=False)[0])
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
    return figure, panels


def add_note(figure: Figure, text: str) -> None:
    """Small print under the figure, for the sample and the intervals."""
    figure.supxlabel(plain_label(text), fontsize=8, color="#555555", x=0.01, ha="left", wrap=True)


def label_lines(axes: Axes, lines: dict[str, Line2D]) -> None:
    """Write each name beside the right end of its line, in its colour. Call it once the scales and limits are set."""
    axes.autoscale_view()
    ends = {name: max(np.asarray(line.get_xydata()).tolist()) for name, line in lines.items()}
    heights = {name: axes.transData.transform(end)[1] * 72 / axes.figure.dpi for name, end in ends.items()}
    free = -np.inf  # the lowest place that no label has taken, in points
    for name in sorted(lines, key=heights.__getitem__):
        height = max(heights[name], free)
        style: dict[str, Any] = {"color": lines[name].get_color(), "fontsize": _LABEL_POINTS, "va": "center"}
        axes.annotate(plain_label(name), ends[name], (6, height - heights[name]), textcoords="offset points", **style)
        free = height + 1.2 * _LABEL_POINTS


def format_of(path: StrPath) -> str:
    if (kind := Path(path).suffix.lower().removeprefix(".")) not in FORMATS:
        raise InputError(f"{path}: name a figure's file .png, .svg or .pdf")
    return kind


def save_figure(figure: Figure, path: StrPath) -> None:
    """As the name says: `.png`, or `.svg` or `.pdf` for vector output, in which text stays text."""
    kind = format_of(path)
    with matplotlib.rc_context({"svg.fonttype": "none", "pdf.fonttype": 42}), atomic_write(path) as file:
        figure.savefig(file, format=kind, dpi=_DPI)
