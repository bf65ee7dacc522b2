"""The figures of docs/backgammon.md: python benchmarks/backgammon.py rules|filter|target [--out FOLDER]

`rules` plays random games beside OpenSpiel. `filter` tries the move filter's options on the train split. `target`
compares the searches on the test split, with our oracle and then GNU Backgammon as the judge.
"""

import argparse
import functools
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))  # first, as some packages install a `tests` of their own

import agents
from agents.base.player import start_game
from dtsearch.measure.intervals import format_interval, format_mean
from dtsearch.reports.width import nodes_needed
from dtsearch.runs import Runner
from dtsearch_env import make_game
from dtsearch_env.positions.oracle import Oracle
from dtsearch_env.positions.sets import positions_for
from tests.oracles.backgammon_peers import GNUBG, compare_with_open_spiel, gnubg_equities
from train.fitting.backgammon.sample import decisions

GAME = make_game("backgammon")
UNSEARCHED = "filter:plies=0"
PLAIN = "filter:plies=2,narrowing=0.25,later_replies=4,scaled=false,mixed=false"  # nearer to what programs do
RIVALS = ["filter:plies=2", PLAIN, "filter:plies=2,later_replies=4"]
OTHERS = ["filter:plies=1", "mgss2:cost=0.00001,ordering=plausible,q=rich", "mgssx:backup=blended"]
SWEEP = [f"mgssx:cost={cost:g}" for cost in (3e-5, 1e-5, 3e-6, 2e-6, 1e-6, 3e-7, 1e-7)]
TRIED: dict[str, tuple[Any, ...]] = {
    "moves": (5, 12),
    "margin": (0.07, 0.14),
    "narrowing": (0.25, 0.5),
    "replies": (2, 8),
    "gap": (2, 4),
}
TRIED |= {"later_replies": (2, 4), "scaled": ("false",), "mixed": ("false",)}
RESAMPLES, NEW_SEED = 2_000, 2_026


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_head(*headings: str) -> None:
    print_row(*headings)
    print_row(*["---"] * len(headings))


def compare_games(seeds: Sequence[int]) -> Iterator[Counter]:
    return (compare_with_open_spiel(GAME, seed) for seed in seeds)


def decide(spec: str, states: Sequence[Any]) -> Iterator[tuple[int, int, float]]:
    """The place of each chosen move, its nodes and its CPU seconds."""
    player = agents.make_player(spec, GAME)
    player.choose(states[0], 0)  # which loads the kernels
    for state in states:
        start_game(player)
        started, (move, nodes) = time.process_time(), player.choose(state, 0)
        yield GAME.moves(state).index(move), nodes, time.process_time() - started


def judge(states: Sequence[Any]) -> list[list[float]]:
    answers = zip(states, gnubg_equities(GAME, states), strict=True)
    return [[equities[move] for move in GAME.moves(state)] for state, equities in answers]


def label(states: Sequence[Any]) -> Iterator[list[float]]:
    oracle = Oracle(GAME, "search")
    return (oracle.move_values(state).tolist() for state in states)


class Split:
    """The first `size` positions of a split. Past its end, the test split goes on with new ones, labelled here."""

    def __init__(self, runner: Runner, name: str, size: int | None) -> None:
        banks = {split: positions_for(GAME, None, split, "search") for split in ("train", "test")}
        bank, self._runner, self._name = banks[name], runner, name
        kept = range(len(bank))[:size]
        self.states, self.labels = ([read(at) for at in kept] for read in (bank.state, bank.move_values))
        if name == "test" and size and size > len(bank):
            known = {each.state(at) for each in banks.values() for at in range(len(each))}
            new = [state for state in decisions(GAME, NEW_SEED, 2 * size) if state not in known][: size - len(bank)]
            self.states, self.labels = self.states + new, self.labels + list(runner.map(label, new, "labels"))

    def choices(self, spec: str) -> np.ndarray:
        """Three rows, as from `decide`."""
        return np.array(list(self._runner.map(functools.partial(decide, spec), self.states, f"{self._name} {spec}"))).T


def regrets(labels: Sequence[Any], places: Sequence[float]) -> np.ndarray:
    """In thousandths of a point."""
    return 1000 * np.array([max(row) - row[int(place)] for row, place in zip(labels, places, strict=True)])


def print_filter(train: Split) -> None:
    print_head("filter", "regret", "more than the default's", "nodes")
    default = regrets(train.labels, train.choices("filter")[0])
    for spec in ["filter", *(f"filter:{name}={value}" for name, values in TRIED.items() for value in values)]:
        places, nodes, _ = train.choices(spec)
        own = regrets(train.labels, places)
        print_row(f"`{spec}`", f"{own.mean():.2f}", format_mean(own - default, "+.2f"), f"{nodes.mean():,.0f}")


def saving(sweep: np.ndarray, rival: np.ndarray) -> str:
    """How many times fewer nodes the sweep needs for the rival's regret. A player is a column of each."""
    count = len(rival)
    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), RESAMPLES)
    weights = np.vstack([np.ones(count), draws]) / count
    curves, (regret, nodes) = (weights @ sweep).transpose(1, 0, 2), (weights @ rival).T
    ratios = nodes / nodes_needed(curves, regret[:, None] / curves[:, :1, 0])
    return f"{ratios[0]:.1f} {format_interval(np.quantile(ratios[1:], (0.025, 0.975)).tolist(), '.1f')}"


def print_target(runner: Runner, test: Split) -> None:
    judges = {"the oracle": test.labels}
    if GNUBG:
        judges["GNU Backgammon"] = list(runner.map(judge, test.states, "GNU Backgammon"))
    choices = {spec: test.choices(spec) for spec in (UNSEARCHED, *OTHERS, *RIVALS, *SWEEP)}
    print_head("player", "nodes", "ms", *(f"regret by {name}" for name in judges))
    for spec, (places, nodes, seconds) in choices.items():
        by_judge = (format_mean(regrets(labels, places), ".2f") for labels in judges.values())
        print_row(f"`{spec}`", f"{nodes.mean():,.0f}", f"{1000 * seconds.mean():.1f}", *by_judge)
    for name, own in judges.items():
        places = list(map(np.argmax, own))
        print_row(name, "", "", *(format_mean(regrets(labels, places), ".2f") for labels in judges.values()))
    oracles, rivals = list(map(np.argmax, test.labels)), choices[RIVALS[0]][0]
    leads = (format_mean(regrets(labels, rivals) - regrets(labels, oracles), ".2f") for labels in judges.values())
    print_row(f"`{RIVALS[0]}` less the oracle", "", "", *leads)
    print()
    print_head("rival", *(f"times fewer nodes for mgssx, by {name}" for name in judges))
    results = [
        {spec: np.column_stack([regrets(labels, places), nodes]) for spec, (places, nodes, _) in choices.items()}
        for labels in judges.values()
    ]
    for rival in RIVALS:
        savings = (saving(np.array([of[spec] for spec in (UNSEARCHED, *SWEEP)]), of[rival]) for of in results)
        print_row(f"`{rival}`", *savings)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["rules", "filter", "target"])
    parser.add_argument("--size", type=int, help="games, or positions; by default 2,000")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", type=Path, help="a folder to save to, and to go on from")
    options = parser.parse_args()
    with Runner(options.jobs, out=options.out) as runner:
        if options.part == "rules":
            counts = sum(map(Counter, runner.map(compare_games, range(options.size or 2_000), "games")), Counter())
            print(*(f"{name}: {count:,}" for name, count in sorted(counts.items())), sep="\n")
            sys.exit(any("differs" in name for name in counts))
        if options.part == "filter":
            print_filter(Split(runner, "train", options.size))
        else:
            print_target(runner, Split(runner, "test", options.size))


if __name__ == "__main__":
    main()
