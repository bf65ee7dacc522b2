"""Plays agents against GRhino and prints a Markdown table: python benchmarks/grhino.py [SPEC...] [--levels 1 2 3]"""

import argparse
import sys

import agents
from agents.base.player import close_player
from dtsearch.measure.intervals import format_interval
from dtsearch.measure.tournament import Match
from dtsearch.runs import Runner
from othello import InputError

HEADINGS = ("agent", "GRhino level", "games", "score", "95% interval", "won-drawn-lost", "discs", "nodes a game")
GAMES = {1: 400, 2: 200, 3: 60, 4: 20, 5: 10}  # by level: the higher ones take far longer
TIME_HEADINGS = ("agent's s a game", "GRhino's s a game")


def grhino(level: int) -> str:
    return f"gtp:timeout=600,gtp-rhino -l {level} -b 0"


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_match(spec: str, level: int, games: int, seed: int, runner: Runner) -> None:
    report = Match(spec, grhino(level), games, seed).play(runner)
    print_row(
        f"`{spec}`",
        level,
        games,
        f"{report['score']:.3f}",
        format_interval(report["score_ci"], ".3f"),
        "{wins}-{draws}-{losses}".format(**report),
        f"{report['disc_difference']:+.1f}",
        f"{report['nodes'][0] / games:,.0f}",
        *(f"{seconds / games:.3f}" for seconds in report["seconds"]),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("specs", nargs="*", default=["mgss2", "mgssx", "learned"])
    parser.add_argument("--levels", type=int, nargs="+", choices=GAMES, default=[1, 2, 3])
    parser.add_argument("--games", type=int, help=f"for each agent and level; by default {GAMES}")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    for spec in [*options.specs, grhino(1)]:
        close_player(agents.make_player(spec))  # a bad spec fails now, not an hour in
    print_row(*HEADINGS, *TIME_HEADINGS)
    print_row(*["---"] * len(HEADINGS + TIME_HEADINGS))
    with Runner(options.jobs) as runner:
        for spec in options.specs:
            for level in options.levels:
                print_match(spec, level, options.games or GAMES[level], options.seed, runner)


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        sys.exit(f"error: {error}")
