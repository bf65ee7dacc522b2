"""Othello's rates and first compile, here and in another checkout, in one run and by CPU time.

For example: git worktree add ../released 4d5d675 && python benchmarks/beside.py ../released
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from speed_startup import FIRST_STEP

HERE = Path(__file__).resolve().parents[1]
LEAST_RATIO, ROUND_SECONDS = 0.9, 0.3
PLAYERS = {
    **{spec: spec for spec in ("mgss2", "mgss", "mgssx", "learned")},
    "mgss2-deep": "mgss2:cost=0.0001",
    "mgssx-blended": "mgssx:backup=blended",
    "uct": "uct:nodes=1000",
    "bestfirst": "bestfirst:nodes=1000",
    "alphabeta": "alphabeta:depth=4",
    "alphabeta-plain": "alphabeta:depth=4,ordering=none",
    "alphabeta-pvs": "alphabeta:nodes=3000",
}
# What a worker runs to set each row up. `work` is the module `speed_work`.
RATES = {
    "othello": "work.steps('Othello-v0', opponent=None)",
    "othello-vector": "work.vector_steps('Othello-v0', opponent=None, threads=1)",
    "meta": "work.steps('OthelloMeta-v0')",
    "meta-mgss2": "work.steps('OthelloMeta-v0', work.mgss2_policy)",
    "meta-deciding": "work.steps_with_decisions()",
    "meta-vector": "work.vector_steps('OthelloMeta-v0', threads=1)",
    "meta-vector-mgss2": "work.vector_steps('OthelloMeta-v0', work.mgss2_policy, threads=1)",
    "meta-game": "work.steps('OthelloMetaGame-v0', budget=500, opponent=1)",
    **{name: f"work.nodes({spec!r})" for name, spec in PLAYERS.items()},
}
COLD = {"cold-step": ["-c", FIRST_STEP], "cold-evaluate": ["-m", "dtsearch", "evaluate", "--episodes", "10"]}


def serve() -> None:
    """For each row's name on standard input, print one round's rate."""
    import speed_work as work

    assert Path(work.agents.__file__).parents[1] == Path.cwd(), f"{Path.cwd()} is not a checkout of dtsearch"
    name, ready = "", None
    for line in sys.stdin:
        if line.strip() != name:
            ready = eval(RATES[name := line.strip()], {"work": work})
            ready()
        done, start = 0, time.process_time()
        while time.process_time() - start < ROUND_SECONDS:
            done += ready()
        print(done / (time.process_time() - start), flush=True)


class Checkout:
    def __init__(self, folder: Path) -> None:
        self._options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder)}, "text": True}
        command = [sys.executable, Path(__file__).resolve(), "--serve", folder]
        self._worker = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **self._options)

    def measure(self, row: str) -> float:
        if row in COLD:
            return self._cold_seconds(COLD[row])
        print(row, file=self._worker.stdin, flush=True)
        return float(self._worker.stdout.readline() or sys.exit(f"the row {row} failed"))

    def _cold_seconds(self, arguments: list[str]) -> float:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        with tempfile.TemporaryDirectory() as cache:
            options = self._options | {"env": self._options["env"] | {"DTSEARCH_CACHE": cache}}
            subprocess.run([sys.executable, *arguments], check=True, capture_output=True, **options)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def compare(other: Path, rows: list[str], rounds: int, cold_rounds: int) -> None:
    sides = Checkout(HERE), Checkout(other.resolve())
    print(
        "Rates are steps or nodes a CPU second, and cold rows are CPU seconds. Above 1, a ratio favours this checkout."
    )
    print(f"{'row':<18} {'here':>11} {'there':>11}  ratio: median (range)")
    for row in rows:
        figures: tuple[list[float], list[float]] = [], []
        for number in range(cold_rounds if row in COLD else rounds):
            for side in (1, 0) if number % 2 else (0, 1):
                figures[side].append(sides[side].measure(row))
        ratios = [there / here if row in COLD else here / there for here, there in zip(*figures, strict=True)]
        here, there, ratio = map(statistics.median, (*figures, ratios))
        verdict = "met" if ratio >= (1 if row in COLD else LEAST_RATIO) else "MISSED"
        spread = f"({min(ratios):.2f} to {max(ratios):.2f})"
        print(f"{row:<18} {here:>11,.0f} {there:>11,.0f}  {ratio:.2f} {spread}  {verdict}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"The rows are {', '.join([*RATES, *COLD])}.")
    parser.add_argument("other", type=Path, help="the other checkout's folder")
    parser.add_argument("rows", nargs="*", metavar="ROW", help="by default all")
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--cold-rounds", type=int, default=2)
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := [name for name in options.rows if name not in RATES | COLD]:
        parser.error(f"no row is named {unknown[0]!r}")
    if not (options.other / "agents").is_dir():
        parser.error(f"{options.other} is not a checkout of dtsearch")
    if options.serve:
        serve()
    else:
        compare(options.other, options.rows or [*RATES, *COLD], max(options.rounds, 1), max(options.cold_rounds, 1))
