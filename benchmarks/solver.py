"""Times the endgame solver on the French Othello Federation's problems: python benchmarks/solver.py [HARD_PROBLEMS]"""

import os
import sys
import time
from pathlib import Path

from othello import solve
from othello.formats import Problem, read_problems
from othello.solver import exact_move_values

DATA = Path(os.environ.get("DTSEARCH_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def measure(name: str, problems: list[Problem], target: str) -> bool:
    start = time.perf_counter()
    solutions = [solve(problem.board) for problem in problems]
    seconds, nodes = time.perf_counter() - start, sum(solution.nodes for solution in solutions)
    right = sum(bool(problem.agrees_with(*found[:2])) for problem, found in zip(problems, solutions, strict=True))
    print(f"{name}: {right} of {len(problems)} right in {seconds:.2f} s (target: {target})")
    print(f"  {nodes:,} nodes, {nodes / seconds / 1e6:.1f} million a second (Edax: 21 to 31 million)")
    return right == len(problems)


def main() -> None:
    if not (DATA / "ffo").is_dir():
        sys.exit(f"no public Othello files at {DATA}; set DTSEARCH_TEST_DATA")
    easy, hard = (read_problems(DATA / "ffo" / f"fforum-{name}.obf") for name in ("1-19", "40-59"))
    hard = hard[: int(sys.argv[1]) if sys.argv[1:] else 5]
    start = time.perf_counter()
    solve(easy[0].board)
    print(f"first call, which loads or compiles the code: {time.perf_counter() - start:.1f} s")
    right = measure("fforum-1-19", easy, "under 10 s")
    right &= measure(f"fforum-40-59, first {len(hard)}", hard, "the first 5 in under 300 s")
    start = time.perf_counter()
    right &= all(exact_move_values(problem.board) == problem.scores for problem in easy)
    print(f"every move of fforum-1-19: {1000 * (time.perf_counter() - start) / len(easy):.1f} ms a position")
    sys.exit(0 if right else "a result differs from the recorded scores")


if __name__ == "__main__":
    main()
