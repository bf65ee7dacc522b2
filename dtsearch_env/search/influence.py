"""Influence: a priority that, unlike myopic VOC, stays above zero when no single node can change the decision.

To change the decision, the best move must fall or another must rise, and so each node below them has a direction in
which it matters. A node's log influence is a sum along its path: a weight for each step, which says how likely that
step is to carry a change in that direction, and last its own promise. Each term counts `DISCOUNT` times the one before.
Every node keeps the best of its subtree for both directions, so an expansion updates one path.

The constants were tuned together on the train split: see docs/mgssx.md.
"""

import math

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, stack_array
from dtsearch_env.search.backup import unseen_value
from dtsearch_env.search.doubt import log_logistic, log_size, sharpness
from dtsearch_env.search.normal_tables import SD_OF_MAX
from dtsearch_env.search.tree import CEILING, FALL, NO_NODE, RISE, ROOT, rival_of, value_to_parent

MAX_RANKED = 256
DISCOUNT = 0.73
# Pairs are for (RISE, FALL). Any successor can raise a node, but only the best can lower it.
_LEAD_SLOPE = (1.9, 3.3)
_SIZE_PENALTY = (0.42, 0.21)
_BEST_PENALTY = (0.63, 0.25)
_UNSEEN_BONUS = (0.75, -1.55)
_UNSEEN_SLOPE = (1.3, 0.85)
_LEAF_BONUS = -0.15
_SPREAD_POWER = 0.75
_ROOT_SLOPE, _ROOT_BEST_BONUS = 0.73, 0.9
_TO_DISCS = -3.3  # puts influence on the scale of a node's cost


@inline_kernel
def _pick(pair: tuple[float, float], direction: int) -> float:
    return pair[RISE] if direction == RISE else pair[FALL]


@inline_kernel
def unseen_spread(node: np.record) -> float:
    return (2 * node.q_sd * SD_OF_MAX[node.remaining] + node.spread) / 3 if node.first_child != NO_NODE else node.spread


@inline_kernel
def _log_share(room: float) -> float:
    """Of a usual change, the share that fits in `room`, which is in units of that change."""
    return 0.0 if room >= 1 else math.log(room) if room > 0 else -np.inf


@inline_kernel
def own_room(node: np.record, direction: int) -> float:
    """What a node's promise loses near the end of the game's range, as a logarithm."""
    return _log_share((CEILING - node.value if direction == RISE else CEILING + node.value) / node.spread)


@inline_kernel
def step_room(nodes: np.ndarray, index: int, direction: int, sharp: float) -> float:
    """The same for the step to a node: it must have room to pass its siblings, or to fall."""
    node = nodes[index]
    parent = nodes[node.parent]
    if node.solved:
        return -np.inf
    if node.parent == ROOT:
        return _log_share((CEILING + parent.second if index == parent.best_child else CEILING - parent.best) * sharp)
    return _log_share((CEILING - parent.best if direction == RISE else CEILING + value_to_parent(node)) * sharp)


@inline_kernel
def promise(node: np.record, direction: int) -> float:
    """The logarithm of how much one more successor of the node may do to move it that way."""
    if node.remaining == 0:
        return -np.inf
    if node.first_child == NO_NODE:
        return node.log_spread + _LEAF_BONUS + own_room(node, direction)
    chance = log_logistic(1.5 * (unseen_value(node) - node.best) / unseen_spread(node))
    total = node.log_spread + _pick(_UNSEEN_BONUS, direction) + _pick(_UNSEEN_SLOPE, direction) * chance
    return total + own_room(node, direction)


@inline_kernel
def step_weight(nodes: np.ndarray, index: int, direction: int) -> float:
    """The logarithm of how much a node matters to a parent that must move in `direction`."""
    node = nodes[index]
    parent = nodes[node.parent]
    is_best = index == parent.best_child
    lead = (value_to_parent(node) - max(rival_of(parent, index), unseen_value(parent))) * sharpness(node)
    room = step_room(nodes, index, direction, sharpness(node))
    if node.parent == ROOT:
        return _TO_DISCS - _ROOT_SLOPE * abs(lead) + _ROOT_BEST_BONUS * is_best + room
    penalty = _pick(_SIZE_PENALTY, direction) * log_size(node) + _pick(_BEST_PENALTY, direction) * is_best
    return log_logistic(_pick(_LEAD_SLOPE, direction) * lead) - penalty + room


@inline_kernel
def child_direction(nodes: np.ndarray, index: int, direction: int) -> int:
    """The way in which a node must move, if its parent must move in `direction`."""
    node = nodes[index]
    if node.parent == ROOT:
        direction = FALL if index == nodes[ROOT].best_child else RISE
    return direction if node.sign > 0 else RISE + FALL - direction


@inline_kernel
def _reach_through(nodes: np.ndarray, child: int, direction: int) -> tuple[float, int]:
    own = child_direction(nodes, child, direction)
    return step_weight(nodes, child, direction) + DISCOUNT * nodes[child].reach[own], nodes[child].target[own]


@inline_kernel
def refresh(nodes: np.ndarray, index: int) -> None:
    """Find the most influential node of a subtree, in each direction, from those of its children."""
    node = nodes[index]
    rise, fall = (promise(node, RISE), index), (promise(node, FALL), index)
    child = as_int(node.first_child)
    while child != NO_NODE:
        reach, target = _reach_through(nodes, child, RISE)
        rise = (reach, as_int(target)) if reach > rise[0] else rise
        if index != ROOT:  # which has no direction
            reach, target = _reach_through(nodes, child, FALL)
            fall = (reach, as_int(target)) if reach > fall[0] else fall
        child = as_int(nodes[child].next_sibling)
    node.reach[RISE], node.target[RISE] = rise
    node.reach[FALL], node.target[FALL] = fall


@kernel
def update_influence(nodes: np.ndarray, index: int) -> None:
    """Bring the path from a new leaf to the root up to date, after its values have been backed up."""
    for changed in (as_int(index), as_int(nodes[index].parent)):
        if nodes[changed].remaining:
            nodes[changed].log_spread = _SPREAD_POWER * math.log(unseen_spread(nodes[changed]))
    while index != NO_NODE:
        refresh(nodes, as_int(index))
        index = as_int(nodes[index].parent)


@inline_kernel
def most_influential(nodes: np.ndarray) -> tuple[int, float]:
    """The node, and the logarithm of its influence, which is minus infinity if the tree is complete."""
    return as_int(nodes[ROOT].target[RISE]), nodes[ROOT].reach[RISE]


@inline_kernel
def direction_of(nodes: np.ndarray, index: int) -> int:
    """The way in which a node must move for the decision to change."""
    top, flips = index, 0
    while top != ROOT and nodes[top].parent != ROOT:
        flips += nodes[top].sign < 0
        top = as_int(nodes[top].parent)
    return RISE if top == ROOT else child_direction(nodes, top, RISE) ^ (flips & 1)


@inline_kernel
def log_influence(nodes: np.ndarray, index: int) -> float:
    direction = direction_of(nodes, index)
    total = promise(nodes[index], direction)
    while index != ROOT:
        direction ^= nodes[index].sign < 0
        total = step_weight(nodes, index, direction) + DISCOUNT * total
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
    nodes: np.ndarray, index: int, path: tuple[int, float, float], ranked: np.ndarray, scores: np.ndarray, first: int
) -> None:
    """`path` has the node's direction, the sum of the weights above it, and how much its own term counts."""
    direction, above, share = path
    node, last = nodes[index], len(ranked) - 1
    score = above + share * promise(node, direction)
    if score > scores[last]:
        _insert(ranked, scores, first, index, score)
    for leading in (True, False):  # the way to the target first, so that the bar rises early
        child = as_int(node.first_child)
        while child != NO_NODE:
            own = child_direction(nodes, child, direction)
            if leading == (nodes[child].target[own] == node.target[direction]):
                below = above + share * step_weight(nodes, child, direction)
                if below + share * DISCOUNT * nodes[child].reach[own] > scores[last]:
                    _collect(nodes, child, (as_int(own), below, share * DISCOUNT), ranked, scores, first)
            child = as_int(nodes[child].next_sibling)


@kernel
def rank_by_influence(nodes: np.ndarray, ranked: np.ndarray, first: int) -> None:
    """Fill `ranked[first:]` with the most influential nodes that are not in `ranked[:first]`, then with NO_NODE."""
    scores = stack_array(MAX_RANKED, np.float64)
    for place in range(first, len(ranked)):
        ranked[place], scores[place] = NO_NODE, -np.inf
    if first < len(ranked):
        _collect(nodes, ROOT, (as_int(RISE), 0.0, 1.0), ranked, scores, first)
