"""Growing a tree of beliefs, and when to stop. `model` is the calibration's, for plausible moves and the rich q."""

import math

import numpy as np

from agents.fitted.belief import FITTED_NODE, believe, rank_children
from agents.fitted.model import REFERENCE_COST
from agents.fitted.selection import most_influential, note_spread, refresh
from agents.influence_search import SIGNAL_INTERVAL
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, check_signals
from dtsearch_env.expansion import next_square, open_child, plant_root
from dtsearch_env.search.tree import ROOT
from othello import Board
from othello.bitboard import NONE, Bits, count_empties
from othello.evaluator import Evaluator
from othello.plausibility import UNITS_PER_LOGIT

_USUAL_LOG_SIZE = math.log(100)


class FittedSearch:
    """It has the methods of `InfluenceSearch`. `models` and `fitted` are arrays of one record."""

    node = FITTED_NODE

    def __init__(self, models: np.ndarray, evaluator: Evaluator, cost: float, to_win: bool, fitted: np.ndarray) -> None:
        self._models, self._evaluator, self._to_win, self.fitted = models, evaluator, to_win, fitted
        log_dearness = math.log(cost / REFERENCE_COST) if cost else -math.inf
        self._log_bar = float(fitted["win_bar" if to_win else "discs_bar"][0] + fitted["bar_slope"][0] * log_dearness)

    @property
    def _tools(self) -> tuple[np.void, np.void, np.void]:
        return self._models[0], self._evaluator.knowledge, self.fitted[0]

    def start(self, nodes: np.ndarray, board: Board) -> None:
        start_tree(nodes, *self._tools, board.bits)

    def resume(self, nodes: np.ndarray) -> None:
        complete_root(nodes, *self._tools)

    def expand(self, nodes: np.ndarray, index: int) -> None:
        grow(nodes, *self._tools, index)

    def think(self, nodes: np.ndarray, seed: Bits, last: int) -> int:
        return think(nodes, *self._tools, self._log_bar, self._to_win, last)

    def bar(self, nodes: np.ndarray) -> float:
        return math.exp(self._log_bar + _log_markup(nodes, self.fitted[0]) * self._to_win)


@inline_kernel
def _log_markup(nodes: np.ndarray, fitted: np.void) -> float:
    """How much dearer a node is when only the result counts: in a decided game, by phase, and in a large tree."""
    root = nodes[ROOT]
    earliness = count_empties(root.mover, root.other) / 30 - 1
    log_width = fitted["decided_width"] + fitted["decided_doubt"] * max(nodes[root.best_child].log_doubt, -1.0)
    lead = root.best * (1 + fitted["decided_earliness"] * earliness) * math.exp(-log_width)
    decided = min(fitted["decided_slope"] * (math.sqrt(1 + lead * lead) - 1), fitted["decided_limit"])
    linear, square, cubic = fitted["earliness"][0], fitted["earliness"][1], fitted["earliness"][2]
    by_phase = earliness * (linear + earliness * square + (2 * earliness * earliness - 1) * cubic)
    return decided + by_phase + fitted["tree_size"] * (root.log_size - _USUAL_LOG_SIZE)


@kernel
def grow(nodes: np.ndarray, model: np.void, knowledge: np.void, fitted: np.void, index: int) -> None:
    """Evaluate the next successor of a node that has one left, and bring the path above it up to date."""
    parent = nodes[index]
    implausibility = parent.plausibility_gap / UNITS_PER_LOGIT
    changed: int = open_child(nodes, model, knowledge, index, next_square(model, knowledge, parent, NONE))
    child = nodes[changed]
    child.implausibility, child.swing = implausibility, child.sign * child.leaf_value - parent.leaf_value
    note_spread(fitted, parent)
    note_spread(fitted, child)
    while changed != ROOT:
        believe(nodes, fitted, changed)
        refresh(nodes, fitted, changed)
        changed = as_int(nodes[changed].parent)
        nodes[changed].size += 1
    rank_children(nodes, ROOT)
    nodes[ROOT].value = nodes[ROOT].best


@kernel
def complete_root(nodes: np.ndarray, model: np.void, knowledge: np.void, fitted: np.void) -> None:
    while nodes[ROOT].untried != NONE:
        grow(nodes, model, knowledge, fitted, as_int(ROOT))


@kernel
def start_tree(nodes: np.ndarray, model: np.void, knowledge: np.void, fitted: np.void, bits: tuple[Bits, Bits]) -> None:
    plant_root(nodes, model, knowledge, bits[0], bits[1])
    complete_root(nodes, model, knowledge, fitted)


@kernel
def think(
    nodes: np.ndarray, model: np.void, knowledge: np.void, fitted: np.void, bar: float, to_win: bool, last: int
) -> int:
    """Expand until no log influence is above `bar`, or the tree has `last` nodes. Returns how many it has."""
    while nodes[ROOT].size < last and not nodes[ROOT].solved:
        index, log_influence = most_influential(nodes, fitted)
        if not log_influence > bar + (_log_markup(nodes, fitted) if to_win else 0.0):
            break
        grow(nodes, model, knowledge, fitted, index)
        if nodes[ROOT].size % SIGNAL_INTERVAL == 0:
            check_signals()
    return as_int(nodes[ROOT].size)
