"""Which bar a cost stands for: the one with the best return at that cost, on the train split."""

import numpy as np

from agents.fitted.model import REFERENCE_COST
from agents.fitted.search import start_tree, think
from dtsearch_core.jit import kernel
from dtsearch_env.expansion import best_move
from dtsearch_env.positions.bank import Positions
from dtsearch_env.search.tree import ROOT
from train.fitting.search.selfplay import TREE_SIZE, Desk, Workers

_COSTS = np.geomspace(0.01, 0.0001, 9)
_SLOPES = np.linspace(0.5, 2.5, 41)
_SHIFTS = np.linspace(7, -5, 49)  # of the bars that are tried, from the one for winning
_MICROSECONDS_A_POSITION = 5_000


def fit_bars(workers: Workers, models: np.ndarray, count: int) -> None:
    """Set `discs_bar` and `bar_slope` in an array of one record, on the first `count` positions."""
    positions, bars = Positions.of(None, "train"), models["win_bar"][0] + _SHIFTS
    moves, nodes = np.zeros((2, count, len(bars)), np.int64)

    def one_position(desk: Desk, index: int) -> None:
        _search_to_each(desk, models[0], positions.boards[index], bars, moves[index], nodes[index])

    workers.share(one_position, count, _MICROSECONDS_A_POSITION)
    values = np.mean([positions.values(index)[moves[index]] for index in range(count)], axis=0)
    returns = values - _COSTS[:, None] * nodes.mean(axis=0)

    def total_return(line: tuple[float, float]) -> float:
        chosen = line[0] + line[1] * np.log(_COSTS / REFERENCE_COST)
        return sum(np.interp(-bar, -bars, row) for bar, row in zip(chosen, returns, strict=True))

    lines = [(bar, slope) for bar in bars for slope in _SLOPES]
    models["discs_bar"], models["bar_slope"] = max(lines, key=total_return)


@kernel
def _search_to_each(
    desk: Desk, fitted: np.void, position: np.record, bars: np.ndarray, moves: np.ndarray, sizes: np.ndarray
) -> None:
    nodes = desk.trees[0]
    start_tree(nodes, desk.model, desk.knowledge, fitted, (position.mover, position.other))
    for number, bar in enumerate(bars):
        think(nodes, desk.model, desk.knowledge, fitted, bar, False, TREE_SIZE)
        moves[number], sizes[number] = best_move(nodes), nodes[ROOT].size
