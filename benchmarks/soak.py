"""Random steps, masked actions among them, over every id and option, with the memory in use after each round.

It fails on a crash, a NaN, an observation outside its space, or memory that grows after the first round.
"""

import argparse
import gc
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import psutil
from gymnasium.vector import AutoresetMode

sys.path.insert(0, str(Path(__file__).parents[1]))  # first, as some packages install a `tests` of their own

from tests.dtsearch_env.variants import VARIANTS, Soak

ROUNDS = 5
BATCH = 72  # enough for threads to be used
MOST_GROWTH = 0.05


def megabytes() -> float:
    gc.collect()
    return psutil.Process().memory_info().rss / 2**20


def main(steps: int) -> None:
    modes, episodes, readings = list(AutoresetMode), Counter[str](), []
    soaks = {
        name: Soak(env_id, options | {"autoreset_mode": modes[number % len(modes)]}, BATCH, seed=number)
        for number, (name, (env_id, options)) in enumerate(VARIANTS.items())
    }
    calls = -(-steps // (ROUNDS * len(soaks) * BATCH))
    for number in range(1, ROUNDS + 1):
        for name, soak in soaks.items():
            episodes[name] += soak.run(calls)
        readings.append(megabytes())
        print(f"{number * calls * BATCH * len(soaks):>12,} steps  {readings[-1]:7.1f} MB", flush=True)
    for name, count in episodes.items():
        print(f"{name:<40} {count:>9,} episodes")
    growth = np.max(readings) / readings[0] - 1
    print(f"No fault. Memory grew by {growth:.1%} after the first round.")
    if growth > MOST_GROWTH:
        sys.exit(f"that is over {MOST_GROWTH:.0%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=10_000_000)
    main(parser.parse_args().steps)
