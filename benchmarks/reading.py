"""Times reading 140,000 WTHOR games, made by repeating the public ones: python benchmarks/reading.py"""

import itertools
import os
import resource
import shutil
import sys
import tempfile
import time
from pathlib import Path

from othello import read_games

DATA = Path(os.environ.get("DTSEARCH_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
GAMES, HEADER_BYTES, GAME_BYTES = 140_000, 16, 68


def write_large_file(folder: Path) -> Path:
    contents = [file.read_bytes() for file in sorted(DATA.glob("wthor/*.wtb"))]
    body = b"".join(content[HEADER_BYTES:] for content in contents)
    games = [body[start : start + GAME_BYTES] for start in range(0, len(body), GAME_BYTES)]
    with (folder / "large.wtb").open("wb") as file:
        file.write(contents[0][:4] + GAMES.to_bytes(4, "little") + contents[0][8:HEADER_BYTES])
        file.writelines(itertools.islice(itertools.cycle(games), GAMES))
    for names in DATA.glob("wthor/WTHOR.*"):
        shutil.copyfile(names, folder / names.name)
    return folder / "large.wtb"


def main() -> None:
    if not (DATA / "wthor").is_dir():
        sys.exit(f"no public Othello files at {DATA}; set DTSEARCH_TEST_DATA")
    with tempfile.TemporaryDirectory() as folder:
        path = write_large_file(Path(folder))
        start = time.perf_counter()
        games = read_games(path)
    print(f"{len(games):,} games read and checked in {time.perf_counter() - start:.1f} s (target: under 30 s)")
    start = time.perf_counter()
    agreeing = sum(game.finished and game.last.result() == game.recorded_score for game in games)
    print(f"a loop over them takes {time.perf_counter() - start:.1f} s; {agreeing:,} end on their recorded score")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"peak memory of the process: {peak / 1e6:.0f} MB (target: under 300 MB)")


if __name__ == "__main__":
    main()
