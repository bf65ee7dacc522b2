"""UCT (Kocsis and Szepesvári, 2006), with the evaluator in place of random playouts."""

import math

import numpy as np

from agents.base.player import Analysis, SearchPlayer
from dtsearch_core.errors import check_integer, check_number
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, check_signals, stack_array
from othello import Board
from othello.bitboard import NONE, SQUARES, Bits
from othello.evaluator import Evaluator, EvaluatorLike
from othello.plausibility import score_moves, top_square
from othello.search.tree import (
    MAX_NODES,
    NO_NODE,
    ROOT,
    add_child,
    is_finished,
    move_values,
    new_tree,
    plant,
    root_children,
)

_VISITS_A_NODE = 4  # a visit to a finished game makes no node, so visits need a limit of their own
_SIGNAL_INTERVAL = 2**12


class UCT(SearchPlayer):
    """Each visit goes down by the highest mean + `exploration` * sqrt(ln(parent's visits) / visits), and makes a node.

    Values are in discs. A node's next untried move, the most plausible, competes as if it had one visit and a mean
    `reluctance` discs below its parent's; a large negative one tries every move first, as plain UCB1 does. The most
    visited move is played.
    """

    def __init__(
        self, nodes: int = 1000, exploration: float = 8.0, reluctance: float = 5.0, evaluator: EvaluatorLike = None
    ) -> None:
        self.nodes = check_integer("nodes", nodes, 1, MAX_NODES)
        self.exploration = check_number("exploration", exploration, 0, 1000)
        self.reluctance = check_number("reluctance", reluctance, -1000, 1000)
        self.evaluator = Evaluator.of(evaluator)
        self._tree = new_tree(self.nodes)

    def _search(self, board: Board, seed: Bits) -> Analysis:
        plant(self._tree, board)
        nodes = _grow(self._tree, self.evaluator.knowledge, self.nodes, self.exploration, self.reluctance)
        children = root_children(self._tree)
        move = int(children["square"][np.lexsort((-children["value"], -children["visits"]))[0]])
        return Analysis(move, nodes, "budget" if nodes == self.nodes else "end of game", move_values(children))


@inline_kernel
def _select(tree: np.ndarray, parent: int, exploration: float, reluctance: float) -> int:
    """The child to visit, or NO_NODE for an untried move."""
    node = tree[parent]
    bonus = exploration * math.sqrt(math.log(max(node.visits, 1)))
    best, highest = NO_NODE, node.sign * node.value - reluctance + bonus if node.untried != NONE else -math.inf
    child = as_int(node.child)
    while child != NO_NODE:
        bound = tree[child].value + bonus / math.sqrt(tree[child].visits)
        if bound > highest:
            best, highest = child, bound
        child = as_int(tree[child].sibling)
    return best


@inline_kernel
def _back_up(tree: np.ndarray, index: int) -> None:
    """Add a leaf's value to the mean of each node from it to the root."""
    value = tree[index].value
    while True:
        node = tree[index]
        node.visits += 1
        node.value += (value - node.value) / node.visits
        if index == ROOT:
            return
        index = as_int(node.parent)
        value *= tree[index].sign


@kernel
def _grow(tree: np.ndarray, knowledge: np.void, budget: int, exploration: float, reluctance: float) -> int:
    scores = stack_array(SQUARES, np.int32)
    nodes = 0
    while nodes < budget and tree[ROOT].visits < _VISITS_A_NODE * budget:
        if (tree[ROOT].visits + 1) % _SIGNAL_INTERVAL == 0:
            check_signals()
        index, child = ROOT, _select(tree, ROOT, exploration, reluctance)
        while child != NO_NODE:
            index, child = child, _select(tree, child, exploration, reluctance)
        node = tree[index]
        if not is_finished(node):
            score_moves(knowledge["plausibility"], node.mover, node.other, node.untried, scores)
            nodes += 1
            add_child(tree, knowledge, index, top_square(scores, node.untried), nodes)
            index = nodes
        _back_up(tree, index)
    return nodes
