"""Labels for lines that end among one another, where `style.label_lines` would write over a neighbour."""

import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox
from scipy.spatial.distance import cdist

from dtsearch.reports.style import plain_label

_GAPS = (6, 12, 24, 40, 60)  # between a marker and its label, in points. Past the second, a thin line joins them
_DIRECTIONS = ((1, 0), (1, 1), (1, -1), (0, -1), (0, 1), (-1, -1), (-1, 1), (-1, 0))
_FONT: dict[str, Any] = {"fontsize": 9, "fontweight": "bold", "ha": "center", "va": "center"}
_SAMPLES = 60  # along each segment of a line
_MARGIN = 4  # pixels that stay clear around a label


def label_crowded_lines(axes: Axes, lines: dict[str, Line2D]) -> None:
    """Write each name at the nearest clear place beside its line. Call it last, once the figure is otherwise whole."""
    figure: Any = axes.figure
    figure.draw_without_rendering()
    pixels = figure.dpi / 72
    markers = {name: axes.transData.transform(np.asarray(line.get_xydata())) for name, line in lines.items()}
    ink = {
        name: np.vstack([points, *(np.linspace(*ends, _SAMPLES) for ends in itertools.pairwise(points))])
        for name, points in markers.items()
    }
    bars = (bar for each in axes.collections if isinstance(each, LineCollection) for bar in each.get_segments())
    taken = [Bbox(axes.transData.transform(bar)) for bar in bars if len(bar) == 2]  # error bars, and then labels too
    for name, line in lines.items():
        label = axes.text(0, 0, plain_label(name), **_FONT)
        size = np.array(label.get_window_extent().size)
        label.remove()
        places = []
        for (number, marker), gap, direction in itertools.product(enumerate(markers[name]), _GAPS, _DIRECTIONS):
            offset = np.multiply(direction, gap * pixels / np.hypot(*direction) + size / 2)
            box = Bbox([marker + offset - size / 2, marker + offset + size / 2]).padded(_MARGIN)
            is_outside = not all(axes.bbox.contains(*corner) for corner in box.corners())
            clashes = sum(box.count_contains(points) > 0 for points in ink.values())
            clashes += 3 * (is_outside + box.count_overlaps(taken))
            # With no joining line, a label that is as near to another line could be taken for that one's.
            is_unclear = gap <= _GAPS[1] and any(
                box.padded(1.5 * gap * pixels).count_contains(points) for other, points in ink.items() if other != name
            )
            path = np.linspace(marker, marker + offset, 12)
            crossings = sum(
                cdist(path, points).min() < _MARGIN for other, points in ink.items() if other != name and gap > _GAPS[1]
            )
            from_end = len(markers[name]) - 1 - number
            places.append(
                (1_000 * clashes + 100 * is_unclear + 40 * crossings + gap + 8 * from_end, number, gap, offset, box)
            )
        _, number, gap, offset, box = min(places, key=lambda place: place[0])
        taken.append(box)
        joining = {"arrowstyle": "-", "color": line.get_color(), "linewidth": 0.6, "shrinkA": 0, "shrinkB": 3}
        axes.annotate(
            plain_label(name),
            np.asarray(line.get_xydata())[number],
            offset / pixels,
            textcoords="offset points",
            arrowprops=joining if gap > _GAPS[1] else None,
            color=line.get_color(),
            **_FONT,
        ).set_in_layout(False)
