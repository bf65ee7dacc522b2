"""The figures of docs/other-games.md: `python benchmarks/games.py [GAME...]`. It resumes from runs/games."""

import sys
from pathlib import Path
from typing import NamedTuple

import dtsearch
from dtsearch.compare.tables import with_interval
from dtsearch_core.console import print_table

SEED, PLAYER = 2026, "mgssx:goal=discs"
PYTHON_GAMES = Path(__file__).parents[1] / "tests" / "oracles" / "python_games.py"


class Trial(NamedTuple):
    game: str
    episodes: int
    depth: int  # of the plain alpha-beta that mgssx plays against
    games: int


TRIALS = {
    "connect-four": Trial("open_spiel:connect_four", 300, 3, 100),
    "kalah": Trial(f"{PYTHON_GAMES}:Kalah", 1_000, 4, 200),
    "random-tree": Trial("random-tree", 20_000, 3, 400),
}


def returns(name: str, trial: Trial) -> list[str]:
    specs, out = ["mgss2", "mgssx", PLAYER], f"runs/games/{name}/returns"
    report = dtsearch.evaluate(specs, trial.episodes, game=trial.game, seed=SEED, out=out)
    figures = (with_interval(report[spec], "return", f"+.{report.decimals}f") for spec in specs)
    return [name, f"{trial.episodes:,}", f"{report['node_cost']:.2g}", *figures]


def match(name: str, trial: Trial) -> list[str]:
    """mgssx gets a little less than the nodes that alpha-beta takes for a move in play against itself."""
    rival, options = f"alphabeta:depth={trial.depth},ordering=none", {"game": trial.game, "seed": SEED}
    pilot = dtsearch.match("mgssx:nodes=100", rival, 20, **options | {"seed": 0})
    player = f"mgssx:nodes={round(90 * pilot.node_ratio)}"
    report = dtsearch.match(player, rival, trial.games, out=f"runs/games/{name}/match", **options).to_dict()
    figures = (with_interval(report, key, ".2f") for key in ("score", "node_ratio", "seconds_ratio"))
    return [name, player, rival, str(trial.games), *figures]


if __name__ == "__main__":
    trials = {name: TRIALS[name] for name in sys.argv[1:] or TRIALS}
    print_table(["game", "episodes", "cost", "mgss2", "mgssx", PLAYER], [returns(*trial) for trial in trials.items()])
    headings = ["game", "A", "B", "games", "A's score", "B's nodes / A's", "B's seconds / A's"]
    print_table(headings, [match(*trial) for trial in trials.items()])
