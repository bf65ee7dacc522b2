"""Predicted VOC against the gain that followed the computation."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from agents import MGSS2
from dtsearch.measure.evaluation import Episodes, summarise
from dtsearch.runs import Runner
from dtsearch_env.meta.env import OthelloMetaEnv

_MAX_WARM_UP = 24
_EDGES = (0.0, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, np.inf)


def measure_calibration(runner: Runner, sample: Episodes) -> list[dict[str, Any]]:
    """One computation from each position, binned by its VOC."""
    records = runner.map(_computations, sample[: sample.positions], "calibration", {"episodes": sample.digest()})
    rows = np.array([record for record in records if record]).reshape(-1, 3)
    bins = (rows[np.digitize(rows[:, 0], _EDGES) == number] for number in range(1, len(_EDGES)))
    names = ("predicted", "believed_gain", "oracle_gain")
    return [{"count": len(part)} | summarise(dict(zip(names, part.T, strict=True))) for part in bins if len(part) > 1]


def _computations(sample: Episodes) -> Iterator[list[float] | None]:
    """Let MGSS2 take some steps, then evaluate the batch of successors that it values most."""
    bank = sample.bank
    env = OthelloMetaEnv(0.0, positions=bank, slots="all", max_nodes=128)
    policy = MGSS2(env=env)
    for index, seed in enumerate(sample.seeds.tolist()):
        node = policy.predict(env.reset(seed=seed, options={"index": index})[0])[0]
        for _ in range(seed % _MAX_WARM_UP):
            node = node and policy.predict(env.step(node)[0])[0]
        if not node:
            yield None
            continue
        before = env.tree()
        batch = max(range(1, before[node].untried + 1), key=lambda count: before.voc(node, count) / count)
        for _ in range(batch):
            if env.step(node)[-1]["action_mask"][node] == 0:  # a successor has solved it
                break
        after, oracle = env.tree(), bank.values(index)
        believed = after.root_values[after.best_move] - after.root_values[before.best_move]
        yield [before.voc(node, batch), believed, oracle[after.best_move] - oracle[before.best_move]]


def plot_calibration(axes: Axes, bins: list[dict[str, Any]]) -> None:
    predicted = [row["predicted"] for row in bins]
    axes.plot(predicted, predicted, ":", color="grey", label="as predicted")
    for key, label in (("believed_gain", "by the tree's new values"), ("oracle_gain", "by the oracle")):
        errors = [row[f"{key}_ci"][1] - row[key] for row in bins]
        axes.errorbar(predicted, [row[key] for row in bins], errors, marker="o", capsize=3, label=label)
    axes.set_xscale("log")
    axes.set_yscale("symlog", linthresh=0.01)
    axes.set(xlabel="predicted VOC, discs", ylabel="gain that followed, discs", title="Calibration of MGSS2's VOC")
    axes.legend()
