"""The tree search of Gumbel MuZero (Danihelka and others, 2022), over a game's own rules.

The root's visits go by sequential halving. Any other node follows its improved policy, softmax(logits + σ(q)), where an
untried move's q is completed from the node's static value and its tried moves. `constants` is a `CONSTANTS` record.
"""

import math
import warnings

import numpy as np
from numba.core.errors import NumbaExperimentalFeatureWarning

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, check_signals, stack_array, stack_record
from dtsearch_core.seeds import Bits, fraction, mix
from dtsearch_env.growth.move_order import PLAUSIBLE, next_gap, top_place
from dtsearch_env.growth.rules import MAX_MOVES, MOVES, list_moves, place_of, score_moves, state_at, value_of
from dtsearch_env.minimax.tree import PLAIN_NODE, add_leaf, add_move, add_to_means, next_outcome
from dtsearch_env.search.tree import GAP_UNITS, NO_NODE, ROOT

_NAMES = ("considered", "value_scale", "visit_offset", "least_range", "prior_power", "pessimism", "noise")
CONSTANTS = np.dtype([(name, float) for name in _NAMES])
# Below a decision, `probability` is a move's prior over that of the most plausible one, which we call its weight.
HALVING_NODE = np.dtype(
    [
        *((name, PLAIN_NODE[name]) for name in PLAIN_NODE.names or ()),
        ("size", np.int32),  # for `Rules.find`: at the root the tree's, and elsewhere the visits
        ("total_weight", np.float64),  # of all its moves; 0 until it is needed
        ("next_weight", np.float32),  # of its most plausible untried move
        ("new_place", np.int32),
    ],
    align=True,
)
# It starts with a plain node's fields, so Numba is right to use a kernel that was compiled for one.
warnings.filterwarnings("ignore", r".*next_weight.* considered a subtype", NumbaExperimentalFeatureWarning)
_LEAST_LOGIT = -40.0
_SIGNAL_INTERVAL = 2**10


@inline_kernel
def _logit(constants: np.record, gap: float) -> float:
    """Of a move that is `gap` less plausible than the first, rounded as `move_order` keeps it."""
    return max(-constants.prior_power * math.floor(gap * GAP_UNITS + 0.5) / GAP_UNITS, _LEAST_LOGIT)


@kernel
def _list_logits(rules: np.record, constants: np.record, state: np.record, moves: np.record) -> None:
    list_moves(rules, state, moves)
    score_moves(rules, state, moves)
    top = moves.scores[top_place(moves, as_int(state.count))]
    for place in range(state.count):
        moves.scores[place] = _logit(constants, top - moves.scores[place])


@kernel
def _total_weight(rules: np.record, constants: np.record, state: np.record) -> float:
    moves, total = stack_record(MOVES), 0.0
    _list_logits(rules, constants, state, moves)
    for place in range(state.count):
        total += math.exp(np.float64(moves.scores[place]))
    return total


@inline_kernel
def _complete(constants: np.record, nodes: np.ndarray, index: int) -> tuple[float, float, float, float]:
    """Of a node with children: an untried move's q, the highest q, σ's slope, and the weight of the tried moves."""
    node, lowest, highest = nodes[index], math.inf, -math.inf
    visits, most_visits, weight, weighted = 0, 0, 0.0, 0.0
    child = as_int(node.first_child)
    while child != NO_NODE:
        below = nodes[child]
        lowest, highest = min(lowest, below.value), max(highest, below.value)
        visits, most_visits = visits + below.visits, max(most_visits, below.visits)
        weight, weighted = weight + below.probability, weighted + below.probability * below.value
        child = as_int(below.next_sibling)
    untried = (node.sign * node.static + visits * weighted / weight) / (visits + 1) - constants.pessimism
    if node.untried:
        lowest, highest = min(lowest, untried), max(highest, untried)
    slope = (constants.visit_offset + most_visits) * constants.value_scale
    return untried, highest, slope / max(highest - lowest, constants.least_range), weight


@kernel
def _select(rules: np.record, constants: np.record, nodes: np.ndarray, rows: np.ndarray, index: int) -> int:
    """The child whose share of the visits is furthest below the improved policy's, or NO_NODE for an untried move."""
    node = nodes[index]
    if node.is_chance:
        return next_outcome(nodes, index)
    if node.first_child == NO_NODE:
        return as_int(NO_NODE)
    if node.total_weight == 0:
        node.total_weight = _total_weight(rules, constants, state_at(rows, index))
    if node.next_weight == 0 and node.untried:
        node.next_weight = math.exp(_logit(constants, next_gap(rules, nodes, rows, index) / GAP_UNITS))
    untried, highest, slope, tried_weight = _complete(constants, nodes, index)
    lift = math.exp(slope * (untried - highest)) if node.untried else 0.0
    total, visits = lift * max(node.total_weight - tried_weight, node.next_weight), 1
    shares, count, child = stack_array(MAX_MOVES, np.float64), 0, as_int(node.first_child)
    while child != NO_NODE:
        shares[count] = nodes[child].probability * math.exp(slope * (nodes[child].value - highest))
        total, visits = total + shares[count], visits + nodes[child].visits
        count, child = count + 1, as_int(nodes[child].next_sibling)
    best, most_owed = as_int(NO_NODE), lift * node.next_weight / total if node.untried else -math.inf
    count, child = 0, as_int(node.first_child)
    while child != NO_NODE:
        owed = shares[count] / total - nodes[child].visits / visits
        if owed >= most_owed:
            best, most_owed = child, owed
        count, child = count + 1, as_int(nodes[child].next_sibling)
    return best


@inline_kernel
def _clear_weights(nodes: np.ndarray, first: int, end: int) -> None:
    for index in range(first, end):
        nodes[index].total_weight, nodes[index].next_weight = 0.0, 0.0


@kernel
def _visit(
    rules: np.record, constants: np.record, nodes: np.ndarray, rows: np.ndarray, tally: np.record, index: int
) -> None:
    """Go down from a node, make a leaf unless the game ends first, and add its value to the means above it."""
    child = _select(rules, constants, nodes, rows, index)
    while child != NO_NODE:
        index, child = child, _select(rules, constants, nodes, rows, child)
    parent, first = nodes[index], tally["size"]
    if parent.untried:
        index = add_leaf(rules, nodes, rows, tally, index, PLAUSIBLE)
        _clear_weights(nodes, first, tally["size"])
        if not parent.is_chance and parent.tried > 1:
            nodes[first].probability, parent.next_weight = parent.next_weight, 0.0
    add_to_means(nodes, index)


@kernel
def _leading_move(constants: np.record, nodes: np.ndarray, root_moves: tuple[np.ndarray, ...], visits: int) -> int:
    """The place of the move with the highest noise + logit + σ(q), of those with that many visits in this search."""
    scores, children, new_visits = root_moves
    untried, highest, slope = 0.0, 0.0, 0.0
    if nodes[ROOT].first_child != NO_NODE:
        untried, highest, slope, _ = _complete(constants, nodes, as_int(ROOT))
    best, top_score = 0, -math.inf
    for place in range(nodes[ROOT].tried + nodes[ROOT].untried):
        if new_visits[place] == visits:
            q = untried if children[place] == NO_NODE else nodes[children[place]].value
            score = scores[place] + slope * (q - highest)
            if score > top_score:
                best, top_score = place, score
    return best


@kernel
def grow(
    every_rules: np.ndarray, nodes: np.ndarray, rows: np.ndarray, tallies: np.ndarray, settings: np.ndarray, seed: Bits
) -> int:
    """Give a planted or a kept tree as many visits as its budget. Returns the move. `settings` has one `CONSTANTS`."""
    rules, tally, constants, state = every_rules[0], tallies[0], settings[0], state_at(rows, ROOT)
    moves, scores, count = stack_record(MOVES), stack_array(MAX_MOVES, np.float64), as_int(state.count)
    children, new_visits = stack_array(MAX_MOVES, np.int64), stack_array(MAX_MOVES, np.int64)
    _list_logits(rules, constants, state, moves)
    for place in range(count):
        gumbel = -math.log(-math.log(max(fraction(mix(seed, place)), 1e-300)))
        scores[place], children[place], new_visits[place] = moves.scores[place] + constants.noise * gumbel, NO_NODE, 0
    child = as_int(nodes[ROOT].first_child)
    while child != NO_NODE:
        children[place_of(moves, count, nodes[child].move)], child = child, as_int(nodes[child].next_sibling)
    if nodes[ROOT].first_child == NO_NODE:
        nodes[ROOT].static = value_of(rules, state)

    considered = min(as_int(constants.considered + 0.5), count)
    phases, done, rounds = max(math.ceil(math.log2(considered)), 1), 0, 0
    while done < tally.budget:
        for _ in range(max(tally.budget // (phases * considered), 1)):
            turns = min(considered, tally.budget - done)
            for turn in range(turns):
                if (done + turn + 1) % _SIGNAL_INTERVAL == 0:
                    check_signals()
                place = _leading_move(constants, nodes, (scores, children, new_visits), rounds)
                new_visits[place] += 1
                if children[place] == NO_NODE:
                    weight = math.exp(np.float64(moves.scores[place]))
                    children[place] = add_move(rules, nodes, rows, tally, ROOT, moves.codes[place], weight)
                    _clear_weights(nodes, children[place], tally["size"])
                    add_to_means(nodes, children[place])
                else:
                    _visit(rules, constants, nodes, rows, tally, children[place])
            done, rounds = done + turns, rounds + (turns > 0)
        considered = max(considered // 2, min(considered, 2))
    for index in range(tally["size"]):
        nodes[index]["size"] = tally["size"] if index == ROOT else nodes[index].visits
    return as_int(moves.codes[_leading_move(constants, nodes, (scores, children, new_visits), rounds)])


@kernel
def keep_subtree(nodes: np.ndarray, rows: np.ndarray, tallies: np.ndarray, new_root: int, room: int) -> bool:
    """Make a node the root, with a fresh budget. Returns False, and does nothing, if it has over `room` nodes."""
    tally, kept = tallies[0], 0
    for index in range(tally["size"]):
        inside = index == new_root or (index > new_root and nodes[nodes[index].parent].new_place != NO_NODE)
        nodes[index].new_place, kept = kept if inside else NO_NODE, kept + inside
    if kept > room:
        return False
    for index in range(new_root, tally["size"]):
        node = nodes[index]
        if node.new_place != NO_NODE:
            node.parent = nodes[node.parent].new_place
            node.first_child = NO_NODE if node.first_child == NO_NODE else nodes[node.first_child].new_place
            node.next_sibling = NO_NODE if node.next_sibling == NO_NODE else nodes[node.next_sibling].new_place
    for index in range(new_root, tally["size"]):
        place = nodes[index].new_place
        if place != NO_NODE:
            nodes[place] = nodes[index]
            for word in range(rows.shape[1]):  # swapped, as each row of a Python game owns its state's handle
                rows[place, word], rows[index, word] = rows[index, word], rows[place, word]
    root = nodes[ROOT]
    root.static, root.value, root.sign = root.sign * root.static, root.sign * root.value, 1
    tally["size"], tally.made = kept, 0
    return True
