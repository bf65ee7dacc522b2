"""Expectimax behind a move filter, as backgammon programs search.

Only the root's moves compete by search. Below them each roll gets the reply that looks best unsearched, and only that
one is searched further. The tree is kept from one ply to the next, so no node is made twice.
"""

import numpy as np

from dtsearch_core.jit import kernel
from dtsearch_core.jit.machine import as_int
from dtsearch_env.growth.move_order import LISTED, PLAUSIBLE, next_gap
from dtsearch_env.minimax.tree import add_child, best_child, expected_value, has_room
from dtsearch_env.search.tree import GAP_UNITS, NO_NODE, ROOT


@kernel
def _deepen(
    rules: np.record, nodes: np.ndarray, rows: np.ndarray, tally: np.record, index: int, width: tuple[int, float]
) -> bool:
    """Search below a node one ply further. Returns whether the tree had room."""
    node, (replies, gap) = nodes[index], width
    if node.solved:
        return True
    is_new = node.tried == 0
    while is_new and node.untried:
        if not node.is_chance and (node.tried == replies or next_gap(rules, nodes, rows, index) > gap * GAP_UNITS):
            break
        if not has_room(nodes, tally):
            return False
        add_child(rules, nodes, rows, tally, index, PLAUSIBLE)
    if node.is_chance:
        child = as_int(node.first_child)
        while child != NO_NODE:
            if not _deepen(rules, nodes, rows, tally, child, width):
                return False
            child = as_int(nodes[child].next_sibling)
        node.value = node.sign * expected_value(nodes, index)
        return True
    best = best_child(nodes, index, True)
    if not is_new and not _deepen(rules, nodes, rows, tally, best, width):
        return False
    node.value = node.sign * nodes[best].value
    return True


@kernel
def deepen_moves(
    rules: np.ndarray,
    nodes: np.ndarray,
    rows: np.ndarray,
    tallies: np.ndarray,
    children: np.ndarray,
    width: tuple[int, float],
) -> bool:
    """Make the root's moves if they are new, and search these nodes among them one ply further.

    `width` has the most replies to evaluate for a roll, and how many logits less plausible than the first one may be.
    Returns whether the tree had room.
    """
    while nodes[ROOT].untried:
        add_child(rules[0], nodes, rows, tallies[0], ROOT, LISTED)
    has_finished = True
    for child in children:
        has_finished = has_finished and _deepen(rules[0], nodes, rows, tallies[0], child, width)
    return has_finished
