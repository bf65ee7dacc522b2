"""Influence: a priority that, unlike myopic VOC, stays above zero when no single node can change the decision.

To change the decision, the best move must fall or another must rise, and so each node below them has a direction in
which it matters. A node's log influence is a sum along its path: a weight for each step, which says how likely that
step is to carry a change in that direction, and last a term of its own. Each term counts `discount` times the one
before. Every node keeps the best of its subtree for both directions, so an expansion updates one path.

`constants` is a record of type `INFLUENCE`.
"""

import math
from typing import Any

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, stack_array
from dtsearch_env.search.backup import unseen_value
from dtsearch_env.search.doubt import LOG_COUNT, log_logistic
from dtsearch_env.search.normal_tables import SD_OF_MAX
from dtsearch_env.search.tree import FALL, NO_NODE, RISE, ROOT, rival_of, value_to_parent

MAX_RANKED = 256

_BY_DIRECTION = np.dtype((np.float64, 2))  # for RISE and FALL
_FIELDS: list[tuple[str, Any]] = [
    ("discount", float),
    # A step from the root:
    ("root_slope", float),
    ("root_curve", float),
    ("root_best", float),
    ("root_doubt", float),
    ("root_rival", float),  # the share of the best move's doubt in that of another's gap to it
    # Each later step:
    ("lead_slope", _BY_DIRECTION),
    ("lead_shift", _BY_DIRECTION),
    ("size", _BY_DIRECTION),
    ("parent_size", _BY_DIRECTION),
    ("best", _BY_DIRECTION),
    ("best_size", _BY_DIRECTION),
    ("implausibility", _BY_DIRECTION),
    ("relative_doubt", _BY_DIRECTION),
    # A node's own term:
    ("spread_power", float),
    ("own_doubt", float),
    ("leaf", _BY_DIRECTION),
    ("unseen", _BY_DIRECTION),
    ("unseen_chance", _BY_DIRECTION),
    ("unseen_size", _BY_DIRECTION),
]
# Terms that Othello does without:
GENERAL_FIELDS: list[tuple[str, Any]] = [
    ("root_shift", float),
    ("root_size", float),
    ("draws", _BY_DIRECTION),  # in a node's own term: of the logarithm of the count that stands for its unseen moves
    ("outcome_power", float),  # in a step from a chance node: of the outcome's probability
    ("outcome_shift", float),
    ("roll", float),  # a chance node's own term
    ("roll_power", float),  # of its next outcome's probability
    ("roll_size", float),
]
INFLUENCE = np.dtype(_FIELDS + GENERAL_FIELDS, align=True)

# The constants of the environments' `influence` feature in Othello. Seeded episodes rest on them.
STANDARD_INFLUENCE = {
    "discount": 0.73,
    "root_slope": 0.73,
    "root_best": 0.9,
    "lead_slope": (1.9, 3.3),  # any successor can raise a node, but only the best can lower it
    "size": (-0.42, -0.21),
    "best": (-0.63, -0.25),
    "spread_power": 0.75,
    "leaf": (-0.15, -0.15),
    "unseen": (0.75, -1.55),
    "unseen_chance": (1.3, 0.85),
}
_TO_COST = -3.3  # puts influence on the scale of a node's cost
_CURVE_LIMIT, _IMPLAUSIBLE = 6.0, 4.0


@inline_kernel
def _unseen_spread(node: np.record) -> float:
    if node.is_chance:
        return np.float64(node.spread)
    if node.is_free and node.first_child != NO_NODE:
        return node.q_sd * SD_OF_MAX[node.remaining]
    return (2 * node.q_sd * SD_OF_MAX[node.remaining] + node.spread) / 3 if node.first_child != NO_NODE else node.spread


@inline_kernel
def _log_share(room: float) -> float:
    """Near the end of the game's range, the share of a usual change that fits in `room`, in units of that change."""
    return 0.0 if room >= 1 else math.log(room) if room > 0 else -np.inf


@inline_kernel
def own_term(constants: np.record, node: np.record, direction: int) -> float:
    """The logarithm of how much one more successor of the node may do to move it that way."""
    if node.remaining == 0:
        return -np.inf
    total = node.log_spread + constants["own_doubt"] * (node.log_error - node.log_leaf_spread)
    if node.is_chance:
        total += constants["roll_size"] * node.log_size
    elif node.first_child == NO_NODE:
        total += constants["leaf"][direction]
    else:
        chance = log_logistic(1.5 * (unseen_value(node) - node.best) / _unseen_spread(node))
        total = total + constants["unseen"][direction] + constants["unseen_chance"][direction] * chance
        total += constants["unseen_size"][direction] * node.log_size
    if not node.is_chance:
        total += constants["draws"][direction] * LOG_COUNT[np.uint32(node.remaining)]
    room = node.ceiling - node.value if direction == RISE else node.ceiling + node.value
    return total if room >= node.spread else total + _log_share(room / node.spread)


@inline_kernel
def _root_weight(constants: np.record, nodes: np.ndarray, index: int) -> float:
    node, root = nodes[index], nodes[ROOT]
    best, sharpness, is_best = nodes[root.best_child], node.sharpness, index == root.best_child
    if constants["root_rival"] and not best.solved:
        sharpness /= max(1 + constants["root_rival"] * (sharpness / best.sharpness - 1), 0.01)
    gap = abs(value_to_parent(node) - rival_of(root, index)) * sharpness
    closeness = -constants["root_slope"] * gap - constants["root_curve"] * min(gap, _CURVE_LIMIT) ** 2
    bonus = constants["root_best"] * is_best + constants["root_doubt"] * node.log_doubt
    bonus += constants["root_shift"] + constants["root_size"] * node.log_size
    room = node.ceiling + root.second if is_best else node.ceiling - root.best
    return _TO_COST + closeness + bonus + _log_share(room * node.sharpness)


@inline_kernel
def _inner_weight(constants: np.record, parent: np.record, node: np.record, index: int, direction: int) -> float:
    by_size = constants["size"][direction] * node.log_size
    if parent.is_chance:
        return (
            constants["outcome_shift"] + constants["outcome_power"] * math.log(np.float64(node.probability)) + by_size
        )
    lead = (value_to_parent(node) - max(rival_of(parent, index), unseen_value(parent))) * node.sharpness
    as_best = constants["best"][direction] + constants["best_size"][direction] * node.log_size
    room = node.ceiling - parent.best if direction == RISE else node.ceiling + value_to_parent(node)
    return (
        log_logistic(constants["lead_slope"][direction] * lead + constants["lead_shift"][direction])
        + (by_size + as_best * (index == parent.best_child))
        + (
            constants["parent_size"][direction] * parent.log_size
            + constants["implausibility"][direction] * min(node.implausibility, _IMPLAUSIBLE)
            + constants["relative_doubt"][direction] * (node.log_doubt - parent.log_doubt)
            + _log_share(room * node.sharpness)
        )
    )


@inline_kernel
def step_weight(constants: np.record, nodes: np.ndarray, index: int, direction: int) -> float:
    """The logarithm of how much a node matters to a parent that must move in `direction`."""
    node = nodes[index]
    if node.solved:
        return -np.inf
    if node.parent == ROOT:
        return _root_weight(constants, nodes, index)
    return _inner_weight(constants, nodes[node.parent], node, index, direction)


@inline_kernel
def child_direction(nodes: np.ndarray, index: int, direction: int) -> int:
    """The way in which a node must move, if its parent must move in `direction`."""
    node = nodes[index]
    if node.parent == ROOT:
        direction = FALL if index == nodes[ROOT].best_child else RISE
    return direction if node.sign > 0 else RISE + FALL - direction


@inline_kernel
def _refresh_root(constants: np.record, nodes: np.ndarray) -> None:
    highest, top, child = -np.inf, as_int(ROOT), as_int(nodes[ROOT].first_child)
    while child != NO_NODE:
        node, own = nodes[child], child_direction(nodes, child, RISE)
        if not node.solved:
            influence = _root_weight(constants, nodes, child) + constants["discount"] * node.top_influence[own]
            if influence > highest:
                highest, top = influence, as_int(node.top_node[own])
        child = as_int(node.next_sibling)
    nodes[ROOT].top_influence[RISE], nodes[ROOT].top_node[RISE] = highest, top  # the root has no direction


@inline_kernel
def _refresh(constants: np.record, nodes: np.ndarray, index: int) -> None:
    """Find the most influential node of a subtree, in each direction, from those of its children."""
    node, discount = nodes[index], constants["discount"]
    rise, fall = (own_term(constants, node, RISE), index), (own_term(constants, node, FALL), index)
    child = as_int(node.first_child)
    while child != NO_NODE:
        below = nodes[child]
        if not below.solved:
            up, down = (RISE, FALL) if below.sign > 0 else (FALL, RISE)
            influence = _inner_weight(constants, node, below, child, RISE) + discount * below.top_influence[up]
            rise = (influence, as_int(below.top_node[up])) if influence > rise[0] else rise
            influence = _inner_weight(constants, node, below, child, FALL) + discount * below.top_influence[down]
            fall = (influence, as_int(below.top_node[down])) if influence > fall[0] else fall
        child = as_int(below.next_sibling)
    node.top_influence[RISE], node.top_node[RISE] = rise
    node.top_influence[FALL], node.top_node[FALL] = fall


@kernel
def update_influence(constants: np.record, nodes: np.ndarray, index: int, last: int) -> None:
    """Bring the path from a new leaf to its ancestor `last` up to date, after its values have been backed up."""
    height = 0
    while index != ROOT:
        node = nodes[index]
        if node.remaining and (height < 2 or node.is_chance):
            node.log_spread = constants["spread_power"] * math.log(_unseen_spread(node))
            if node.is_chance:
                node.log_spread += constants["roll"] + constants["roll_power"] * math.log(
                    np.float64(node.next_probability)
                )
        _refresh(constants, nodes, index)
        if index == last:
            return
        index, height = as_int(node.parent), height + 1
    _refresh_root(constants, nodes)


@inline_kernel
def most_influential(nodes: np.ndarray) -> tuple[int, float]:
    """The node, and the logarithm of its influence, which is minus infinity if no node has any."""
    return as_int(nodes[ROOT].top_node[RISE]), np.float64(nodes[ROOT].top_influence[RISE])


@inline_kernel
def direction_of(nodes: np.ndarray, index: int) -> int:
    """The way in which a node must move for the decision to change."""
    top, flips = index, 0
    while top != ROOT and nodes[top].parent != ROOT:
        flips += nodes[top].sign < 0
        top = as_int(nodes[top].parent)
    return RISE if top == ROOT else child_direction(nodes, top, RISE) ^ (flips & 1)


@kernel
def log_influence(constants: np.record, nodes: np.ndarray, index: int) -> float:
    direction = direction_of(nodes, index)
    total = own_term(constants, nodes[index], direction)
    while index != ROOT:
        direction ^= nodes[index].sign < 0
        total = step_weight(constants, nodes, index, direction) + constants["discount"] * total
        index = as_int(nodes[index].parent)
    return total


@inline_kernel
def _insert(ranked: np.ndarray, scores: np.ndarray, first: int, index: int, score: float) -> None:
    """Put a node in its place among `ranked[first:]`, unless it is before them already."""
    for earlier in range(first):
        if ranked[earlier] == index:
            return
    place = len(ranked) - 1
    while place > first and scores[place - 1] < score:
        ranked[place], scores[place] = ranked[place - 1], scores[place - 1]
        place -= 1
    ranked[place], scores[place] = index, score


@kernel
def _collect(
    constants: np.record,
    nodes: np.ndarray,
    index: int,
    path: tuple[int, float, float],
    ranking: tuple[np.ndarray, np.ndarray, int],
) -> None:
    """`path` has the node's direction, the sum of the weights above it, and how much its own term counts."""
    direction, above, share = path
    ranked, scores, first = ranking
    node, last, discount = nodes[index], len(ranked) - 1, constants["discount"]
    score = above + share * own_term(constants, node, direction)
    if score > scores[last]:
        _insert(ranked, scores, first, index, score)
    for leading in (True, False):  # the way to the top node first, so that the bar rises early
        child = as_int(node.first_child)
        while child != NO_NODE:
            own = child_direction(nodes, child, direction)
            if leading == (nodes[child].top_node[own] == node.top_node[direction]):
                below = above + share * step_weight(constants, nodes, child, direction)
                if below + share * discount * nodes[child].top_influence[own] > scores[last]:
                    _collect(constants, nodes, child, (as_int(own), below, share * discount), ranking)
            child = as_int(nodes[child].next_sibling)


@kernel
def rank_by_influence(constants: np.record, nodes: np.ndarray, ranked: np.ndarray, first: int) -> None:
    """Fill `ranked[first:]` with the most influential nodes that are not in `ranked[:first]`, then with NO_NODE."""
    scores = stack_array(MAX_RANKED, np.float64)
    for place in range(first, len(ranked)):
        ranked[place], scores[place] = NO_NODE, -np.inf
    if first < len(ranked):
        _collect(constants, nodes, ROOT, (as_int(RISE), 0.0, 1.0), (ranked, scores, first))
