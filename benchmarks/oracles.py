"""The figures of docs/oracles.md: `python benchmarks/oracles.py [PART...]`. Runs are kept in runs/oracles, and resume.

The parts `ntest` and `picture` need `ntest/depth14.jsonl` in the folder `$DTSEARCH_TEST_DATA`.
"""

import functools
import itertools
import json
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import agents
from dtsearch.measure.intervals import format_mean, mean_interval
from dtsearch.reports.output import save_figure
from dtsearch.runs import Runner
from dtsearch_core.console import print_table
from dtsearch_env.games.othello.bank import Positions
from othello import Board, parse_move
from othello.oracle import Network, Oracle, Settings
from othello.solver import exact_move_values

ROOT = Path(__file__).parents[1]
BUDGETS = (100, 400, 2_000, 8_000, 32_000)
POSITIONS = 5_000  # for every budget but the largest, which is slow
TENFOLD = Settings(evaluations=10 * Settings().evaluations, confidence=150, lag_a_ply=8 * 128, table_bits=20)
LAGS = ((0, 3), (3, 8), (8, 16), (16, 128))
COLOURS = {"search": "tab:orange", "deep": "tab:blue", "Ntest": "0.3"}
Table = tuple[list[str], list[list[str]]]
Values = np.ndarray  # of shape (positions, 64), in discs, with -inf on illegal squares
TEST = Positions.of(None, "test")
EMPTIES = 64 - np.bitwise_count(TEST.boards["mover"] | TEST.boards["other"])


def as_values(rows: Sequence[dict[int, float]]) -> Values:
    values = np.full((len(rows), 64), -np.inf)
    for row, moves in zip(values, rows, strict=True):
        row[list(moves)] = list(moves.values())
    return values


def oracles(indices: np.ndarray) -> dict[str, Values]:
    banks = {name: Positions.of(None, "test", oracle=name) for name in ("search", "deep")}
    values = {name: np.array([bank.values(index) for index in indices]) for name, bank in banks.items()}
    return {name: np.where(rows < -64, -np.inf, rows) for name, rows in values.items()}


def three_judges() -> tuple[np.ndarray, dict[str, Values]]:
    """The test positions that Ntest has valued, and each judge's values."""
    folder = Path(os.environ.get("DTSEARCH_TEST_DATA", ROOT.parent / "shared" / "data"))
    lines = [json.loads(line) for line in (folder / "ntest" / "depth14.jsonl").read_text().splitlines()]
    indices = np.array([line["index"] for line in lines])
    rows = [{parse_move(name): value for name, value in line["values"].items()} for line in lines]
    return indices, oracles(indices) | {"Ntest": as_values(rows)}


def regret(values: Values, moves: np.ndarray) -> np.ndarray:
    return values.max(axis=1) - values[np.arange(len(moves)), moves]


def choose_each(nodes: int, indices: Sequence[int]) -> Iterator[int]:
    player = agents.make(f"mgssx:nodes={nodes},goal=discs")
    for index in indices:
        player.new_game()
        yield player.choose(TEST.board(index), index).move


def regrets(runner: Runner, indices: np.ndarray, judges: dict[str, Values], budgets: Sequence[int]) -> dict:
    """For each judge, `mgssx`'s regret of shape (budgets, positions)."""
    moves = [
        np.array(list(runner.map(functools.partial(choose_each, nodes), indices.tolist(), f"{nodes}-{len(indices)}")))
        for nodes in budgets
    ]
    return {name: np.array([regret(values, chosen) for chosen in moves]) for name, values in judges.items()}


def gains(found: dict[str, np.ndarray], budgets: Sequence[int]) -> Table:
    steps = [*itertools.pairwise(range(len(budgets))), (budgets.index(400), budgets.index(8_000))]
    rows = [
        [
            f"{budgets[low]:,} to {budgets[high]:,}",
            *(format_mean(lost[low] - lost[high], "+.2f") for lost in found.values()),
        ]
        for low, high in steps
    ]
    rows.append([f"regret at {budgets[-1]:,}", *(format_mean(lost[-1], ".2f") for lost in found.values())])
    return ["nodes a move", *found], rows


def ntest(_: Runner) -> Table:
    """What each oracle's own move loses by Ntest."""
    indices, judges = three_judges()
    search, deep = (regret(judges["Ntest"], judges[name].argmax(axis=1)) for name in ("search", "deep"))
    rows = []
    for fewest, most in ((0, 60), (0, 18), (19, 34), (35, 60)):
        chosen = np.isin(EMPTIES[indices], range(fewest, most + 1))
        figures = (format_mean(lost[chosen], ".2f") for lost in (search, deep, search - deep))
        rows.append([f"{fewest} to {most}", f"{chosen.sum():,}", *figures])
    return ["empty squares", "positions", "search", "deep", "difference"], rows


def sight(runner: Runner) -> Table:
    """What `mgssx` gains from more nodes, by each oracle."""
    indices = np.arange(POSITIONS)
    return gains(regrets(runner, indices, oracles(indices), BUDGETS[:-1]), BUDGETS[:-1])


def picture(runner: Runner) -> Table:
    """The same on Ntest's positions, with Ntest as a third judge."""
    found = regrets(runner, *three_judges(), BUDGETS)
    figure = Figure((7, 4.2), layout="constrained")
    axes = figure.subplots()
    for shift, (name, lost) in zip((0.96, 1, 1.04), found.items(), strict=True):
        gained = lost[BUDGETS.index(400)] - lost
        means, errors = gained.mean(axis=1), [np.ptp(mean_interval(row)) / 2 for row in gained]
        axes.errorbar(shift * np.array(BUDGETS), means, errors, color=COLOURS[name], marker="o", markersize=4)
        axes.text(1.2 * BUDGETS[-1], means[-1], name, color=COLOURS[name], va="center")
    axes.set(xscale="log", xlim=(70, 3 * BUDGETS[-1]), xlabel="mgssx's nodes a move")
    axes.set(ylabel="discs gained over 400 nodes", title="The deep oracle sees gains that the depth-8 search misses")
    axes.set_xticks(BUDGETS, [f"{nodes:,}" for nodes in BUDGETS])
    axes.minorticks_off()
    axes.spines[["top", "right"]].set_visible(False)
    save_figure(figure, ROOT / "docs" / "images" / "oracles.png")
    return gains(found, BUDGETS)


def errors(runner: Runner, indices: np.ndarray, better: Callable[[Board], dict]) -> Table:
    """Each oracle against a better judge. A move's lag is how far it is behind the oracle's own move."""
    records = runner.map(
        lambda boards: (list(better(board).items()) for board in boards), [*map(TEST.board, indices)], "v"
    )
    truth, rows = as_values([dict(record) for record in records]), []
    for name, values in oracles(indices).items():
        own = values.argmax(axis=1)
        lags = values.max(axis=1, keepdims=True) - values
        true_lags = truth[np.arange(len(own)), own, None] - truth
        lags[np.arange(len(own)), own] = np.inf
        biases = [
            [
                (lag[chosen] - true[chosen]).mean()
                for lag, true, chosen in zip(lags, true_lags, band, strict=True)
                if chosen.any()
            ]
            for band in ((low <= lags) & (lags < high) for low, high in LAGS)
        ]
        rows.append(
            [name, format_mean(regret(truth, own), ".2f"), *(format_mean(np.array(bias), "+.1f") for bias in biases)]
        )
    return [f"{len(indices)} positions", "its move loses", *(f"bias, lag {low} to {high}" for low, high in LAGS)], rows


TABLES: dict[str, Callable[[Runner], Table]] = {
    "ntest": ntest,
    "sight": sight,
    "picture": picture,
    "solved": lambda runner: errors(runner, np.flatnonzero(np.isin(EMPTIES, (19, 20)))[:100], exact_move_values),
    "tenfold": lambda runner: errors(
        runner, np.flatnonzero(EMPTIES > 20)[:100], Oracle(Network.shipped(), TENFOLD).move_values
    ),
}

if __name__ == "__main__":
    for part in sys.argv[1:] or TABLES:
        with Runner(out=f"runs/oracles/{part}") as part_runner:
            print_table(*TABLES[part](part_runner))
