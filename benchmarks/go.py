"""The figures of docs/go.md: python benchmarks/go.py [rules] [target] [rivals] [gnugo] [--out FOLDER] [--jobs N]"""

import argparse
import collections
import sys
from pathlib import Path

import dtsearch
from dtsearch.measure.intervals import format_interval
from dtsearch_env import make_game

SEED = 916_001  # it took no part in fitting or tuning
GNU_GO = (
    "gtp:gnugo --mode gtp --level 1 --chinese-rules --capture-all-dead --positional-superko --never-resign --seed 1"
)
MATCHES = {  # mgssx's opponents, with the games against each
    "target": {"alphabeta:depth=3,ordering=none": 400},
    "rivals": {  # at about its nodes; the options are the best of nine or ten settings, by regret on the train split
        "alphabeta:nodes=500": 100,
        "uct:nodes=500,exploration=2,reluctance=1": 200,
        "gumbel:nodes=500,least_range=16,pessimism=-0.5,prior_power=0.7": 200,
    },
    "gnugo": {GNU_GO: 100},
}
RANDOM_GAMES = {5: 1_000, 7: 388, 9: 600, 13: 8, 19: 4}  # by size
HEADINGS = ("opponent", "games", "score", "points", "nodes a game", "opponent's", "ratio", "s a game", "opponent's")


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def compare_rules() -> None:
    sys.path.append(str(Path(__file__).parents[1]))
    from tests.oracles.open_spiel_go import compare_random_game

    for size, games in RANDOM_GAMES.items():
        game = make_game(f"go:size={size}")
        seen = sum((compare_random_game(game, [SEED, number]) for number in range(games)), collections.Counter())
        print(f"{game.name} agrees with OpenSpiel: {', '.join(f'{name} {count:,}' for name, count in seen.items())}")


def print_match(opponent: str, games: int, out: Path | None, jobs: int) -> None:
    report = dtsearch.match("mgssx", opponent, games, game="go", seed=SEED, out=out, jobs=jobs).to_dict()
    print_row(
        f"`{opponent}`",
        games,
        f"{report['score']:.3f} {format_interval(report['score_ci'], '.3f')}",
        f"{report['disc_difference']:+.1f} {format_interval(report['disc_difference_ci'], '+.1f')}",
        *(f"{nodes / games:,.0f}" for nodes in report["nodes"]),
        f"{report['node_ratio']:.1f} {format_interval(report['node_ratio_ci'], '.1f')}" if report["node_ratio"] else "",
        *(f"{seconds / games:.2f}" for seconds in report["seconds"]),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of rules, {', '.join(MATCHES)}; by default all")
    parser.add_argument("--out", type=Path, help="a folder to save the matches to, and to go on from")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    parts = options.parts or ["rules", *MATCHES]
    if unknown := set(parts) - {"rules", *MATCHES}:
        parser.error(f"unknown part {unknown.pop()!r}")
    if "rules" in parts:
        compare_rules()
    if matches := [(f"{part}-{n}", *one) for part in parts for n, one in enumerate(MATCHES.get(part, {}).items())]:
        print_row(*HEADINGS)
        print_row(*["---"] * len(HEADINGS))
    for name, opponent, games in matches:
        print_match(opponent, games, options.out and options.out / name, options.jobs)


if __name__ == "__main__":
    main()
