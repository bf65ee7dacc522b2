"""Predicted VOC against the gain that followed the computation."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from agents import MGSS2
from dtsearch.measure.evaluation import Episodes, summarise
from dtsearch.measure.problem import AS_GIVEN, Problem
from dtsearch.reports.crowded_labels import label_crowded_lines
from dtsearch.reports.style import COLOURS, GREY, add_note, new_figure, plain_label
from dtsearch.runs import Runner
from dtsearch_env.games.interface import move_key
from dtsearch_env.meta.options import MAX_NODES_AS_ACTIONS

_MAX_WARM_UP, _LEAST_NODE_CAP = 24, 128
_EDGES = (0.0, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, np.inf)  # in tree units


def measure_calibration(runner: Runner, sample: Episodes, game: str | None = None) -> list[dict[str, Any]]:
    """One computation from each position, binned by its VOC."""
    cap = min(max(3 * Problem(game=game).widest + _MAX_WARM_UP, _LEAST_NODE_CAP), MAX_NODES_AS_ACTIONS)
    problem = Problem(game=game, node_cost=0.0, slots="all", max_nodes=cap)
    compute, settings = functools.partial(_computations, problem), {"episodes": sample.digest(problem.game)}
    records = runner.map(compute, sample[: sample.positions], "calibration", settings)
    rows = np.array([record for record in records if record]).reshape(-1, 3)
    bins = (rows[np.digitize(rows[:, 0] / problem.unit, _EDGES) == number] for number in range(1, len(_EDGES)))
    names = ("predicted", "believed_gain", "oracle_gain")
    return [{"count": len(part)} | summarise(dict(zip(names, part.T, strict=True))) for part in bins if len(part) > 1]


def _computations(problem: Problem, sample: Episodes) -> Iterator[list[float] | None]:
    """Let MGSS2 take some steps, then evaluate the batch of successors that it values most."""
    env = problem.make(AS_GIVEN, sample.bank)
    policy = MGSS2(env=env)
    for index, seed in enumerate(sample.seeds.tolist()):
        node = policy.predict(env.reset(seed=seed, options={"index": index})[0])[0]
        for _ in range(seed % _MAX_WARM_UP):
            node = node and policy.predict(env.step(node)[0])[0]
        if not node:
            yield None
            continue
        before, draws = env.tree(), env.nodes_made()["remaining"].item(node)
        batch = max(range(1, draws + 1), key=lambda count: before.voc(node, count) / count)
        for _ in range(batch):
            *_, is_capped, _, info = env.step(node)
            if is_capped or info["action_mask"][node] == 0:  # a successor has solved it
                break
        after = env.tree()
        oracle = dict(
            zip(map(move_key, env.game.moves(after.state)), sample.bank.move_values(index).tolist(), strict=True)
        )
        new, old = move_key(after.best_move), move_key(before.best_move)
        yield [before.voc(node, batch), after.root_values[new] - after.root_values[old], oracle[new] - oracle[old]]


def plot_calibration(report: dict[str, Any]) -> Figure:
    """Each bin's mean gain against its mean VOC. A well calibrated VOC lies on the dotted line."""
    bins, units = report["calibration"], plain_label(report["value_name"])
    if not bins:
        return new_figure("MGSS2 made too few computations to test its VOC")[0]
    predicted, count = [row["predicted"] for row in bins], sum(row["count"] for row in bins)
    promised, believed, judged = (
        sum(row["count"] * row[key] for row in bins) / count for key in ("predicted", "believed_gain", "oracle_gain")
    )
    figure, axes = new_figure(
        f"VOC predicts {promised:.2g} {report['value_name']}; the tree then shows {believed:.2g}, "
        f"and the oracle {judged:.2g}"
    )
    lines = {"as predicted": axes.plot(predicted, predicted, ":", color=GREY)[0]}
    judges = (
        ("by the tree's new values", "believed_gain", COLOURS["mgss2"], 1),
        ("by the oracle", "oracle_gain", "k", 1.07),
    )
    for name, key, colour, shift in judges:  # the shift keeps the two bars of a bin apart
        errors = [row[f"{key}_ci"][1] - row[key] for row in bins]
        style: dict[str, Any] = {"color": colour, "marker": "o", "markersize": 4, "elinewidth": 0.8}
        lines[name] = axes.errorbar(np.multiply(predicted, shift), [row[key] for row in bins], errors, **style)[0]
    axes.set(xscale="log", xlabel=f"predicted VOC, {units}", ylabel=f"gain that followed, {units}")
    axes.xaxis.set_major_formatter("{x:g}")
    add_note(
        figure, f"{count:,} of MGSS2's computations, grouped by VOC. The title has their means. Bars are 95% intervals."
    )
    label_crowded_lines(axes, lines)
    return figure
