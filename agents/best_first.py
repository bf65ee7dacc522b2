"""Best-first minimax (Korf and Chickering, 1996): always expand the leaf at the end of the principal variation."""

import numpy as np

from agents.base.player import Analysis, SearchPlayer
from dtsearch_core.errors import check_integer
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, count_bits, lowest_bit
from othello import Board
from othello.bitboard import NONE, Bits
from othello.evaluator import Evaluator, EvaluatorLike
from othello.search.tree import MAX_NODES, NO_NODE, ROOT, add_child, move_values, new_tree, plant, root_children


class BestFirstMinimax(SearchPlayer):
    """Expands whole nodes while they fit in `nodes`, and the root in any case.

    It stops early when the principal variation reaches the end of the game, since no leaf is then left to expand.
    """

    def __init__(self, nodes: int = 1000, evaluator: EvaluatorLike = None) -> None:
        self.nodes = check_integer("nodes", nodes, 1, MAX_NODES)
        self.evaluator = Evaluator.of(evaluator)
        self._tree = new_tree(self.nodes)

    def _search(self, board: Board, seed: Bits) -> Analysis:
        plant(self._tree, board)
        nodes, at_end = _grow(self._tree, self.evaluator.knowledge, self.nodes)
        values = move_values(root_children(self._tree))
        return Analysis(max(values, key=values.__getitem__), nodes, "end of game" if at_end else "budget", values)


@inline_kernel
def _best_child(tree: np.ndarray, parent: int) -> int:
    """Of equals, the oldest, which has the lowest square."""
    best = child = as_int(tree[parent].child)
    while child != NO_NODE:
        if tree[child].value >= tree[best].value:
            best = child
        child = as_int(tree[child].sibling)
    return best


@inline_kernel
def _back_up(tree: np.ndarray, index: int) -> int:
    """Revise values towards the root. Returns the first node whose value stands, which is still on the main line."""
    while index != ROOT:
        value = tree[index].sign * tree[_best_child(tree, index)]["value"]
        if value == tree[index].value:
            break
        tree[index].value = value
        index = as_int(tree[index].parent)
    return index


@kernel
def _grow(tree: np.ndarray, knowledge: np.void, budget: int) -> tuple[int, bool]:
    """The nodes made, and whether the principal variation reached the end of the game."""
    nodes, leaf = 0, ROOT
    while tree[leaf].untried != NONE:
        if leaf != ROOT and nodes + count_bits(tree[leaf].untried) > budget:
            return nodes, False
        while tree[leaf].untried != NONE:
            nodes += 1
            add_child(tree, knowledge, leaf, lowest_bit(tree[leaf].untried), nodes)
        leaf = _back_up(tree, leaf)
        while tree[leaf]["child"] != NO_NODE:
            leaf = _best_child(tree, leaf)
    return nodes, True
