"""`mgssx`'s search by the environment's own influence, for any evaluator, ordering and q."""

import math
from typing import NamedTuple

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, check_signals, stack_array
from dtsearch_env.expansion import NODE, complete_root, expand
from dtsearch_env.meta.stepping import start_tree
from dtsearch_env.search.doubt import log_size
from dtsearch_env.search.influence import log_influence, most_influential, refresh, update_influence
from dtsearch_env.search.tree import ROOT
from dtsearch_env.search.voc import EXACT, benefit_of, rank_by_benefit
from othello import Board
from othello.bitboard import Bits, count_empties
from othello.evaluator import Evaluator

VOC_SHARE, _VOC_CANDIDATES = 0.3, 3
SIGNAL_INTERVAL = 2**14


class _Rule(NamedTuple):
    log_cost: float
    to_win: bool
    myopic: int


class InfluenceSearch:
    """VOC has a say while the tree has at most `myopic` nodes."""

    node = NODE

    def __init__(self, models: np.ndarray, evaluator: Evaluator, cost: float, to_win: bool, myopic: int) -> None:
        self._models, self._evaluator = models, evaluator
        self._rule = _Rule(math.log(cost) if cost else -math.inf, to_win, myopic)

    def start(self, nodes: np.ndarray, board: Board) -> None:
        start_tree(nodes, self._models, self._evaluator.knowledge, *board.bits)

    def resume(self, nodes: np.ndarray) -> None:
        """Go on with a subtree that has become the tree."""
        complete_root(nodes, self._models[0], self._evaluator.knowledge)
        refresh(nodes, ROOT)

    def think(self, nodes: np.ndarray, seed: Bits, last: int) -> int:
        """Search until no node is worth its cost, or the tree has `last` nodes. Returns how many it has."""
        return _think(nodes, self._models[0], self._evaluator.knowledge, seed, self._rule, last)

    def bar(self, nodes: np.ndarray) -> float:
        return math.exp(_log_bar(nodes[ROOT], self._rule))


@inline_kernel
def _log_bar(root: np.record, rule: _Rule) -> float:
    """When only the result counts, a node is dearer in a decided game, early on, and in a large tree.

    The constants were tuned in self-play.
    """
    if not rule.to_win:
        return rule.log_cost
    earliness = count_empties(root.mover, root.other) / 30 - 1
    lead = root.best * (1 + earliness / 3) / 5
    decided = min(1.35 * (math.sqrt(1 + lead * lead) - 1), 3.8)
    return rule.log_cost + (decided + 0.65 * earliness * (1 - earliness) + 0.2 * (log_size(root) - math.log(100)))


@kernel
def _weigh_in_voc(nodes: np.ndarray, index: int, influence: float) -> tuple[int, float]:
    """Of the most influential node and the top few by VOC, the one with the highest priority, and its logarithm."""
    candidates = stack_array(_VOC_CANDIDATES, np.int64)
    count = rank_by_benefit(nodes, EXACT, 0.0, candidates)
    highest = influence + VOC_SHARE * benefit_of(nodes, index, EXACT)[0]
    for candidate in candidates[:count]:
        priority = math.exp(log_influence(nodes, candidate)) + VOC_SHARE * nodes[candidate].benefit
        if priority > highest:
            index, highest = candidate, priority
    return index, math.log(highest)


@kernel
def _think(nodes: np.ndarray, model: np.void, knowledge: np.void, seed: Bits, rule: _Rule, last: int) -> int:
    while nodes[ROOT].size < last and not nodes[ROOT].solved:
        index, log_priority = most_influential(nodes)
        if nodes[ROOT].size <= rule.myopic:
            index, log_priority = _weigh_in_voc(nodes, index, math.exp(log_priority))
        if log_priority <= _log_bar(nodes[ROOT], rule):
            break
        update_influence(nodes, expand(nodes, model, knowledge, index, seed))
        if nodes[ROOT].size % SIGNAL_INTERVAL == 0:
            check_signals()
    return as_int(nodes[ROOT].size)
