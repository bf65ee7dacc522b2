"""A tree network's own episodes, compiled, and what it can learn from them.

Every step is recorded for the stopping rule. A few trees of each episode are recorded whole. In each, some nodes are
probed: expanded, to see what that gains, and then put back as they were.
"""

import math
from typing import NamedTuple

import numpy as np

from agents.tree_network.network import EXHAUSTIVE, STOP_TERMS
from agents.tree_network.passes import DOWN_TRACE, best_node, choose_move, lower, price_of, stop_terms, weights_of
from agents.tree_network.search import grow, read_tree, write_inputs
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, stack_array, stack_record, write_values
from dtsearch_core.seeds import Bits, fraction, mix
from dtsearch_env.growth.expansion import start_tree
from dtsearch_env.growth.rules import MOVES, copy_row, list_moves, place_of, state_at
from dtsearch_env.search.tree import NO_NODE, ROOT

# `value` is the oracle's, of the move that it would play, less that of the first best. `soft_value` blurs the choice.
STEP = np.dtype([("terms", np.float32, len(STOP_TERMS)), ("value", np.float32), ("soft_value", np.float32)])
MOST_STEPS = 1024
GROWTH = 4  # each tree that is recorded has had this many times the steps of the last
_FIRST_RECORD = 3
_LEAST_LOG_GAIN = -30.0
_SOFT_POWER = 4
_PROBES, _NODES_A_PROBE, _PROBE_BIAS = 6, 6, 0.7  # nodes are probed in proportion to this power of their gain
_FOLLOW_UP_SHARE = 0.7
_STAYING = 0.4  # a random walk's weight for expanding the node that it is at, against 1 for the best child


class Tree(NamedTuple):
    nodes: np.ndarray
    rows: np.ndarray
    cells: np.ndarray


class Workspace(NamedTuple):
    """What one thread's episodes work on. `steps` and `seen` have room for one episode's records."""

    kinds: np.ndarray  # one record each
    networks: np.ndarray
    tree: Tree
    saved: Tree
    states: np.ndarray  # of the positions, and the oracle's values of their moves in tree units
    labels: np.ndarray
    values: np.ndarray  # those of this episode, by node
    steps: np.ndarray
    seen: np.ndarray


class Manner(NamedTuple):
    """How episodes are played."""

    overrun: float = 0.0  # it goes on until the logarithm of its price is this far below that of the cost
    wanders: bool = False  # whether it picks nodes at random
    records_trees: bool = False


@kernel
def _begin(workspace: Workspace, position: int) -> None:
    kind, (nodes, rows, cells), values = workspace.kinds[0], workspace.tree, workspace.values
    copy_row(workspace.states[position], rows[ROOT])
    start_tree(kind, nodes, rows)
    read_tree(workspace.networks[0], nodes, cells)
    moves, count = stack_record(MOVES), as_int(nodes[ROOT].tried)
    list_moves(kind.rules, state_at(rows, ROOT), moves)
    first = workspace.labels[position, place_of(moves, count, nodes[nodes[ROOT].best_child].move)]
    for child in range(1, count + 1):
        values[child] = workspace.labels[position, place_of(moves, count, nodes[child].move)] - first


@kernel
def _random_node(cells: np.ndarray, key: Bits) -> int:
    """By a walk from the root that favours good moves."""
    index = as_int(ROOT)
    while True:
        cell, picked = cells[index], index
        total, child = _STAYING if cell.expandable else 0.0, as_int(cell.first_child)
        while child != NO_NODE:
            below = cells[child]
            if not below.solved:
                weight = (math.sqrt(below.chance) if index == ROOT else weights_of(cell, below)[0]) + 1e-9
                total, key = total + weight, mix(key, 1)
                picked = child if fraction(key) * total < weight else picked
            child = as_int(below.next_sibling)
        if picked == index:
            return index
        index = picked


@kernel
def choice_gain(before: np.ndarray, after: np.ndarray, moves: int, temperature: float) -> float:
    """How much better the new soft choice of move is than the old one, by the new means. It is never negative."""
    old_total, new_total, shift = 0.0, 0.0, 0.0
    for move in range(1, moves + 1):
        old = (np.float64(before[move].mean) - before[ROOT].mean) / temperature
        new = (np.float64(after[move].mean) - after[ROOT].mean) / temperature
        old_total, new_total = old_total + math.exp(old), new_total + math.exp(new)
        shift += math.exp(old) * (old - new)
    return temperature * max(shift / old_total + math.log(new_total / old_total), 0.0)


@kernel
def _lower_path(network: np.record, cells: np.ndarray, index: int) -> None:
    """Set the gains from the root down to a node."""
    trace, below = stack_array(DOWN_TRACE, np.float32), as_int(NO_NODE)
    while index != NO_NODE:
        cells[index].waiting, below, index = below, index, as_int(cells[index].parent)
    while below != NO_NODE:
        lower(network, cells, below, trace)
        below = as_int(cells[below].waiting)


@kernel
def _probe(workspace: Workspace, index: int, seed: Bits) -> float:
    """What expanding a node gains, with a share of what the steps that it opens promise beyond its own forecast."""
    network, (nodes, rows, cells), saved = workspace.networks[0], workspace.tree, workspace.saved
    grow(workspace.kinds[0], network, nodes, rows, cells, index, seed)
    choose_move(network, cells)
    gain = choice_gain(saved.cells, cells, as_int(nodes[ROOT].tried), np.float64(network.temperature[0]))
    newest, forecast = as_int(nodes[ROOT].size - 1), math.exp(np.float64(saved.cells[index].own))
    _lower_path(network, cells, newest)
    for opened in (index, newest):
        gain += _FOLLOW_UP_SHARE * max(math.exp(np.float64(cells[opened].own)) - forecast, 0.0)
    copy_row(saved.rows[index], rows[index])
    while index != NO_NODE:
        nodes[index], cells[index] = saved.nodes[index], saved.cells[index]
        index = as_int(nodes[index].parent)
    return gain


@kernel
def _record_tree(workspace: Workspace, seen: np.ndarray, seed: Bits) -> None:
    network, (nodes, rows, cells), saved = workspace.networks[0], workspace.tree, workspace.saved
    size, total = as_int(nodes[ROOT].size), 0.0
    for index in range(size):
        cells[index].own = -np.inf  # as it stays below a solved node
    top, highest = best_node(network, cells, EXHAUSTIVE)
    for index in range(size):
        write_inputs(network, nodes, index, seen[index].inputs)
        seen[index].parent, seen[index].gain = nodes[index].parent, np.nan
        seen[index].label = workspace.values[index] if nodes[index].parent == ROOT else 0.0
        saved.nodes[index], saved.cells[index] = nodes[index], cells[index]
        copy_row(rows[index], saved.rows[index])
        total += math.exp(_PROBE_BIAS * (cells[index].own - highest)) if top != ROOT else 0.0
    for index in range(1, size if top != ROOT else 0):
        share = math.exp(_PROBE_BIAS * (saved.cells[index].own - highest)) / total
        if fraction(mix(mix(seed, size), index)) < share * (_PROBES + size / _NODES_A_PROBE):
            seen[index].gain = _probe(workspace, index, seed)


@inline_kernel
def _soft_value(workspace: Workspace) -> float:
    cells, weights, total = workspace.tree.cells, 0.0, 0.0
    for move in range(1, workspace.tree.nodes[ROOT].tried + 1):
        weight = np.float64(cells[move].chance / cells[ROOT].chance) ** _SOFT_POWER
        weights, total = weights + weight, total + weight * workspace.values[move]
    return total / weights


@kernel
def play_episode(workspace: Workspace, position: int, seed: Bits, cost: float, manner: Manner) -> tuple[int, int]:
    """For a cost in tree units. Returns how many of `steps` and of `seen` it wrote. The last step is the stop."""
    network, (nodes, rows, cells) = workspace.networks[0], workspace.tree
    _begin(workspace, position)
    made, recorded, due = 0, 0, _FIRST_RECORD * GROWTH ** fraction(mix(seed, 0))
    while True:
        chosen, step = choose_move(network, cells), workspace.steps[made]
        top, log_gain = best_node(network, cells, np.float64(network.slack[0]))
        terms = stop_terms(cells, max(log_gain, _LEAST_LOG_GAIN))
        write_values(step.terms, 0, terms)
        step.value, step.soft_value = workspace.values[chosen], _soft_value(workspace)
        ends = top == ROOT or made == MOST_STEPS or not price_of(network, terms) > math.log(cost) - manner.overrun
        if manner.wanders:
            top = _random_node(cells, mix(mix(seed, 1), made))
        if manner.records_trees and (ends or made + _FIRST_RECORD >= due):
            _record_tree(workspace, workspace.seen[recorded:], seed)
            recorded, due = recorded + nodes[ROOT].size, due * GROWTH
        if ends:
            return made + 1, recorded
        grow(workspace.kinds[0], network, nodes, rows, cells, top, seed)
        made += 1
