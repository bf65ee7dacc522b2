"""The tree network, compiled. `network` is a `NETWORK` record, and `cells` has a `CELL` for each node.

Going up, a node makes a message and a value from its inputs and its children's. That depends on its subtree alone, so
an expansion changes one path. Going down, a node makes a context from its message and its parent's context. That gives
the gain from expanding it, and the most to be had below it, so most subtrees are never entered.

A `trace` is room for one pair of layers' inputs and then its hidden units. Training keeps them.
"""

import math
from typing import Any

import numpy as np

from agents.tree_network.network import (
    BELOW,
    CONTEXT,
    DOWN_INPUTS,
    DOWN_UNITS,
    EXPANDABLE,
    INPUTS,
    IS_CHANCE,
    LEAF_VALUE,
    LOG_ERROR,
    MESSAGE,
    MOVE_INPUTS,
    MOVE_UNITS,
    OUTPUT_LIMIT,
    OWN,
    PROBABILITY,
    RATING,
    SHIFT,
    SIZE,
    SOLVED,
    STAGE,
    STANDING,
    STEP,
    SUMMARY,
    TURN,
    UNSEEN_VALUE,
    UP_INPUTS,
    UP_UNITS,
    VALUE,
)
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.compiler import spliced_kernel
from dtsearch_core.jit.machine import as_int, stack_array, write_values
from dtsearch_core.jit.vectors import load, maximum, minimum, store, zeros
from dtsearch_env.meta.features import COUNT_RANGE
from dtsearch_env.search.tree import NO_NODE, ROOT
from dtsearch_env.whole_tree.features import VALUE_HALF

HALF = MESSAGE // 2  # of the children's messages, the first half is pooled sharply and the second softly
LAG_SCALE, GAP_HALF, FAR = 6.0, 4.0, 1e3
UP_TRACE, MOVE_TRACE, DOWN_TRACE = UP_INPUTS + UP_UNITS, MOVE_INPUTS + MOVE_UNITS, DOWN_INPUTS + DOWN_UNITS
SQUASHED_LIMIT, LEAST_INDECISION = 0.999, 1e-6
LATE_STAGES, LEAD_SCALE = 1 / 3, 4.0  # for the stopping rule

CELL = np.dtype(
    [
        ("message", np.float32, MESSAGE),
        *((name, np.int32) for name in ("parent", "first_child", "next_sibling")),
        *((name, np.bool_) for name in ("expandable", "solved", "is_chance")),
        ("probability", np.float32),
        ("value", np.float32),  # for its own player
        ("worth", np.float32),  # the same for its parent's, and the part of that which the network added
        ("correction", np.float32),
        ("best", np.float32),  # the two greatest worths among its children, and the sums of their weights
        ("second", np.float32),
        ("sharp_total", np.float32),
        ("soft_total", np.float32),
        ("stage", np.float32),
        ("log_size", np.float32),
        # Of a root move:
        ("mean", np.float32),
        ("log_error", np.float32),
        ("lead", np.float32),
        ("chance", np.float32),  # that the soft choice takes it
        # From the way down, as logarithms of gains: what its path gives, its own, and the most in its subtree.
        ("path", np.float32),
        ("own", np.float32),
        ("below", np.float32),
        ("waiting", np.int32),  # the next node on the stack of those still to be entered
        ("context", np.float32, CONTEXT),
    ],
    align=True,
)


@spliced_kernel
def product(inputs: np.ndarray, matrix: np.ndarray, length: int) -> Any:
    """`inputs @ matrix` as a vector of a constant `length`, for an even number of inputs."""
    even, odd = zeros(length, np.float32), zeros(length, np.float32)
    if length > 32:  # the registers hold no second set of sums
        for place in range(len(inputs)):
            even += load(matrix, place * length, length) * inputs[place]
    else:
        for place in range(0, len(inputs), 2):
            even += load(matrix, place * length, length) * inputs[place]
            odd += load(matrix, (place + 1) * length, length) * inputs[place + 1]
    return even + odd


@spliced_kernel
def _layers(trace: np.ndarray, weights: Any, count: int, units: int, length: int, outputs: np.ndarray) -> None:
    """From `count` inputs, a hidden layer of ReLUs and a clipped output layer. The three sizes are constants."""
    store(trace, count, maximum(product(trace[:count], weights[0], units) + load(weights[1], 0, units), 0))
    sums = product(trace[count : count + units], weights[2], length) + load(weights[3], 0, length)
    store(outputs, 0, minimum(maximum(sums, -OUTPUT_LIMIT), OUTPUT_LIMIT))


@inline_kernel
def _unsquashed(observed: float) -> float:
    return VALUE_HALF * observed / (1 - min(abs(np.float64(observed)), SQUASHED_LIMIT))


@inline_kernel
def _squashed(gap: float) -> float:
    return gap / (abs(gap) + GAP_HALF)


@inline_kernel
def weights_of(parent: np.record, child: np.record) -> tuple[float, float]:
    """How much a child counts, sharply and softly: by its lag behind the best, or by its probability."""
    if parent.is_chance:
        return np.float64(child.probability), np.float64(child.probability)
    soft = (LAG_SCALE / (LAG_SCALE + parent.best - child.worth)) ** 2
    return soft**4, soft


@inline_kernel
def link(cells: np.ndarray, index: int, parent: int) -> None:
    """Make room for a new node. Nodes are linked in the order in which they were made."""
    cells[index].parent, cells[index].first_child = parent, NO_NODE
    if index != ROOT:
        cells[index].next_sibling, cells[parent].first_child = cells[parent].first_child, index


@inline_kernel
def _pool(cells: np.ndarray, cell: np.record, pooled: np.ndarray) -> tuple[float, float, float]:
    """Pool a node's children's messages. Returns their mean correction, and their sharp and soft mean worth."""
    best, second, child = -FAR, -FAR, cell.first_child
    while child != NO_NODE:
        worth, child = cells[child].worth, cells[child].next_sibling
        best, second = max(best, worth), max(second, min(best, worth))
    cell.best, cell.second, child = best, second, cell.first_child
    sharp_total = soft_total = correction = sharp_mean = soft_mean = 0.0
    first, last = zeros(HALF, np.float32), zeros(HALF, np.float32)
    while child != NO_NODE:
        below = cells[child]
        sharp, soft = weights_of(cell, below)
        sharp_total, soft_total = sharp_total + sharp, soft_total + soft
        correction += sharp * below.correction
        sharp_mean, soft_mean = sharp_mean + sharp * below.worth, soft_mean + soft * below.worth
        first += load(below.message, 0, HALF) * sharp
        last += load(below.message, HALF, HALF) * soft
        child = below.next_sibling
    cell.sharp_total, cell.soft_total = sharp_total, soft_total
    store(pooled, 0, first * (1 / sharp_total))
    store(pooled, HALF, last * (1 / soft_total))
    return correction / sharp_total, sharp_mean / sharp_total, soft_mean / soft_total


@kernel
def lift(network: np.record, cells: np.ndarray, index: int, trace: np.ndarray) -> None:
    """Set a node's message and value from its `INPUTS`, which start the trace, and children that are up to date."""
    cell = cells[index]
    cell.expandable, cell.solved, cell.is_chance = trace[EXPANDABLE] > 0, trace[SOLVED] > 0, trace[IS_CHANCE] > 0
    cell.probability, cell.stage, cell.log_size = trace[PROBABILITY], trace[STAGE], trace[SIZE] * COUNT_RANGE
    base, leaf, unseen = _unsquashed(trace[VALUE]), _unsquashed(trace[LEAF_VALUE]), _unsquashed(trace[UNSEEN_VALUE])
    if cell.first_child == NO_NODE:
        store(trace, INPUTS + SUMMARY, zeros(MESSAGE, np.float32))
        carried, best, sharp_mean, soft_mean, cell.sharp_total, cell.soft_total = 0.0, base, base, base, 1.0, 1.0
    else:
        carried, sharp_mean, soft_mean = _pool(cells, cell, trace[INPUTS + SUMMARY :])
        best = np.float64(cell.best)
    start = base + carried
    gaps = leaf - start, best - start, soft_mean - start, unseen - best, sharp_mean - best, carried
    for place in range(len(gaps)):
        trace[INPUTS + place] = _squashed(gaps[place])
    write_values(trace, INPUTS + len(gaps), (1 / (1 + cell.sharp_total), 1 / (1 + cell.soft_total)))
    weights = network.up_hidden_weights, network.up_hidden_biases, network.up_output_weights, network.up_output_biases
    message = cell.message
    _layers(trace, weights, UP_INPUTS, UP_UNITS, MESSAGE, message)
    # The message's first number shifts the value, and the next three draw it towards other estimates.
    drawn = message[1] * gaps[0] + message[2] * gaps[1] + message[3] * gaps[2]
    correction = 0.0 if cell.solved else carried + message[0] + drawn / OUTPUT_LIMIT
    cell.value = base + correction
    cell.worth, cell.correction = trace[TURN] * cell.value, trace[TURN] * correction


@inline_kernel
def _write_standing(parent: np.record, cell: np.record, lead: float, trace: np.ndarray) -> None:
    """A child's message, and its place among its siblings."""
    sharp, soft = weights_of(parent, cell)
    store(trace, 0, load(cell.message, 0, MESSAGE))
    shares = sharp / parent.sharp_total, soft / parent.soft_total
    write_values(trace, MESSAGE, (_squashed(lead), _squashed(np.float64(cell.worth - parent.value)), *shares))


@inline_kernel
def _lead(value: float, best: float, second: float) -> float:
    return np.float64(value - (second if value >= best else best))


@kernel
def rate_move(network: np.record, cells: np.ndarray, index: int, trace: np.ndarray) -> None:
    """Set a root move's mean and error."""
    root, cell, rating = cells[ROOT], cells[index], stack_array(RATING, np.float32)
    hidden = network.move_hidden_weights, network.move_hidden_biases
    _write_standing(root, cell, _lead(cell.worth, root.best, root.second), trace)
    store(trace, MESSAGE + STANDING, load(root.message, 0, MESSAGE))
    weights = (*hidden, network.move_output_weights, network.move_output_biases)
    _layers(trace, weights, MOVE_INPUTS, MOVE_UNITS, RATING, rating)
    cell.mean = cell.worth - cell.correction if cell.solved or root.solved else cell.worth + rating[SHIFT]
    cell.log_error = rating[LOG_ERROR]


@kernel
def compare_moves(network: np.record, cells: np.ndarray) -> int:
    """Set each rated move's chance and lead, and give the root its best move's. Returns that move's node."""
    root = cells[ROOT]
    chosen, best, second, child = as_int(NO_NODE), -np.inf, -FAR, as_int(root.first_child)
    while child != NO_NODE:
        mean = np.float64(cells[child].mean)
        second = max(second, min(best, mean))
        if not mean < best:
            chosen, best = child, mean
        child = as_int(cells[child].next_sibling)
    total, child = 0.0, as_int(root.first_child)
    while child != NO_NODE:
        cell = cells[child]
        cell.chance, cell.lead = math.exp((cell.mean - best) / network.temperature[0]), _lead(cell.mean, best, second)
        total, child = total + cell.chance, as_int(cell.next_sibling)
    child = as_int(root.first_child)
    while child != NO_NODE:
        cells[child].chance, child = cells[child].chance / total, as_int(cells[child].next_sibling)
    root.mean, root.chance, root.log_error = best, cells[chosen].chance, cells[chosen].log_error
    return chosen


@kernel
def choose_move(network: np.record, cells: np.ndarray) -> int:
    trace, child = stack_array(MOVE_TRACE, np.float32), as_int(cells[ROOT].first_child)
    while child != NO_NODE:
        rate_move(network, cells, child, trace)
        child = as_int(cells[child].next_sibling)
    chosen: int = compare_moves(network, cells)
    return chosen


@kernel
def lower(network: np.record, cells: np.ndarray, index: int, trace: np.ndarray) -> None:
    """Set a node's context and gains from its parent's, once the moves have been compared."""
    cell, above = cells[index], 0.0
    if index == ROOT:
        store(trace, 0, load(cell.message, 0, MESSAGE))
        for place in range(MESSAGE, DOWN_INPUTS):
            trace[place] = 0.0
    else:
        parent = cells[cell.parent]
        lead, above = _lead(cell.worth, parent.best, parent.second), np.float64(parent.path)
        if cell.parent == ROOT:  # only a move that may or may not be chosen is worth knowing more about
            lead = np.float64(cell.lead)
            above += 0.5 * math.log(cell.chance * (1.0 - cell.chance) + LEAST_INDECISION)
        _write_standing(parent, cell, lead, trace)
        store(trace, MESSAGE + STANDING, load(parent.context, 0, CONTEXT))
    hidden, context = (network.down_hidden_weights, network.down_hidden_biases), cell.context
    weights = (*hidden, network.down_output_weights, network.down_output_biases)
    _layers(trace, weights, DOWN_INPUTS, DOWN_UNITS, CONTEXT, context)
    cell.path = above + context[STEP]
    cell.own = cell.path + context[OWN] if cell.expandable else -np.inf
    cell.below = cell.path + context[BELOW]


@kernel
def best_node(network: np.record, cells: np.ndarray, slack: float) -> tuple[int, float]:
    """A node with a high gain, and that gain's logarithm; or the root and minus infinity, if all is solved.

    It follows the children that promise most. Then it goes back only for a subtree whose promise, with `slack` added,
    is above what it has found.
    """
    trace, top, highest, index = stack_array(DOWN_TRACE, np.float32), as_int(ROOT), -np.inf, as_int(ROOT)
    lower(network, cells, ROOT, trace)
    waiting = as_int(NO_NODE)
    while index != NO_NODE and not cells[ROOT].solved:
        child, index = as_int(cells[index].first_child), as_int(NO_NODE)
        while child != NO_NODE:
            cell = cells[child]
            if not cell.solved:
                lower(network, cells, child, trace)
                if cell.own > highest:
                    top, highest = child, np.float64(cell.own)
                if cell.first_child != NO_NODE:
                    passed_over = child
                    if index == NO_NODE or cell.below > cells[index].below:
                        index, passed_over = child, index
                    if passed_over != NO_NODE:
                        cells[passed_over].waiting, waiting = waiting, passed_over
            child = as_int(cell.next_sibling)
        if index != NO_NODE and cells[index].below + max(slack, 0.0) < highest:
            index = as_int(NO_NODE)
        while index == NO_NODE and waiting != NO_NODE:
            index = waiting if cells[waiting].below + slack > highest else as_int(NO_NODE)
            waiting = as_int(cells[waiting].waiting)
    return top, highest


@inline_kernel
def stop_terms(cells: np.ndarray, log_gain: float) -> tuple[float, ...]:
    """In the order of `STOP_TERMS`."""
    root = cells[ROOT]
    lateness, lopsidedness = max(1 - root.stage / LATE_STAGES, 0.0), abs(_squashed(root.mean / LEAD_SCALE))
    sizes = np.float64(root.log_size), np.float64(root.stage)
    gains = log_gain, np.float64(root.below)
    return 1.0, *gains, *sizes, lateness, 1.0 - root.chance, np.float64(root.log_error), lopsidedness


@inline_kernel
def price_of(network: np.record, terms: tuple[float, ...]) -> float:
    """The logarithm of the highest cost at which the search is worth going on with."""
    price = 0.0
    for place in range(len(terms)):
        price += network.stop[place] * terms[place]
    return price


@kernel
def advise(network: np.record, cells: np.ndarray) -> tuple[int, int, float]:
    """The best move's node, the node to expand, and the price."""
    chosen = choose_move(network, cells)
    top, log_gain = best_node(network, cells, np.float64(network.slack[0]))
    return chosen, top, -np.inf if top == ROOT else price_of(network, stop_terms(cells, log_gain))
