"""The paper's Figures 1 to 3, from our tables."""

import numpy as np
from matplotlib.figure import Figure

from dtsearch_env import Minimum

_SEEN = -1.7


def paper_figures() -> Figure:
    figure = Figure((12, 3.6), layout="constrained")
    first, second, third = figure.subplots(1, 3)
    x, ten, four = np.linspace(-4, 3, 701), Minimum(10), Minimum(4)
    first.plot(x, Minimum(1).density(x), "--", color="grey", label="q = N(0, 1)")
    first.plot(x, ten.density(x), label="p<, n = 10")
    first.set(title="Figure 1: the minimum of 10", xlabel="x", ylabel="density")
    second.plot(x, four.density(x), "--", color="grey", label="p<, n = 4")
    second.plot(x, four.truncated_density(x, _SEEN), label="tp<")
    second.stem(
        [_SEEN], [four.point_mass(_SEEN)], linefmt="C1-", basefmt=" ", label=f"mass {four.point_mass(_SEEN):.3f}"
    )
    second.set(title="Figure 2: 4 left, the least so far −1.7", xlabel="x", ylabel="density; probability")
    third.plot(x, ten.density(x), "--", color="grey", label="p<, n = 10")
    third.plot(x, [ten.backup(seen) for seen in x], label="b<, l = 10")
    third.axhline(ten.mean, color="C1", linestyle=":", label=f"asymptote {ten.mean:.3f}")
    third.set(title="Figure 3: the backup", xlabel="m, the least so far", ylabel="expected value; density")
    for axes in (first, second, third):
        axes.legend()
    return figure
