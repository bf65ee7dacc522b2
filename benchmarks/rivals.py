"""`mgssx` and its rivals in matches: `python benchmarks/rivals.py [PART...] [--times K]`.

Seconds are CPU time. The seed took no part in tuning. Runs are kept in runs/rivals, and resume.
"""

import argparse
import time
from unittest import mock

from dtsearch.measure.intervals import format_interval
from dtsearch.measure.tournament import Match
from dtsearch.runs import Runner
from dtsearch_core.console import print_table

SEED = 150_015
MATCH_HEADS = [
    *("A", "B", "games", "A's score", "A's discs", "in its wins", "in its losses"),
    *("A's nodes a game", "B's", "times fewer nodes", "A's ms a game", "B's", "times fewer seconds"),
]
PACED = "alphabeta:nodes={},paced=true".format
AS_RELEASED = "tuned=false,share=false,burst=1"
PARTS = {
    "paced": [
        ("mgssx:cost=1e-4", PACED(1_000), 1_000),
        ("mgssx:cost=1.3e-5", PACED(1_000), 2_000),
        ("mgssx:cost=3.2e-7", PACED(10_000), 240),
        ("mgssx:cost=4e-8", PACED(10_000), 300),
    ],
    "largest": [("mgssx:cost=1e-9", PACED(100_000), 80)],
    "gumbel": [  # a visit that ends in a finished game makes no node, so mgssx gets fewer a move
        ("gumbel:nodes=200", "gumbel:nodes=200,tuned=false", 400),
        ("mgssx:nodes=175", "gumbel:nodes=200", 400),
        ("mgssx:nodes=800", "gumbel:nodes=1000", 200),
        ("mgssx:nodes=6800", "gumbel:nodes=10000", 60),
        ("mgssx:nodes=55000", "gumbel:nodes=100000", 16),
    ],
    "flat": [
        (PACED(1_000), "alphabeta:nodes=1300", 600),
        (PACED(10_000), "alphabeta:nodes=13000", 160),
    ],
    "discs": [
        ("mgssx:cost=0.00035", "alphabeta:nodes=1000", 600),
        ("mgssx:cost=0.0008,goal=discs", "alphabeta:nodes=1000", 600),
    ],
    "growth": [
        ("mgssx:cost=1.8e-6", "mgssx:cost=5.7e-4", 100),
        ("mgssx:cost=5.7e-9", "mgssx:cost=1.8e-6", 40),
        ("mgssx:cost=1.8e-11", "mgssx:cost=5.7e-9", 16),
    ],
    "released": [
        ("mgssx:cost=1e-4", f"mgssx:cost=1e-4,{AS_RELEASED}", 2_000),
        ("mgssx:cost=3e-7", f"mgssx:cost=3e-7,{AS_RELEASED}", 300),
        ("mgssx:cost=1e-4,prove=true", "mgssx:cost=1e-4", 1_000),
    ],
}


def match_row(runner: Runner, first: str, second: str, games: int, seed: int) -> list[str]:
    match = Match(first, second, games, seed)
    with mock.patch("time.perf_counter", time.process_time):
        pairs = match.pairs(runner)
    report, margins = match.report(pairs[None]), pairs["margins"]

    def figure(key: str, style: str) -> str:
        return f"{report[key]:{style}} {format_interval(report[f'{key}_ci'], style)}"

    by_result = [f"{some.mean():+.1f}" if some.size else "" for some in (margins[margins > 0], margins[margins < 0])]
    return [
        *(first, second, f"{games:,}", figure("score", ".3f"), figure("disc_difference", "+.1f"), *by_result),
        *(f"{total / games:,.0f}" for total in report["nodes"]),
        figure("node_ratio", ".2f"),
        *(f"{1000 * total / games:,.0f}" for total in report["seconds"]),
        figure("seconds_ratio", ".2f"),
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--times", type=int, default=1, help="play this many times as many games")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - PARTS.keys():
        parser.error(f"there is no part {unknown.pop()}")
    for name in arguments.parts or PARTS:
        with Runner(out=f"runs/rivals/{name}") as part_runner:
            rows = [match_row(part_runner, *pair, games * arguments.times, SEED) for *pair, games in PARTS[name]]
        print_table(MATCH_HEADS, rows)
