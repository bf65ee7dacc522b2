"""A plain game tree, for the classical searches that keep all of theirs. Values are in the game's units."""

from typing import Any

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, check_signals
from dtsearch_core.seeds import Bits
from dtsearch_env.growth.move_order import drop_move, next_move
from dtsearch_env.growth.rules import CHANCE_TURN, FREE_DECISION, Rules, play, sign_between, state_at, value_of
from dtsearch_env.search.tree import NO_NODE, ROOT

MAX_NODES = 5_000_000
_SIGNAL_INTERVAL = 2**12

PLAIN_NODE = np.dtype(
    [
        ("value", np.float64),  # these two are for the parent's player
        ("static", np.float64),
        ("probability", np.float32),
        ("visits", np.int32),
        ("parent", np.int32),
        ("first_child", np.int32),  # the newest
        ("next_sibling", np.int32),
        ("move", np.int16),
        ("tried", np.int16),
        ("untried", np.int16),
        ("sign", np.int8),  # turns a value for this node's player into one for the parent's
        ("is_chance", np.bool_),
        ("solved", np.bool_),
    ],
    align=True,
)
# How many nodes the array holds, and how many of them were paid for: a free decision is not.
TALLY = np.dtype([("size", np.int64), ("made", np.int64), ("budget", np.int64)])


class PlainTree:
    """Room for `budget` nodes, or for all of the root's successors if those are more. A node may have more fields."""

    def __init__(self, rules: Rules, budget: int, node_type: np.dtype = PLAIN_NODE) -> None:
        capacity = 2 + rules.nodes_a_step * max(budget, rules.most_moves)
        self.rules, self.budget = rules, budget
        self.nodes, self.rows = np.zeros(capacity, node_type), rules.new_rows(capacity)
        self.tally = np.zeros(1, TALLY)

    def plant(self, state: Any, budget: int | None = None) -> tuple[Any, ...]:
        """Start at a state, with the whole budget or less. Returns the rules, nodes, rows and tally, for a kernel."""
        self.rules.write(state, self.rows[ROOT])
        plant_row(self.nodes, self.rows, self.tally, budget or self.budget)
        return self.rules.record, self.nodes, self.rows, self.tally

    @property
    def made(self) -> int:
        return self.tally["made"].item()

    def root_children(self) -> np.ndarray:
        """The nodes of the root's moves, oldest first."""
        siblings, children = self.nodes["next_sibling"], [self.nodes["first_child"][ROOT]]
        while siblings[children[-1]] != NO_NODE:
            children.append(siblings[children[-1]])
        return self.nodes[children[::-1]]

    def move_of(self, code: int) -> Any:
        """The root's move."""
        return self.rules.move_of(self.rows[ROOT], int(code))

    def values_of(self, children: np.ndarray) -> dict[Any, float]:
        return self.rules.by_move(self.rows[ROOT], children["move"].tolist(), children["value"].tolist())


@inline_kernel
def _describe(node: np.record, state: np.record, parent: int) -> None:
    node.parent, node.first_child, node.visits = parent, NO_NODE, 0
    node.tried, node.untried, node.solved = 0, state.count, state.count == 0
    node.is_chance = state.turn == CHANCE_TURN and state.count > 0


@kernel
def plant_row(nodes: np.ndarray, rows: np.ndarray, tallies: np.ndarray, budget: int) -> None:
    """Start a tree at the state in the first row."""
    root, state, tally = nodes[ROOT], state_at(rows, ROOT), tallies[0]
    _describe(root, state, NO_NODE)
    root.value, root.static, root.sign, state.queued_gaps = 0.0, 0.0, 1, 0
    tally["size"], tally.made, tally.budget = 1, 0, budget


@kernel
def add_move(
    rules: np.record, nodes: np.ndarray, rows: np.ndarray, tally: np.record, parent: int, move: int, probability: float
) -> int:
    """Make an untried move's state, with its static value. Returns the new node."""
    index = tally["size"]
    if index % _SIGNAL_INTERVAL == 0:
        check_signals()
    above, node, before, state = nodes[parent], nodes[index], state_at(rows, parent), state_at(rows, index)
    play(rules, before, move, state)
    node.sign = sign_between(before, state)
    node.value = node.static = node.sign * value_of(rules, state)
    _describe(node, state, parent)
    node.move, node.probability, node.next_sibling = move, probability, above.first_child
    above.first_child, above.tried, above.untried = index, above.tried + 1, above.untried - 1
    tally["size"], tally.made = index + 1, tally.made + (state.turn != FREE_DECISION)
    return index


@kernel
def add_child(rules: np.record, nodes: np.ndarray, rows: np.ndarray, tally: np.record, parent: int, order: int) -> int:
    """`add_move`, for a node's next move in one of `move_order`'s orders."""
    move, probability = next_move(rules, nodes, rows, parent, order, Bits(0))
    index: int = add_move(rules, nodes, rows, tally, parent, move, probability)
    drop_move(state_at(rows, parent))
    return index


@inline_kernel
def has_room(nodes: np.ndarray, tally: np.record) -> bool:
    return tally.made < tally.budget and tally["size"] + 1 < len(nodes)


@inline_kernel
def best_child(nodes: np.ndarray, parent: int, unsearched: bool) -> int:
    """By value, or by static value. Of equals, the oldest."""
    best = child = as_int(nodes[parent].first_child)
    while child != NO_NODE:
        if nodes[child].static >= nodes[best].static if unsearched else nodes[child].value >= nodes[best].value:
            best = child
        child = as_int(nodes[child].next_sibling)
    return best


@inline_kernel
def expected_value(nodes: np.ndarray, parent: int) -> float:
    """Of a chance node's seen outcomes."""
    total, child = 0.0, as_int(nodes[parent].first_child)
    while child != NO_NODE:
        total, child = total + nodes[child].probability * nodes[child].value, as_int(nodes[child].next_sibling)
    return total


@inline_kernel
def most_owed_outcome(nodes: np.ndarray, parent: int) -> int:
    """The seen outcome with the fewest visits for its probability. Taking these has less noise than rolling."""
    top, highest, child = as_int(NO_NODE), -1.0, as_int(nodes[parent].first_child)
    while child != NO_NODE:
        owed = nodes[child].probability / (nodes[child].visits + 0.5)
        if owed >= highest:
            top, highest = child, owed
        child = as_int(nodes[child].next_sibling)
    return top


@inline_kernel
def next_outcome(nodes: np.ndarray, parent: int) -> int:
    """The outcome that a visit to a chance node takes, or NO_NODE while it has one that is unseen."""
    return as_int(NO_NODE) if nodes[parent].untried else most_owed_outcome(nodes, parent)


@inline_kernel
def add_leaf(rules: np.record, nodes: np.ndarray, rows: np.ndarray, tally: np.record, parent: int, order: int) -> int:
    """`add_child`, and if that is a free decision, its first move too. So it always evaluates one state."""
    index = add_child(rules, nodes, rows, tally, parent, order)
    if state_at(rows, index).turn == FREE_DECISION and nodes[index].untried:
        return add_child(rules, nodes, rows, tally, index, order)
    return index


@inline_kernel
def add_to_means(nodes: np.ndarray, index: int) -> None:
    """Count a visit to each node from a leaf to the root, and add the leaf's value to its mean."""
    value = nodes[index].value
    while True:
        node = nodes[index]
        node.visits += 1
        node.value += (value - node.value) / node.visits
        if index == ROOT:
            return
        index = as_int(node.parent)
        value *= nodes[index].sign
