"""Two jobs against one, and memory against the number of games. Run it on an idle machine."""

import os
import subprocess
import sys
import time


def match(first: str, second: str, games: int, jobs: int) -> tuple[float, float]:
    """The whole command's seconds, and the main process's peak megabytes."""
    command = [sys.executable, "-m", "dtsearch", "match", first, second, "--games", str(games), "--jobs", str(jobs)]
    start = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


if __name__ == "__main__":
    players = "mgssx", "alphabeta:depth=6,ordering=none"
    match(*players, 2, 1)  # compiles
    one, two = (match(*players, 400, jobs)[0] for jobs in (1, 2))
    print(f"400 games: {one:.1f} s on one job, {two:.1f} s on two, {one / two:.2f} times as fast")
    for games in (1_000, 10_000):
        print(f"{games:,} games: {match('alphabeta:depth=1', 'random-move', games, 1)[1]:.0f} MB")
