"""Predicted VOC against the gain that followed the computation."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from agents import MGSS2
from dtsearch.measure.evaluation import Episodes, summarise
from dtsearch.measure.problem import AS_GIVEN, Problem
from dtsearch.reports.style import plain_label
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


def plot_calibration(axes: Axes, report: dict[str, Any]) -> None:
    bins, units = report["calibration"], plain_label(report["value_name"])
    predicted = [row["predicted"] for row in bins]
    axes.plot(predicted, predicted, ":", color="grey", label="as predicted")
    for key, label in (("believed_gain", "by the tree's new values"), ("oracle_gain", "by the oracle")):
        errors = [row[f"{key}_ci"][1] - row[key] for row in bins]
        axes.errorbar(predicted, [row[key] for row in bins], errors, marker="o", capsize=3, label=label)
    axes.set_xscale("log")
    axes.set_yscale("symlog", linthresh=10.0 ** round(np.log10(0.01 * report["unit"])))
    axes.set(
        xlabel=f"predicted VOC, {units}", ylabel=f"gain that followed, {units}", title="Calibration of MGSS2's VOC"
    )
    axes.legend()
