"""The paper's Figures 1 to 3, from our tables."""

import numpy as np
from matplotlib.figure import Figure

from dtsearch.reports.style import COLOURS, GREY, new_panels
from dtsearch_env import Minimum

_SEEN = -1.7
_OURS = COLOURS["mgss2"]


def paper_figures() -> Figure:
    title = "The paper's Figures 1 to 3: a min node is worth less than the least successor that it has seen"
    figure, (first, second, third) = new_panels(title, 3, (11, 3.7))
    x, ten, four = np.linspace(-4, 3, 701), Minimum(10), Minimum(4)

    first.plot(x, Minimum(1).density(x), "--", color=GREY)
    first.plot(x, ten.density(x), color=_OURS)
    first.text(0.85, 0.35, "q: one draw", color=GREY)
    first.text(-0.85, 0.6, "p<: the least of ten", color=_OURS)
    first.set(title="1. Ten successors, none seen", xlabel="value", ylabel="density")

    mass = four.point_mass(_SEEN)
    second.plot(x, four.density(x), "--", color=GREY)
    second.plot(x[x < _SEEN], four.truncated_density(x[x < _SEEN], _SEEN), color=_OURS)
    second.plot([_SEEN] * 2, [0, mass], "o-", color=_OURS, markevery=[1])
    second.text(_SEEN + 0.2, mass, f"mass {mass:.3f}: none is less", color=_OURS, va="center")
    second.text(-2.3, 0.15, "tp<", color=_OURS, ha="right")
    second.text(0.05, 0.3, "p<: the least\nof four", color=GREY)
    second.set(title="2. Four left, and the least seen is −1.7", xlabel="value", ylabel="density; probability")

    third.plot(x, x, ":", color=GREY)
    third.plot(x, ten.density(x), "--", color=GREY)
    third.plot(x, [ten.backup(seen) for seen in x], color=_OURS)
    third.text(-4, 0.9, "p<: the least of ten", color=GREY)
    third.text(1.1, 0.7, "minimax", color=GREY)
    third.text(
        3, ten.mean - 0.2, f"b< levels off at {ten.mean:.3f}".replace("-", "−"), color=_OURS, ha="right", va="top"
    )
    third.set(
        title="3. The backup, with ten left", xlabel="the least seen", ylabel="node's value; density", ylim=(-4.2, 1.5)
    )
    return figure
