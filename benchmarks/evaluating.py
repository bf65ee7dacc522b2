"""How fast `dtsearch.evaluate` is, and how often its interval over training runs covers the truth.

python benchmarks/evaluating.py [speed] [coverage]
"""

import sys
import time
from typing import Any

import numpy as np

import dtsearch
from dtsearch.measure.intervals import mean_interval, runs_interval
from dtsearch_core.console import print_table
from dtsearch_env import Layout

EPISODES = 20_000
TRIALS, POSITIONS, RESAMPLES = 1_000, 300, 999
SPREADS = (0.0, 0.1, 0.5)  # of the runs' true leads, in discs
LAYOUT = Layout()


def copy_of_mgss2(observation: Any) -> Any:
    benefits = LAYOUT.column(observation, "benefit")
    return (benefits.argmax(-1) + 1) * (benefits.max(-1) > LAYOUT.column(observation, "cost"))


class OneAtATime:
    batched = False
    predict = staticmethod(copy_of_mgss2)


def speed() -> None:
    rows = []
    for name, policy in (
        ("mgss2", "mgss2"),
        ("a function, in batches", copy_of_mgss2),
        ("the same, singly", OneAtATime),
    ):
        dtsearch.evaluate(policy, 100)
        began = time.process_time()
        (summary,) = dtsearch.evaluate(policy, EPISODES).to_dict()["policies"]
        rows.append([name, f"{time.process_time() - began:.1f}", f"{summary['return']:+.6f}"])
    print_table(["policy", f"CPU seconds for {EPISODES:,} episodes", "return"], rows)


def plain_bootstrap(table: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The percentile bootstrap over runs and positions, with no allowance for there being few runs."""
    runs, positions = (rng.multinomial(size, np.full(size, 1 / size), RESAMPLES) / size for size in table.shape)
    return np.quantile((runs @ table * positions).sum(axis=1), [0.025, 0.975])


def coverage() -> None:
    """A run is one of twelve real policies' leads over MGSS2 by position, about a true lead that is drawn anew."""
    specs = [f"{agent}:cost={cost}" for agent in ("mgss2", "mgssx", "learned") for cost in (0.006, 0.008, 0.012, 0.016)]
    scores = dtsearch.evaluate(specs, 4_000, split="train").scores
    noise = np.array([scores[spec]["return"][0] - scores["mgss2"]["return"][0] for spec in specs])
    noise -= noise.mean(axis=1, keepdims=True)
    rng, rows = np.random.default_rng(0), []
    for runs in (2, 3, 5, 10):
        for spread in SPREADS:
            covered = np.zeros(3)
            for _ in range(TRIALS):
                table = noise[np.ix_(rng.integers(len(noise), size=runs), rng.integers(noise.shape[1], size=POSITIONS))]
                table += rng.normal(0, spread, (runs, 1))
                intervals: Any = runs_interval(table), plain_bootstrap(table, rng), mean_interval(table.mean(axis=0))
                covered += [low <= 0 <= high for low, high in intervals]
            rows.append([str(runs), f"{spread:g}", *(f"{share:.1%}" for share in covered / TRIALS)])
    print_table(["runs", "spread", "ours", "plain bootstrap", "over positions alone"], rows)
    print(f"\n{TRIALS:,} trials a row, so each share is good to about 1.5 points.")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("speed", "coverage"):
        {"speed": speed, "coverage": coverage}[part]()
