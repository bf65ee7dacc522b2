"""The figures of docs/two-ply.md: `python benchmarks/optimum.py`. Runs are kept in runs/optimum, and resume."""

from pathlib import Path

import numpy as np

import dtsearch
from agents.optimal import solve
from dtsearch.measure.intervals import format_interval, mean_interval
from dtsearch_core.console import print_table
from train.learning.run import CHECKPOINT, train

SIZES = ((2, 4, 0.01), (2, 4, 0.03), (3, 4, 0.03))
EPISODES, SEED = 40_000, 2026
SPECS = ("mgss2", "mgss2:single_step=true", "mgssx")
LEARNERS = {"voc": {"episodes": 20_000}, "bmps": {"episodes": 20_000}, "ppo": {"steps": 100_000, "warm_start": "mgss2"}}


def trained(algo: str, game: str, cost: float, folder: Path) -> str:
    options = {"algo": algo, "game": game, "node_cost": cost, "positions": "50000", "validation": 10_000}
    return train(folder / algo, (folder / algo / CHECKPOINT).exists(), 1, **options, **LEARNERS[algo])["model"]


def shares(moves: int, replies: int, cost: float) -> dict[str, str]:
    """Each policy's paired distance from `optimal`, as a share of the solution's return."""
    game, folder = f"two-ply:moves={moves},replies={replies}", Path(f"runs/optimum/{moves}-{replies}-{cost}")
    policies = {spec: spec for spec in SPECS} | {algo: trained(algo, game, cost, folder) for algo in LEARNERS}
    report = dtsearch.evaluate(policies, EPISODES, game=game, node_cost=cost, baseline="optimal", seed=SEED)
    best, played = solve(moves, replies, cost).expected_return, report.scores["optimal"]["return"][0]
    column = {"the solution's return": f"{best:.3f}"}
    column["optimal, as played"] = f"{played.mean():.3f} {format_interval(mean_interval(played), '.3f')}"
    for name in policies:
        lead, interval = report.lead(name)
        column[name] = f"{1 + lead / best:.1%} {format_interval(list(1 + np.array(interval) / best), '.1%')}"
    return column


if __name__ == "__main__":
    columns = [shares(*size) for size in SIZES]
    headings = ["moves, replies, cost", *(", ".join(map(str, size)) for size in SIZES)]
    print_table(headings, [[name, *(column[name] for column in columns)] for name in columns[0]])
