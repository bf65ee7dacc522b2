"""Whether the ranking of policies holds on exactly solved endgames and on tournament games.

python benchmarks/real_positions.py [SPEC...] [--costs 0.01 0.001] [--jobs 2]

Labels are cached, so only the first run pays for them. Intervals are over games.
"""

import argparse
import functools
import itertools
import os
import sys
from pathlib import Path

import numpy as np

import agents
from agents.base.player import close_player
from dtsearch.measure.evaluation import REFERENCE, Episodes
from dtsearch.measure.intervals import format_mean
from dtsearch.measure.labels import labelled
from dtsearch.runs import Runner
from dtsearch_env.games.othello.bank import Positions
from dtsearch_env.games.othello.oracle import cached_label
from othello import Board, InputError
from othello.formats import Records
from train.fitting.bank_positions import distinct_decisions
from train.fitting.game_bank import BankSettings, positions_by_game

DATA = Path(os.environ.get("DTSEARCH_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
SPECS = ["mgss2", "mgssx", "learned", "alphabeta:depth=2", "alphabeta:nodes=30", "alphabeta:nodes=300"]
SOLVED, PLAYED_ON = range(13, 17), range(17, 21)
Sample = tuple[Positions, np.ndarray]  # positions, and the number of each one's game


def shipped_split(count: int, runner: Runner) -> Sample:
    return Positions.of(None, "test").take(np.arange(count)), np.arange(count)


def solved_endgames(count: int, runner: Runner) -> Sample:
    """The test split has about 1,700 of these. The rest are its positions from four plies earlier, played on."""
    late, earlier = (Positions.of(None, "test", empties=empties) for empties in (SOLVED, PLAYED_ON))
    played_on = (play_on(earlier.board(index)) for index in range(len(earlier)))
    boards = itertools.chain(map(late.board, range(len(late))), played_on)
    chosen = list(itertools.islice(distinct_decisions(boards, set()), count))
    return labelled(runner, chosen, functools.partial(cached_label, oracle="exact")), np.arange(len(chosen))


def play_on(board: Board) -> Board:
    player, empties = agents.AlphaBeta(depth=2), board.empties - len(SOLVED)
    while board.empties > empties and not board.is_over():
        board = board.play(player.choose(board).move)
    return board


def tournament_games(count: int, runner: Runner) -> Sample:
    games = positions_by_game(Records(DATA / "wthor"), BankSettings(seed=0, positions=count))
    positions = labelled(runner, [board for game in games for board in game], cached_label)
    return positions, np.repeat(np.arange(len(games)), [len(game) for game in games])


SAMPLES = {
    "The test split, with the usual oracle": shipped_split,
    "Endgames with 13 to 16 empty squares, solved exactly": solved_endgames,
    "WTHOR games, with the usual oracle": tournament_games,
}


def score_by_game(sample: Sample, specs: list[str], cost: float, seed: int, runner: Runner) -> dict[str, dict]:
    positions, games = sample
    episodes = Episodes(len(positions), positions, seed=seed)
    game_of = dict(zip(positions.boards.tolist(), games, strict=True))
    units = np.array([game_of[board] for board in episodes.bank.boards.tolist()])
    return {
        spec: {key: np.bincount(units, row) / np.bincount(units) for key, row in measures.items()}
        for spec, measures in episodes.score(runner, [REFERENCE, *specs], cost, "episodes").items()
    }


def print_ranking(scores: dict[str, dict], specs: list[str]) -> None:
    ranked = sorted(specs, key=lambda spec: -scores[spec]["return"].mean())
    print("| policy | return | regret | nodes | less MGSS2's | lead over the next |\n" + "|---" * 6 + "|")
    for spec, below in itertools.zip_longest(ranked, ranked[1:]):
        own = scores[spec]
        cells = [f"`{spec}`", format_mean(own["return"]), format_mean(own["regret"], ".2f")]
        cells += [f"{own['nodes'].mean():,.0f}", format_mean(own["return"] - scores[REFERENCE]["return"])]
        cells += [format_mean(own["return"] - scores[below]["return"]) if below else ""]
        print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("specs", nargs="*", default=SPECS)
    parser.add_argument("--costs", type=float, nargs="+", default=[0.01, 0.001])
    parser.add_argument("--positions", type=int, default=3_000, help="at most, in each sample")
    parser.add_argument("--seed", type=int, default=0, help="of the episodes; the positions are always the same")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    if not (DATA / "wthor").is_dir():
        sys.exit(f"no public Othello files at {DATA}; set DTSEARCH_TEST_DATA")
    for spec in options.specs:
        close_player(agents.make(spec))  # a bad spec fails before the labelling
    with Runner(options.jobs) as runner:
        for title, draw in SAMPLES.items():
            positions, games = sample = draw(options.positions, runner)
            for cost in options.costs:
                print(f"\n{title}: {len(positions):,} positions from {games[-1] + 1:,} games, at cost {cost:g}\n")
                print_ranking(score_by_game(sample, options.specs, cost, options.seed, runner), options.specs)


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        sys.exit(f"error: {error}")
