"""Growing a tree by one successor. `kind` is a `KIND` record, and `rows` has a state for each of `nodes`."""

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, stack_record
from dtsearch_core.seeds import Bits
from dtsearch_env.growth.move_order import PLAUSIBLE, drop_move, list_unseen_outcomes, next_gap, next_move
from dtsearch_env.growth.q_model import leaf_value, open_decision, update_chance_q, update_q, usual_spread
from dtsearch_env.growth.rules import CHANCE_TURN, FREE_DECISION, MOVES, play, sign_between, state_at
from dtsearch_env.search.backup import back_up
from dtsearch_env.search.parts import call_update
from dtsearch_env.search.tree import GAP_UNITS, NO_NODE, ROOT, attach, plant, value_to_parent


@inline_kernel
def _describe(node: np.record, state: np.record, move: int) -> None:
    node.untried, node.tried, node.move, node.plausibility_gap = state.count, 0, move, 0
    node.stage, node.urgent, node.probability = state.stage, state.urgent, 1.0
    node.best_seen, node.last_seen, node.swing = -np.inf, 0.0, 0.0


@kernel
def _update_chance(kind: np.record, nodes: np.ndarray, rows: np.ndarray, index: int) -> None:
    """Sum up a chance node's unseen outcomes, and set its q."""
    node, moves = nodes[index], stack_record(MOVES)
    list_unseen_outcomes(kind.rules, nodes, rows, index, moves)
    total, squares, greatest, least = 0.0, 0.0, 0.0, 1.0
    for place in range(state_at(rows, index).count):
        probability = np.float64(moves.scores[place])
        if probability > 0:
            total, squares = total + probability, squares + probability**2
            greatest = max(greatest, probability)
            least = min(least, probability)
    node.unseen_probability, node.unseen_squares = total, squares
    node.next_probability, node.last_probability = greatest, least
    update_chance_q(kind.q_model, node)


@inline_kernel
def count_successor(node: np.record, child: np.record) -> None:
    """Bring up to date what a node's q is refitted from."""
    seen = child.sign * child.leaf_value
    node.untried, node.tried, node.urgent = node.untried - 1, node.tried + 1, node.urgent - child.was_urgent
    node.best_seen, node.last_seen = max(node.best_seen, seen), seen


@kernel
def make_child(kind: np.record, nodes: np.ndarray, rows: np.ndarray, index: int, move: int) -> int:
    """Play a move, and attach the result as a leaf. Returns the new node."""
    node, before, state = nodes[index], state_at(rows, index), state_at(rows, nodes[ROOT].size)
    was_urgent = play(kind.rules, before, move, state)
    value, sign = leaf_value(kind.q_model, kind.rules, state), sign_between(before, state)  # first: a game may raise
    new: int = attach(nodes, index, sign, value)
    child = nodes[new]
    _describe(child, state, move)
    child.swing, child.implausibility = sign * value - node.leaf_value, node.plausibility_gap / GAP_UNITS
    if state.count and state.turn == CHANCE_TURN:
        child.is_chance, child.solved, child.seen_luck = True, False, 0.0
        child.spread = usual_spread(kind.q_model, state)
        _update_chance(kind, nodes, rows, new)
    elif state.count:
        open_decision(kind.q_model, child, state)
    if node.is_free and not node.tried:  # the roll's luck is now known, and q must tell far smaller things apart
        node.leaf_value, node.spread = sign * value, child.spread
    child.was_urgent = was_urgent
    count_successor(node, child)
    return new


@kernel
def _next_child(kind: np.record, nodes: np.ndarray, rows: np.ndarray, index: int, order: int, seed: Bits) -> int:
    move, probability = next_move(kind.rules, nodes, rows, index, order, seed)
    new: int = make_child(kind, nodes, rows, index, move)
    nodes[new].probability = probability
    if not nodes[index].is_chance:
        drop_move(state_at(rows, index))
        if order == PLAUSIBLE:
            nodes[index].plausibility_gap = next_gap(kind.rules, nodes, rows, index)
        update_q(kind.q_model, nodes[index], state_at(rows, index))
    return new


@kernel
def expand_below(kind: np.record, nodes: np.ndarray, rows: np.ndarray, index: int, seed: Bits, top: int) -> int:
    """Evaluate the next successor of a node that has one left, and back up as far as `top`. Returns the newest node.

    A roll that leads to a free decision comes with that decision's first move, so the tree may gain two nodes.
    """
    newest: int = _next_child(kind, nodes, rows, index, kind.order, seed)
    if nodes[index].is_chance:
        outcome = nodes[newest]
        value = outcome.value
        if outcome.untried and state_at(rows, newest).turn == FREE_DECISION:
            newest = _next_child(kind, nodes, rows, newest, kind.order, seed)
            value = back_up(outcome, value_to_parent(nodes[newest]))[0]
        nodes[index].seen_luck += outcome.probability * (outcome.sign * value - nodes[index].leaf_value)
        _update_chance(kind, nodes, rows, index)
    call_update(kind.backup, (nodes, newest, top))
    call_update(kind.keep_influence, (nodes, newest, top))
    return newest


@inline_kernel
def expand(kind: np.record, nodes: np.ndarray, rows: np.ndarray, index: int, seed: Bits) -> int:
    return expand_below(kind, nodes, rows, index, seed, as_int(ROOT))


@kernel
def plant_root(kind: np.record, nodes: np.ndarray, rows: np.ndarray) -> None:
    """Start a tree at the state in the first row. No successor is evaluated yet."""
    state = state_at(rows, ROOT)
    state.queued_gaps = 0
    plant(nodes, leaf_value(kind.q_model, kind.rules, state), kind.q_model.ceiling)
    _describe(nodes[ROOT], state, NO_NODE)


@kernel
def complete_root(kind: np.record, nodes: np.ndarray, rows: np.ndarray) -> None:
    """Evaluate the root's untried moves."""
    while nodes[ROOT].untried:
        new: int = _next_child(kind, nodes, rows, as_int(ROOT), kind.root_order, Bits(0))
        call_update(kind.backup, (nodes, new, new))
        call_update(kind.keep_influence, (nodes, new, new))
    call_update(kind.backup, (nodes, ROOT, ROOT))
    call_update(kind.keep_influence, (nodes, ROOT, ROOT))


@kernel
def start_tree(kind: np.record, nodes: np.ndarray, rows: np.ndarray) -> None:
    """Start a tree at the decision in the first row, with all of its successors."""
    plant_root(kind, nodes, rows)
    complete_root(kind, nodes, rows)


@inline_kernel
def best_move(nodes: np.ndarray) -> int:
    return as_int(nodes[nodes[ROOT].best_child].move)
