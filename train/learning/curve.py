"""The learning curve."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from train.learning.analytic import GAME_COST
from train.learning.settings import GAME


def learning_curve(summary: dict[str, Any]) -> Figure:
    """Validation return by round, beside MGSS2's on the same episodes."""
    settings, reference, chosen = summary["settings"], summary["validation"]["mgss2"], summary["chosen"]
    rounds, returns, intervals = (
        [point[key] for point in summary["curve"]] for key in ("round", "return", "vs_mgss2_ci")
    )
    figure = Figure((7, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot(rounds, returns, "o-", label=settings["algo"])
    axes.fill_between(rounds, *(reference + np.array(intervals).T), alpha=0.2, label="95% interval, paired with MGSS2")
    name = f"MGSS2 at cost {GAME_COST:g}" if settings["env"] == GAME else "MGSS2"
    axes.axhline(reference, color="black", linestyle="--", label=name)
    axes.plot(chosen["round"], chosen["return"], "*", color="C1", markersize=15, label="the model kept")
    episodes = summary["validation"]["episodes"]
    axes.set(xlabel="round", ylabel=f"mean return of {episodes:,} validation episodes")
    axes.set_title(
        settings["env"] + ("" if settings["game"] == "othello" else f": {settings['game']}"), parse_math=False
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend()
    return figure
