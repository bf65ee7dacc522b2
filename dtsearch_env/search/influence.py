"""Influence: a priority that, unlike myopic VOC, stays above zero when no single node can change the decision.

A node's influence is the change to expect in its own value from one more successor, times a weight for each step of its
path that says how likely that step is to be the one that counts. All of it is kept as logarithms, cached by subtree, so
an expansion updates one path and a ranking enters few subtrees.
"""

import math

import numpy as np

from dtsearch_env.search.backup import standard_backup, standard_inverse, standardise, unseen_value
from dtsearch_env.search.normal_tables import Z_LIMIT
from dtsearch_env.search.tree import NO_NODE, ROOT, rival_of, value_to_parent
from othello.jit import inline_kernel, kernel
from othello.jit.machine import as_int, stack_array

SOFTNESS = 0.8  # a lead counts in this many of the successor's spreads
MAX_RANKED = 256
LEAST_CHANGE = 1e-6
_BEND = 4 * math.log(2)


@inline_kernel
def _log_logistic(x: float) -> float:
    """log(1 / (1 + exp(-x))) to within 0.07, as a parabola between two straight lines."""
    near = max(_BEND - abs(x), 0.0)
    return min(x, 0.0) - near * near * (0.25 / _BEND)


@inline_kernel
def expected_change(node: np.record) -> float:
    """The mean absolute change in a node's value from one more successor: twice the mean rise, as the mean is zero."""
    left = node.remaining - 1
    even = min(max(standard_inverse(left, standardise(node, node.value)), standardise(node, node.best)), Z_LIMIT)
    return 2 * node.q_sd * (standard_backup(node.remaining, even)[0] - standard_backup(left, even)[0])


@inline_kernel
def _note_change(node: np.record) -> None:
    node.change = math.log(max(expected_change(node), LEAST_CHANGE)) if node.remaining else -np.inf


@inline_kernel
def refresh(nodes: np.ndarray, index: int) -> None:
    """Weigh a node's children and find where the most influence below it lies."""
    node = nodes[index]
    reach, lead_child = node.change, NO_NODE
    child = node.first_child
    while child != NO_NODE:
        successor = nodes[child]
        rival = max(rival_of(node, child), unseen_value(node))
        lead = (value_to_parent(successor) - rival) / (SOFTNESS * successor.spread)
        successor.weight = -abs(lead) if index == ROOT else _log_logistic(lead)
        if successor.weight + successor.reach > reach:
            reach, lead_child = successor.weight + successor.reach, child
        child = successor.next_sibling
    node.reach, node.lead_child = reach, lead_child


@kernel
def update_influence(nodes: np.ndarray, index: int) -> None:
    """Bring the path from a new leaf to the root up to date, after its values have been backed up."""
    while index != NO_NODE:
        _note_change(nodes[index])
        refresh(nodes, index)
        index = nodes[index].parent


@inline_kernel
def log_influence(nodes: np.ndarray, index: int) -> float:
    total = float(nodes[index].change)
    while index != ROOT:
        total += nodes[index].weight
        index = nodes[index].parent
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
def _collect(nodes: np.ndarray, index: int, above: float, ranked: np.ndarray, scores: np.ndarray, first: int) -> None:
    node, last = nodes[index], len(ranked) - 1
    if above + node.reach <= scores[last]:
        return
    if above + node.change > scores[last]:
        _insert(ranked, scores, first, index, above + node.change)
    if node.lead_child != NO_NODE:  # first, so that the bar rises early
        _collect(nodes, as_int(node.lead_child), above + nodes[node.lead_child].weight, ranked, scores, first)
    child = as_int(node.first_child)
    while child != NO_NODE:
        if child != node.lead_child:
            _collect(nodes, child, above + nodes[child].weight, ranked, scores, first)
        child = as_int(nodes[child].next_sibling)


@kernel
def rank_by_influence(nodes: np.ndarray, ranked: np.ndarray, first: int) -> None:
    """Fill `ranked[first:]` with the most influential nodes that are not in `ranked[:first]`, then with NO_NODE."""
    scores = stack_array(MAX_RANKED, np.float64)
    for place in range(first, len(ranked)):
        ranked[place], scores[place] = NO_NODE, -np.inf
    if first < len(ranked):
        _collect(nodes, ROOT, 0.0, ranked, scores, first)
