"""Which bar a cost stands for: the one with the best return at that cost, on the train split."""

import numpy as np

from dtsearch_core.jit import kernel
from dtsearch_core.seeds import Bits
from dtsearch_env.games.othello.bank import Positions
from dtsearch_env.growth.expansion import best_move, start_tree
from dtsearch_env.growth.loop import Search, think
from dtsearch_env.growth.priorities import ByInfluence
from dtsearch_env.growth.rules import copy_row
from dtsearch_env.growth.search_model import REFERENCE_COST
from dtsearch_env.growth.stopping import FixedBar
from dtsearch_env.search.tree import ROOT
from train.fitting.search.selfplay import TREE_SIZE, TreeWorkers, Workspace

_COSTS = np.geomspace(0.01, 0.0001, 9)
_SLOPES = np.linspace(0.5, 2.5, 41)
_SHIFTS = np.linspace(7, -5, 49)  # of the bars that are tried, from the one for winning
_MICROSECONDS_A_POSITION = 5_000


def fit_bars(workers: TreeWorkers, models: np.ndarray, count: int) -> None:
    """Set `discs_bar` and `bar_slope` in an array of one record, on the first `count` positions."""
    positions, bars = Positions.of(None, "train"), models["win_bar"][0] + _SHIFTS
    moves, nodes = np.zeros((2, count, len(bars)), np.int64)

    kind, states = workers.search_to_win(models).kind, positions.rows(workers.rules)
    searches = [Search(kind, ByInfluence(), FixedBar(bar)) for bar in bars]
    records = np.concatenate([search.record for search in searches])

    def one_position(workspace: Workspace, index: int) -> None:
        _search_to_each(workspace, records, states[index], moves[index], nodes[index])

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
    workspace: Workspace, searches: np.ndarray, state: np.ndarray, moves: np.ndarray, sizes: np.ndarray
) -> None:
    nodes, rows = workspace.nodes[0], workspace.rows[0]
    copy_row(state, rows[ROOT])
    start_tree(searches[0].kind, nodes, rows)
    for number in range(len(searches)):
        think(searches[number], nodes, rows, Bits(0), TREE_SIZE - nodes[ROOT].size)
        moves[number], sizes[number] = best_move(nodes), nodes[ROOT].size
