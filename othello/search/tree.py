"""A game tree in one array, for the searches that keep all of theirs. The root is node 0."""

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import check_signals
from othello.bitboard import NONE, SQUARES, advance, legal_moves, square_bit
from othello.board import Board
from othello.evaluation import UNITS_PER_DISC, evaluate

MAX_NODES = 5_000_000
ROOT = 0
NO_NODE = 0  # the root is nobody's child or sibling
_SIGNAL_INTERVAL = 2**12
NODE = np.dtype(
    [
        ("mover", np.uint64),
        ("other", np.uint64),
        ("untried", np.uint64),  # the moves that have no child yet
        ("value", np.float64),  # in discs, for the side that moved here
        ("visits", np.int32),
        ("parent", np.int32),
        ("child", np.int32),  # the newest
        ("sibling", np.int32),  # the next older
        ("square", np.int8),
        ("sign", np.int8),  # turns a value for this node's mover into one for the side that moved here
    ],
    align=True,
)


def new_tree(nodes: int) -> np.ndarray:
    """Room for the root and `nodes` more, or for all of the root's successors if those are more."""
    return np.zeros(1 + max(nodes, SQUARES), NODE)


def plant(tree: np.ndarray, board: Board) -> None:
    tree[ROOT] = (*board.bits, legal_moves(*board.bits), 0.0, 0, ROOT, NO_NODE, NO_NODE, 0, 1)


def root_children(tree: np.ndarray) -> np.ndarray:
    """The nodes of the root's moves, oldest first."""
    siblings, children = tree["sibling"], [tree["child"][ROOT]]
    while siblings[children[-1]] != NO_NODE:
        children.append(siblings[children[-1]])
    return tree[children[::-1]]


def move_values(children: np.ndarray) -> dict[int, float]:
    return dict(zip(children["square"].tolist(), children["value"].tolist(), strict=True))


@inline_kernel
def is_finished(node: np.void) -> bool:
    return node["untried"] == NONE and node["child"] == NO_NODE


@kernel
def add_child(tree: np.ndarray, knowledge: np.void, parent: int, square: int, index: int) -> None:
    """Make an untried move's position, with its static value, as node `index`."""
    if index % _SIGNAL_INTERVAL == 0:
        check_signals()
    above, node = tree[parent], tree[index]
    mover, other, moves, sign = advance(above.mover, above.other, square)
    node.mover, node.other, node.untried = mover, other, moves
    node.value = sign * evaluate(knowledge, mover, other, moves) / UNITS_PER_DISC
    node.visits, node.square, node.sign = 0, square, sign
    node.parent, node.child, node.sibling = parent, NO_NODE, above.child
    above.child = index
    above.untried ^= square_bit(square)
