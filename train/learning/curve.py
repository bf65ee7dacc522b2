"""The learning curve."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dtsearch.reports.crowded_labels import label_crowded_lines
from dtsearch.reports.style import COLOURS, add_note, new_figure
from train.learning.analytic import GAME_COST
from train.learning.settings import GAME


def learning_curve(summary: dict[str, Any]) -> Figure:
    """Validation return by round, beside MGSS2's on the same episodes."""
    settings, reference, chosen = summary["settings"], summary["validation"]["mgss2"], summary["chosen"]
    rounds, returns, intervals = (
        [point[key] for point in summary["curve"]] for key in ("round", "return", "vs_mgss2_ci")
    )
    baseline = f"MGSS2 at cost {GAME_COST:g}" if settings["env"] == GAME else "MGSS2"
    lead = chosen["return"] - reference
    figure, axes = new_figure(
        f"The model kept, from round {chosen['round']}, returns {abs(lead):.2g} {'less' if lead < 0 else 'more'} "
        f"than {baseline}",
        (7, 4),
    )
    colour, span = COLOURS["learned"], [min(rounds) - 0.3, max(rounds) + 0.3]
    axes.vlines(rounds, *(reference + np.array(intervals, float).T), color=colour, linewidth=0.8)
    lines = {
        baseline: axes.plot(span, [reference] * 2, color=COLOURS["mgss2"], linewidth=2, zorder=3)[0],
        settings["algo"]: axes.plot(rounds, returns, "o-", color=colour, markersize=4)[0],
    }
    axes.plot(chosen["round"], chosen["return"], "*", color=colour, markersize=15)
    axes.set(xlabel="round", ylabel="mean return")
    axes.margins(0.1)
    axes.set_xticks(
        [tick for tick in MaxNLocator(integer=True).tick_values(0, max(rounds)) if span[0] < tick < span[1]]
    )
    problem = settings["env"] + ("" if settings["game"] == "othello" else f" on {settings['game']}")
    episodes = summary["validation"]["episodes"]
    add_note(figure, f"{problem}, {episodes:,} validation episodes. Bars are 95% intervals, paired with MGSS2.")
    label_crowded_lines(axes, lines)
    return figure
