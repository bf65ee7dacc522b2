"""A backup for games in which a roll follows every move. It compares the root's moves on the same rolls.

Luck is far larger than the differences between moves. A chance node's *correction* has none: it is the mean over all
rolls of the best reply's leaf value, less the node's own. A root move is worth its leaf value plus the mean correction
of each ply below it, and those means are sampled. Each step of the sampling is a *probe*. Every move takes the same
probes in the same order, and its *level* is how many it has had. So two moves are compared on the same rolls,
and the errors that they share cancel.
"""

import math

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, stack_array
from dtsearch_env.backups.paper import propagate, revalue
from dtsearch_env.search.doubt import DOUBT, shrink_doubt
from dtsearch_env.search.parts import UPDATE, Part
from dtsearch_env.search.tree import GAP_UNITS, NO_NODE, ROOT, value_to_parent

CONTENDERS, MOST_OUTCOMES, PLIES = 8, 21, 3
# A probe takes the correction of one chance node, with one reply to each roll. The first two are of the move itself,
# and the second has more replies. The rest lie one or two turns down, by way of the roll that has their rank.
NARROW, WIDE = range(2)
WIDE_REPLIES, WIDE_GAP = 4, 2.0
_HEAD_START = 11  # the probes one turn down that come before the first two turns down
_LATER = sorted(
    [(rank, 1, rank) for rank in range(MOST_OUTCOMES)]
    + [(rank + _HEAD_START, 2, rank) for rank in range(MOST_OUTCOMES)]
)
TURNS_DOWN, RANKS = np.array([(0, 0), (0, 0), *(probe[1:] for probe in _LATER)]).T.copy()
PROBES = len(RANKS)
LEVELS = PROBES + 1
_STRIDE, _SHIFT = 8, 5  # from the first roll's rank to the second's, so that each roll comes second once

DOUBT_FEATURES = (
    "constant",
    "the two moves' spread",
    "the spread of their best replies",
    "how differently the rolls treat them",
    "the gap between their leaf values",
    "the gap between their corrections",
    "the gap between their mean corrections a turn down",
    "the mean gap between those, roll by roll",
)
FEATURE_COUNT = len(DOUBT_FEATURES)
_LEAST_GAP = 0.1  # in spreads, so that a gap of 0 has a logarithm

WEIGHTS = np.dtype(
    [
        ("plies", np.float64, (LEVELS, PLIES)),  # by level, the weight of each ply's mean correction
        ("doubt", np.float64, (LEVELS, FEATURE_COUNT)),
        (
            "shared",
            np.float64,
        ),  # the part of one move's later changes that a move with fewer probes is expected to share
    ],
    align=True,
)
# What is known of the root's best moves, in the order of their leaf values. Values are for the root's player.
CONTEST = np.dtype(
    [
        ("count", np.int64),
        ("level", np.int64, CONTENDERS),
        ("wanted", np.int64, CONTENDERS),  # the level that the priority has asked for
        ("value", np.float64, CONTENDERS),
        ("node", np.int64, CONTENDERS),
        ("estimate", np.float64, (CONTENDERS, LEVELS)),  # from the move's own probes alone
        (
            "log_doubt",
            np.float32,
            (CONTENDERS, CONTENDERS, LEVELS),
        ),  # of how far the other probes may move a pair's gap
        ("correction", np.float32, (CONTENDERS, PROBES)),
        ("probability", np.float32, MOST_OUTCOMES),  # of the first rolls, by rank
        ("spread", np.float32, CONTENDERS),
        ("reply_spread", np.float32, (CONTENDERS, 2)),  # these two for NARROW and WIDE
        ("luck", np.float32, (CONTENDERS, 2, MOST_OUTCOMES)),
    ],
    align=True,
)


@inline_kernel
def _outcome(nodes: np.ndarray, index: int, rank: int) -> int:
    child = as_int(nodes[index].first_child)
    for _ in range(nodes[index].tried - 1 - rank):
        child = as_int(nodes[child].next_sibling)
    return child


@inline_kernel
def _best_reply(nodes: np.ndarray, roll: int) -> int:
    """By leaf value; of equals, the oldest. A roll that ends the game stands for itself."""
    best, highest, child = roll, -np.inf, as_int(nodes[roll].first_child)
    while child != NO_NODE:
        if nodes[child].sign * nodes[child].leaf_value >= highest:
            best, highest = child, nodes[child].sign * nodes[child].leaf_value
        child = as_int(nodes[child].next_sibling)
    return best


@inline_kernel
def _sign_to_root(nodes: np.ndarray, index: int) -> int:
    sign = 1
    while index != ROOT:
        sign, index = sign * nodes[index].sign, as_int(nodes[index].parent)
    return sign


@inline_kernel
def _leaf_value(nodes: np.ndarray, index: int) -> float:
    """For the root's player."""
    return _sign_to_root(nodes, index) * np.float64(nodes[index].leaf_value)


@kernel
def _probed_node(nodes: np.ndarray, index: int, probe: int) -> int:
    """Below a root move that has had all earlier probes. NO_NODE if the game is over by then, or has no such roll."""
    rank = RANKS[probe]
    for turn in range(TURNS_DOWN[probe]):
        if not nodes[index].is_chance or (turn == 0 and rank >= nodes[index].tried):
            return as_int(NO_NODE)
        index, rank = _best_reply(nodes, _outcome(nodes, index, rank % nodes[index].tried)), _STRIDE * rank + _SHIFT
    return index if nodes[index].is_chance else as_int(NO_NODE)


@kernel
def next_to_expand(nodes: np.ndarray, index: int, probe: int) -> int:
    """The node that a root move's next probe needs another successor of, or NO_NODE if the probe is complete."""
    probed: int = _probed_node(nodes, index, probe)
    if probed == NO_NODE or nodes[probed].untried:
        return probed
    roll = as_int(nodes[probed].first_child if probe == WIDE else NO_NODE)
    while roll != NO_NODE:
        node = nodes[roll]
        if node.remaining and node.tried < WIDE_REPLIES and node.plausibility_gap <= WIDE_GAP * GAP_UNITS:
            break
        roll = as_int(node.next_sibling)
    return roll


@kernel
def _read_probe(contest: np.record, nodes: np.ndarray, move: int, probe: int) -> None:
    probed, correction, spread = _probed_node(nodes, contest.node[move], probe), 0.0, 0.0
    changes = stack_array(MOST_OUTCOMES, np.float64)
    count = 0 if probed == NO_NODE else as_int(nodes[probed].tried)
    roll = as_int(nodes[probed].first_child if count else NO_NODE)
    for rank in range(count - 1, -1, -1):
        reply, probability = _best_reply(nodes, roll), nodes[roll].probability
        change = _leaf_value(nodes, reply) - _leaf_value(nodes, probed)
        correction += probability * change
        spread += probability * nodes[reply].spread * nodes[reply].is_chance
        if probe <= WIDE and rank < MOST_OUTCOMES:
            changes[rank], contest.probability[rank] = change, probability
        roll = as_int(nodes[roll].next_sibling)
    contest.correction[move, probe] = correction
    if probe <= WIDE:
        contest.reply_spread[move, probe] = spread
        for rank in range(MOST_OUTCOMES):
            contest.luck[move, probe, rank] = changes[rank] - correction if rank < count else 0.0


@kernel
def write_mean_corrections(contest: np.record, move: int, level: int, means: np.ndarray) -> None:
    """One for each ply, from the first `level` probes. A ply that has had none gets 0."""
    means[0] = contest.correction[move, min(level - 1, WIDE)] if level else 0.0
    for turns in range(1, PLIES):
        total = mass = 0.0
        for probe in range(WIDE + 1, level):
            weight = contest.probability[RANKS[probe]] * (TURNS_DOWN[probe] == turns)
            total, mass = total + weight * contest.correction[move, probe], mass + weight
        means[turns] = total / mass if mass else 0.0


@kernel
def write_doubt_features(contest: np.record, one: int, other: int, level: int, features: np.ndarray) -> None:
    """In the order of `DOUBT_FEATURES`, as logarithms. All but the first two are in the moves' spreads."""
    spread, first = (contest.spread[one] + contest.spread[other]) / 2, min(level - 1, WIDE)
    features[:] = 0.0
    features[4] = contest.estimate[one, 0] - contest.estimate[other, 0]
    if level:
        features[2] = (contest.reply_spread[one, first] + contest.reply_spread[other, first]) / 2
        for rank in range(MOST_OUTCOMES):
            gap = contest.luck[one, first, rank] - contest.luck[other, first, rank]
            features[3] += contest.probability[rank] * abs(gap)
        features[5] = contest.correction[one, first] - contest.correction[other, first]
    mass = 0.0
    for probe in range(WIDE + 1, level):
        weight = contest.probability[RANKS[probe]] * (TURNS_DOWN[probe] == 1)
        gap = weight * (contest.correction[one, probe] - contest.correction[other, probe])
        features[6], features[7], mass = features[6] + gap, features[7] + abs(gap), mass + weight
    if mass:
        features[6], features[7] = features[6] / mass, features[7] / mass
    for feature in range(2, FEATURE_COUNT):
        features[feature] = math.log(abs(features[feature]) / spread + _LEAST_GAP)
    features[0], features[1] = 1.0, math.log(spread)


@kernel
def weigh_level(weights: np.record, contest: np.record, move: int) -> None:
    """Work out a move's estimate at its level, and its doubt beside each move that has reached that level."""
    level, terms = contest.level[move], stack_array(FEATURE_COUNT, np.float64)
    write_mean_corrections(contest, move, level, terms)
    estimate = contest.estimate[move, 0]
    for ply in range(PLIES):
        estimate += weights.plies[level, ply] * terms[ply]
    contest.estimate[move, level] = estimate
    for other in range(contest.count):
        if other != move and contest.level[other] >= level:
            write_doubt_features(contest, move, other, level, terms)
            log_doubt = 0.0
            for feature in range(FEATURE_COUNT):
                log_doubt += weights.doubt[level, feature] * terms[feature]
            contest.log_doubt[move, other, level] = contest.log_doubt[other, move, level] = log_doubt


@kernel
def value_moves(shared: float, contest: np.record) -> float:
    """Value each contender beside the most probed one. Returns what a move with no probes is expected to gain."""
    reference = 0
    for move in range(contest.count):
        reference = move if contest.level[move] > contest.level[reference] else reference
    newest = contest.estimate[reference, contest.level[reference]]
    for move in range(contest.count):
        level = contest.level[move]
        contest.value[move] = contest.estimate[move, level] + shared * (newest - contest.estimate[reference, level])
    return shared * (newest - contest.estimate[reference, 0])


@kernel
def _open_contest(weights: np.record, contest: np.record, nodes: np.ndarray) -> None:
    """The contenders are the root's moves with the best leaf values; of equals, the oldest."""
    contest.count, child = 0, as_int(nodes[ROOT].first_child)
    while child != NO_NODE:
        place, value = contest.count, _leaf_value(nodes, child)
        while place and value >= contest.estimate[place - 1, 0]:
            place -= 1
            if place + 1 < CONTENDERS:
                contest.node[place + 1], contest.estimate[place + 1, 0] = (
                    contest.node[place],
                    contest.estimate[place, 0],
                )
        if place < CONTENDERS:
            contest.node[place], contest.estimate[place, 0] = child, value
        contest.count, child = min(contest.count + 1, CONTENDERS), as_int(nodes[child].next_sibling)
    contest.probability[:] = 0
    for move in range(contest.count):
        contest.level[move], contest.wanted[move], contest.spread[move] = 0, 0, nodes[contest.node[move]].spread
    for move in range(contest.count):
        weigh_level(weights, contest, move)


@kernel
def _take_probes(weights: np.record, contest: np.record, nodes: np.ndarray, move: int) -> bool:
    """Raise a move's level past every probe that the tree holds. Returns whether there was one."""
    first = contest.level[move]
    while contest.level[move] < PROBES and next_to_expand(nodes, contest.node[move], contest.level[move]) == NO_NODE:
        _read_probe(contest, nodes, move, contest.level[move])
        contest.level[move] += 1
        weigh_level(weights, contest, move)
    return contest.level[move] > first


@kernel
def _value_root(weights: np.record, contest: np.record, nodes: np.ndarray) -> None:
    """A proven move keeps its value. A move that is no contender is put no higher than the last one that is."""
    gain, last = value_moves(weights.shared, contest), np.inf
    for move in range(contest.count):
        node = nodes[contest.node[move]]
        contest.value[move] = value_to_parent(node) if node.solved else contest.value[move]
        last = min(last, contest.value[move])
    child = as_int(nodes[ROOT].first_child)
    while child != NO_NODE:
        if not nodes[child].solved:
            nodes[child].value = nodes[child].sign * min(_leaf_value(nodes, child) + gain, last)
        child = as_int(nodes[child].next_sibling)
    for move in range(contest.count):
        nodes[contest.node[move]].value = nodes[contest.node[move]].sign * contest.value[move]
    revalue(nodes, ROOT)


@kernel
def _update(held: np.record, nodes: np.ndarray, index: int, last: int) -> None:
    weights, contest, top = held.weights, held.contest, index
    if index == ROOT:
        _open_contest(weights, contest, nodes)
        for move in range(contest.count):
            _take_probes(weights, contest, nodes, move)  # of a kept subtree, or of a move that ends the game
        _value_root(weights, contest, nodes)
    else:
        while nodes[top].parent != ROOT:
            top = as_int(nodes[top].parent)
        value = nodes[top].value
        propagate(held.doubt, nodes, index, top)
        if last != ROOT:
            return
        has_changed = nodes[top].solved
        nodes[top].value = nodes[top].value if has_changed else value
        for move in range(contest.count):
            if contest.node[move] == top:
                has_changed |= _take_probes(weights, contest, nodes, move)
        if has_changed:
            _value_root(weights, contest, nodes)
    shrink_doubt(held.doubt, nodes[ROOT])


HELD_FIELDS = [("weights", WEIGHTS), ("contest", CONTEST), ("doubt", DOUBT)]


class PairedBackup(Part):
    """Below the root's moves it is the paper's backup. `constants` has `HELD_FIELDS`, and serves one tree."""

    hook_type, code = UPDATE, _update
