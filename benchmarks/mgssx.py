"""The figures of docs/mgssx.md's parts: `python benchmarks/mgssx.py [PART...]`. Runs resume from runs/mgssx."""

import sys
import time
from collections.abc import Callable

import numpy as np
from rivals import MATCH_HEADS, match_row

from agents import MGSSX
from dtsearch.measure.evaluation import Episodes
from dtsearch.measure.intervals import format_mean
from dtsearch.runs import Runner
from dtsearch_core.console import print_table
from dtsearch_env.games.othello.bank import Positions

SEED = 2026
Table = tuple[list[str], list[list[str]]]
PAPERS_TREE = "ordering=random,q=paper,backup=paper"
IN_PLAY = [
    ("mgssx:cost=0.0003", f"mgssx:{options}", 2_000)
    for options in ("cost=0.0003,backup=blended", "cost=0.0003,reuse=false", "cost=0.001,goal=discs")
]
PARTS = [
    f"nodes=300,{PAPERS_TREE}",
    "nodes=300,ordering=random,q=rich,backup=paper",
    "nodes=300,q=paper,backup=paper",
    "nodes=300,q=updated,backup=paper",
    "nodes=300,backup=paper",
    "nodes=300,backup=blended",
    "nodes=300",
    "cost=0.0003,goal=discs",
]


def parts(runner: Runner) -> Table:
    scores = Episodes(20_000).score(runner, [f"mgssx:{options}" for options in PARTS], 0.0, "parts", as_players=True)
    rows, before = [], None
    for spec, score in scores.items():
        change = "" if before is None else format_mean(score["regret"] - before, "+.3f")
        rows.append([spec, f"{score['nodes'].mean():.0f}", format_mean(score["regret"], ".3f"), change])
        before = score["regret"]
    return ["spec", "nodes", "regret", "less the row above"], rows


def size(_: Runner) -> Table:
    """Time and memory a node, and the share of copies in a tree, in the middle game. Run it on an idle machine."""
    bank = Positions.of(None, "test")
    boards = [board for board in map(bank.board, range(200)) if 25 <= board.empties <= 45][:12]
    rows = []
    for nodes in (1_000, 10_000, 100_000):
        player, times, repeats = MGSSX(nodes=nodes, reuse=False), [], []
        player.choose(boards[0], 0)
        for board in boards:
            start = time.perf_counter()
            made = player.choose(board, 0).nodes
            times.append((time.perf_counter() - start) / made * 1e6)
            tree = player.nodes_made()
            repeats.append(1 - (1 + made) / len(tree))
        figures = (
            format_mean(np.array(times), ".2f"),
            str(tree.itemsize + player.search.rows[0].nbytes),
            format_mean(np.array(repeats), ".0%"),
        )
        rows.append([f"{nodes:,}", *figures])
    return ["nodes", f"µs a node, {len(boards)} positions", "bytes a node", "copies"], rows


TABLES: dict[str, Callable[[Runner], Table]] = {
    "parts": parts,
    "play": lambda runner: (MATCH_HEADS, [match_row(runner, *pairing, SEED) for pairing in IN_PLAY]),
    "size": size,
}

if __name__ == "__main__":
    for name in sys.argv[1:] or TABLES:
        with Runner(out=f"runs/mgssx/{name}") as table_runner:
            print_table(*TABLES[name](table_runner))
