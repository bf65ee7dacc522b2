"""How strong the classical baselines are for their nodes, on seeds that took no part in tuning."""

from dtsearch.measure.intervals import format_interval
from dtsearch.measure.tournament import Match
from dtsearch.runs import Runner
from dtsearch_core.console import print_table

SEED = 77_001
MATCHES = [
    ("alphabeta:nodes=300", "alphabeta:depth=4,ordering=none", 400),
    ("alphabeta:nodes=1000", "alphabeta:depth=6", 400),
    ("alphabeta:nodes=1000", "alphabeta:nodes=1000,probcut=0", 400),
    ("alphabeta:nodes=1000", "alphabeta:nodes=1000,keep_successors=false", 400),
    ("alphabeta:nodes=1000", "bestfirst:nodes=1000", 200),
    ("alphabeta:nodes=1000", "uct:nodes=1000", 200),
    ("alphabeta:nodes=20000", "alphabeta:nodes=20000,probcut=0", 40),
]


def main() -> None:
    rows = []
    with Runner() as runner:
        for first, second, games in MATCHES:
            report = Match(first, second, games, SEED).play(runner)
            score = f"{report['score']:.3f} {format_interval(report['score_ci'], '.3f')}"
            nodes = [f"{total / games:,.0f}" for total in report["nodes"]]
            milliseconds = [f"{1000 * total / games:.1f}" for total in report["seconds"]]
            rows.append([first, second, f"{games}", score, *nodes, *milliseconds])
    print_table(["A", "B", "games", "A's score", "A's nodes a game", "B's", "A's ms a game", "B's"], rows)


if __name__ == "__main__":
    main()
