"""Growing the search tree with Othello positions: the seam between the game and the mathematics.

A forced pass is played at once, so a node's mover always has a move unless the game is over. `model` is the record that
`Calibration.model` makes, and `knowledge` an evaluator's.
"""

from typing import Any

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, count_bits, lowest_bit, stack_array
from dtsearch_core.seeds import mix
from dtsearch_env.calibration.model import predict, table_cell, update_q
from dtsearch_env.search.blending import propagate_blended
from dtsearch_env.search.influence import update_influence
from dtsearch_env.search.tree import NO_NODE, ROOT, TREE_FIELDS, attach, open_leaf, plant, propagate, within_range
from othello.bitboard import NONE, PASS, SQUARES, Bits, advance, legal_moves, square_bit
from othello.evaluation import UNITS_PER_DISC, evaluate
from othello.hashing import hash_position, random_square
from othello.plausibility import score_moves, top_square

_OTHELLO_FIELDS: list[tuple[str, type]] = [
    ("mover", np.uint64),
    ("other", np.uint64),
    ("untried", np.uint64),  # the legal moves that have no child yet
    ("queue", np.uint64),  # the next few plausible moves, 16 bits each, first lowest: see `_fill_queue`
    ("surprise", np.float32),  # how far its leaf value was from the parent's
    ("best_seen", np.float32),  # the best and the latest of the children's leaf values
    ("last_seen", np.float32),
    ("plausibility_gap", np.int16),  # how much less plausible the next move is than the first was
    ("tried", np.int8),
    ("move", np.int8),  # the move that led here
]
_QUEUE_LENGTH, _QUEUE_BITS, _SQUARE_BITS = 4, 16, 6
_MAX_GAP = 2 ** (_QUEUE_BITS - _SQUARE_BITS) - 2


def node_type(fields: list[tuple[str, Any]]) -> np.dtype:
    """A record of these fields, with no room wasted between them."""
    return np.dtype(sorted(fields, key=lambda field: -np.dtype(field[1]).alignment), align=True)


NODE = node_type(TREE_FIELDS + _OTHELLO_FIELDS)


def new_tree(capacity: int, node: np.dtype = NODE) -> np.ndarray:
    """Room for `capacity` nodes besides the root, and for the root's successors in any case."""
    return np.zeros(max(capacity, SQUARES) + 1, node)


@kernel
def leaf_value(model: np.void, knowledge: np.void, mover: Bits, other: Bits, moves: Bits) -> float:
    """The static value with its bias folded in, so that it is the mean of the best successor's."""
    value = evaluate(knowledge, mover, other, moves) / UNITS_PER_DISC
    return within_range(value + model["offset"][table_cell(mover, other, moves)]) if moves != NONE else value


@inline_kernel
def _place(node: np.record, mover: Bits, other: Bits, moves: Bits, move: int) -> None:
    node.mover, node.other, node.untried, node.move = mover, other, moves, move
    node.best_seen, node.last_seen, node.surprise = -np.inf, 0.0, 0.0
    node.queue, node.tried, node.plausibility_gap = NONE, 0, 0


@kernel
def _fill_queue(knowledge: np.void, node: np.record) -> None:
    """Rank the untried moves. An entry is a square and, above it, one more than its gap to the most plausible move."""
    scores = stack_array(SQUARES, np.int32)
    moves, untried = legal_moves(node.mover, node.other), node.untried
    score_moves(knowledge["plausibility"], node.mover, node.other, moves, scores)
    top_score = scores[top_square(scores, moves)]
    for position in range(min(_QUEUE_LENGTH, count_bits(untried))):
        square = top_square(scores, untried)
        untried ^= square_bit(square)
        entry = square | (min(top_score - scores[square], _MAX_GAP) + 1) << _SQUARE_BITS
        node.queue |= Bits(entry) << Bits(_QUEUE_BITS * position)


@inline_kernel
def next_square(model: np.void, knowledge: np.void, node: np.record, seed: Bits) -> int:
    if not model["plausible"]:
        return random_square(mix(hash_position(seed, node.mover, node.other), node.tried), node.untried)
    if node.queue == NONE:
        _fill_queue(knowledge, node)
    return as_int(node.queue) & (SQUARES - 1)


@inline_kernel
def _mark_tried(model: np.void, knowledge: np.void, node: np.record, square: int, value: float) -> None:
    node.untried ^= square_bit(square)
    node.tried += 1
    node.best_seen, node.last_seen = max(node.best_seen, value), value
    if node.queue != NONE:
        node.queue >>= Bits(_QUEUE_BITS)
        if node.queue == NONE and node.untried != NONE:
            _fill_queue(knowledge, node)
        node.plausibility_gap = ((as_int(node.queue) & (2**_QUEUE_BITS - 1)) >> _SQUARE_BITS) - 1
    update_q(model, node)


@inline_kernel
def open_child(nodes: np.ndarray, model: np.void, knowledge: np.void, index: int, square: int) -> int:
    """Evaluate one untried move of a node. Returns the new node, from which the caller backs up."""
    node = nodes[index]
    mover, other, moves, sign = advance(node.mover, node.other, square)
    value = leaf_value(model, knowledge, mover, other, moves)  # first: a user's evaluator may raise
    new: int = attach(nodes, index, sign, value)
    child = nodes[new]
    _place(child, mover, other, moves, square)
    if moves != NONE:
        child.surprise = abs(sign * value - node.leaf_value)
        child.spread = model["spread"][table_cell(mover, other, moves)]
        spread = predict(model, child)[1] if model["rich"] else child.spread
        open_leaf(child, min(count_bits(moves), model["max_draws"]), spread)
    _mark_tried(model, knowledge, node, square, sign * value)
    return new


@kernel
def add_child(nodes: np.ndarray, model: np.void, knowledge: np.void, index: int, square: int) -> int:
    """Evaluate one untried move of a node, and back up. Returns the new node."""
    new: int = open_child(nodes, model, knowledge, index, square)
    if model["blended"]:
        propagate_blended(nodes, index)
    else:
        propagate(nodes, index)
    return new


@kernel
def expand(nodes: np.ndarray, model: np.void, knowledge: np.void, index: int, seed: Bits) -> int:
    """Evaluate the next successor of a node that has one left. Returns the new node."""
    return add_child(nodes, model, knowledge, index, next_square(model, knowledge, nodes[index], seed))


@kernel
def plant_root(nodes: np.ndarray, model: np.void, knowledge: np.void, mover: Bits, other: Bits) -> None:
    """Start a tree at a position in which the mover has a move. No successor is evaluated yet."""
    moves = legal_moves(mover, other)
    plant(nodes, leaf_value(model, knowledge, mover, other, moves))
    _place(nodes[ROOT], mover, other, moves, PASS)


@kernel
def complete_root(nodes: np.ndarray, model: np.void, knowledge: np.void) -> None:
    """Evaluate the root's untried moves, in index order."""
    while nodes[ROOT].untried != NONE:
        update_influence(nodes, add_child(nodes, model, knowledge, ROOT, lowest_bit(nodes[ROOT].untried)))


@kernel
def find_position(nodes: np.ndarray, mover: Bits, other: Bits) -> int:
    """The node below the root that holds this position and has the largest subtree, or NO_NODE."""
    found, largest = NO_NODE, 0
    for index in range(1, nodes[ROOT].size):
        node = nodes[index]
        if node.mover == mover and node.other == other and node.size > largest:
            found, largest = index, node.size
    return found


@inline_kernel
def best_move(nodes: np.ndarray) -> int:
    return as_int(nodes[nodes[ROOT].best_child].move)
