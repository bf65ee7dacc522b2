"""The figures of docs/training.md. Runs are kept in runs/learning, and resume.

`python benchmarks/learning.py train [NAME...]` trains three seeds of each, on one thread.
`python benchmarks/learning.py report [NAME...]` scores them, on the test split; `shipped` and `match`
are for `learned`.
"""

import functools
import sys
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO

from agents.learned import SHIPPED_FILE
from agents.scorer import Scorer
from dtsearch.measure.evaluation import Episodes, evaluate
from dtsearch.measure.intervals import format_interval, format_mean, score_interval
from dtsearch.measure.tournament import Match
from dtsearch.runs import Runner
from dtsearch_core.console import print_table
from dtsearch_env.vector.sb3 import make_sb3_env
from train.learning import run
from train.learning.analytic import analytic_scorer
from train.learning.settings import DECISION, GAME, Settings
from train.learning.tasks import SAMPLE, Decisions, Games

FOLDER = Path("runs/learning")
SEEDS = (0, 1, 2)
COSTS = (0.01, 0.001, 0.0003)
EVERY_COST: dict[str, Any] = {"node_cost": (0.0003, 0.01)}
RUNS: dict[str, dict[str, Any]] = {
    "voc": {"algo": "voc", **EVERY_COST},
    "voc-raw": {"algo": "voc", "observation": "raw", "rounds": 2, **EVERY_COST},
    "bmps": {"algo": "bmps", "episodes": 800, "validation": 2_000, **EVERY_COST},
    "ppo": {"algo": "ppo"},
    "ppo-warm": {"algo": "ppo", "warm_start": "mgss2", "rounds": 3},
    "game": {"algo": "bmps", "env": GAME, "rounds": 6, "validation": 100},
    "stock": {},
}
STOCK_STEPS = 1_000_000
EPISODES_WHEN_CHEAP, GAMES = 6_000, 600
THRESHOLD_FACTORS = (0.03, 0.1, 0.3, 0.6, 1, 1.6)
GAME_COSTS = (0.001, 0.0003, 0.0001, 0.00001)
MATCH_COSTS = (0.006, 0.005, 0.0045, 0.004, 0.003, 0.0025, 0.002)
MATCH_KEYS = ("score", "node_ratio")


def train(name: str) -> None:
    for seed in SEEDS:
        out = FOLDER / f"{name}-{seed}"
        if name != "stock":
            run.train(out, (out / run.CHECKPOINT).exists(), 1, seed=seed, **RUNS[name])
        elif not out.with_suffix(".zip").exists():
            torch.set_num_threads(1)
            envs = make_sb3_env(DECISION, 64, seed, threads=1)
            model = PPO("MlpPolicy", envs, n_steps=128, batch_size=1024, n_epochs=4, gamma=1, seed=seed)
            model.learn(STOCK_STEPS).save(out)


@functools.cache
def decisions() -> Decisions:
    return Decisions(Settings(validation=8_000), 1)


def test_returns(scorer: Scorer, cost: float, episodes: int) -> np.ndarray:
    """What `dtsearch evaluate --episodes N --node-cost C` averages, from compiled episodes."""
    test = Episodes(episodes)
    sample = np.array([(index, seed, cost) for index, seed in zip(test.units, test.seeds, strict=True)], SAMPLE)
    return Decisions(Settings(), 1, test.bank).returns(scorer, sample)


@functools.cache
def analytic_returns(name: str, cost: float, episodes: int, threshold: float | None = None) -> np.ndarray:
    return test_returns(analytic_scorer(name, Settings(), threshold), cost, episodes)


def tuned_threshold(cost: float) -> float:
    """The threshold at which MGSS2 returns the most on 8,000 positions of the train split."""
    sample = decisions().validation.copy()
    sample["cost"] = cost
    thresholds = [factor * cost for factor in THRESHOLD_FACTORS]
    return max(
        thresholds, key=lambda bar: decisions().returns(analytic_scorer("mgss2", Settings(), bar), sample).mean()
    )


def report_shipped() -> None:
    rows = []
    for cost in COSTS:
        returns, threshold = test_returns(Scorer.load(SHIPPED_FILE), cost, 20_000), tuned_threshold(cost)
        mgss2, mgssx = (analytic_returns(name, cost, 20_000) for name in ("mgss2", "mgssx"))
        tuned = analytic_returns("mgss2", cost, 20_000, threshold)
        figures = mgss2, mgssx - mgss2, returns, returns - mgss2, returns - tuned, returns - mgssx
        rows.append([f"{cost:g}", f"{threshold:g}", *map(format_mean, figures)])
    headings = [
        "cost",
        "tuned threshold",
        "mgss2",
        "mgssx less that",
        "learned",
        "less mgss2",
        "less tuned",
        "less mgssx",
    ]
    print_table(headings, rows)


def report_match() -> None:
    """`learned` gets the lowest cost at which it uses no more nodes than MGSS2 in games on another seed."""
    rows = []
    with Runner() as runner:
        for rival in ("mgss2:cost=0.001", "mgss2:cost=1e-5"):
            for cost in MATCH_COSTS:
                if Match(f"learned:cost={cost:g}", rival, 400, 1).play(runner)["node_ratio"] < 1:
                    break
                spec = f"learned:cost={cost:g}"
            played = Match(spec, rival, 1_000, 2026).play(runner)
            figures = [f"{played[key]:.3f} {format_interval(played[f'{key}_ci'], '.3f')}" for key in MATCH_KEYS]
            rows.append([spec, rival, *figures])
    print_table(["A", "B", "A's score in 1,000 games", "B's nodes over A's"], rows)


def report_decisions(name: str) -> None:
    rows = []
    for cost in COSTS if "node_cost" in RUNS[name] else COSTS[:1]:
        episodes = 20_000 if cost == COSTS[0] else EPISODES_WHEN_CHEAP
        reference = analytic_returns("mgss2", cost, episodes)
        gaps = [test_returns(scorer, cost, episodes) - reference for scorer in models(name)]
        rows.append([name, f"{cost:g}", f"{episodes:,}", f"{reference.mean():+.3f}", *map(format_mean, gaps)])
    print_table(["run", "cost", "episodes", "mgss2", *(f"seed {seed}, less that" for seed in SEEDS)], rows)


def report_stock() -> None:
    report = evaluate([str(FOLDER / f"stock-{seed}.zip") for seed in SEEDS], 4_000)
    keys = ("return", "vs_mgss2")
    rows = [
        [policy["name"], *(f"{policy[key]:+.3f} {format_interval(policy[f'{key}_ci'])}" for key in keys)]
        for policy in report["policies"]
    ]
    print_table(["model", *keys], rows)


def report_games() -> None:
    settings = Settings("bmps", GAME)
    task = Games(settings, 1)
    tuning, fresh = np.arange(1_000, 1_300), np.arange(10_000, 10_000 + GAMES)
    cost = max(GAME_COSTS, key=lambda cost: task.returns(analytic_scorer("mgss2", settings, cost), tuning).mean())
    scorers = {f"mgss2:cost={cost:g}": analytic_scorer("mgss2", settings, cost)}
    scorers |= {f"seed {seed}": scorer for seed, scorer in zip(SEEDS, models("game"), strict=True)}
    scores = {name: (task.returns(scorer, fresh) + 1) / 2 for name, scorer in scorers.items()}
    reference = next(iter(scores.values()))
    rows = [
        [name, f"{row.mean():.3f} {format_interval(score_interval(row), '.3f')}", format_mean(row - reference)]
        for name, row in scores.items()
    ]
    print_table(["policy", f"score in {GAMES} games", "less MGSS2's"], rows)


def models(name: str) -> list[Scorer]:
    return [Scorer.load(FOLDER / f"{name}-{seed}" / run.MODEL) for seed in SEEDS]


def report(name: str) -> None:
    special = {"shipped": report_shipped, "match": report_match, "stock": report_stock, "game": report_games}
    special[name]() if name in special else report_decisions(name)


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in ("train", "report"):
        sys.exit(__doc__)
    for run_name in sys.argv[2:] or [*RUNS, *["shipped", "match"] * (sys.argv[1] == "report")]:
        (train if sys.argv[1] == "train" else report)(run_name)
