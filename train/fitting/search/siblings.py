"""Pairs of sibling subtrees from self-play, each labelled with its value after much more search.

A decision compares siblings, and most of the evaluator's error is common to them. So it is their difference that the
network learns to predict.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, stack_array
from dtsearch_core.seeds import Bits, below, fraction, mix
from dtsearch_env.growth.expansion import expand_below
from dtsearch_env.growth.rules import copy_row, state_at
from dtsearch_env.search.reuse import keep_subtree
from dtsearch_env.search.tree import NO_NODE, NODE, ROOT, value_to_parent
from othello.bitboard import SQUARES
from train.fitting.search.games import NOW, make_move, open_game
from train.fitting.search.selfplay import TREE_SIZE, TreeWorkers, Workspace, take_turn

# A label's search has this many nodes, and this many more for each node of the larger sibling.
_LABEL_NODES, _LABEL_GROWTH = 250, 5
_NODES_A_DRAW, _MOST_DRAWS = 60, 6
_RIVAL_NOISE = 0.7
_BAR_SHIFTS = (0.0, 0.0, 0.0, -3.0)  # by game, in turn, so that large subtrees are seen too
_MOST_SUBTREES, _MOST_NODES = 1_024, 100_000  # of one game
_MOST_GAMES_A_BATCH, _PAIRS_A_GAME, _MICROSECONDS_A_GAME = 64, 100, 100_000


class Siblings(NamedTuple):
    """Subtrees 2k and 2k + 1 are a pair. Each is a tree of its own, in `nodes[starts[n] : starts[n + 1]]`."""

    nodes: np.ndarray
    starts: np.ndarray
    labels: np.ndarray


def sample_siblings(
    workers: TreeWorkers, constants: np.ndarray, pairs: int, seed: Bits, done: Callable[[int], None]
) -> Siblings:
    """At least that many pairs, from whole games."""
    games: list[Siblings] = []
    missing = pairs
    while missing > 0:
        count = min(missing // _PAIRS_A_GAME + 1, _MOST_GAMES_A_BATCH)
        games += (batch := _sample_games(workers, constants, seed, range(len(games), len(games) + count)))
        found = sum(len(game.labels) for game in batch) // 2
        done(min(found, missing))
        missing -= found
    starts = np.cumsum(np.concatenate([[0], *(np.diff(game.starts) for game in games)]))
    joined = Siblings(np.zeros(starts[-1], NODE), starts, np.concatenate([game.labels for game in games]))
    end = joined.nodes.nbytes
    while games:  # each is freed as it is copied, as there are gigabytes of them
        part = games.pop().nodes.view(np.uint8)
        joined.nodes.view(np.uint8)[end - len(part) : end], end = part, end - len(part)
    return joined


def _sample_games(workers: TreeWorkers, constants: np.ndarray, seed: Bits, games: range) -> list[Siblings]:
    found, searches = {}, [workers.search_to_win(constants, shift) for shift in _BAR_SHIFTS]
    records = [search.record[0] for search in searches]

    def one_game(workspace: Workspace, number: int) -> None:
        game, starts, labels = games[number], np.zeros(_MOST_SUBTREES + 1, np.int64), np.zeros(_MOST_SUBTREES)
        nodes, search = np.zeros(_MOST_NODES, NODE), records[game % len(records)]
        count = _sample_game(workspace, search, Bits(mix(seed, game)), Siblings(nodes, starts, labels))
        nodes.resize(starts[count], refcheck=False)
        found[game] = Siblings(nodes, starts[: count + 1], labels[:count])

    workers.share(one_game, len(games), _MICROSECONDS_A_GAME)
    return [found[game] for game in games]


@inline_kernel
def _draw_node(nodes: np.ndarray, key: Bits) -> int:
    """An ancestor of a random node, as often as the search backs it up; the root if that node has no other."""
    path, length = stack_array(SQUARES, np.int64), 0
    index = as_int(nodes[1 + below(key, nodes[ROOT].size - 1)].parent)
    while index != ROOT:
        path[length], length = index, length + 1
        index = as_int(nodes[index].parent)
    return path[below(mix(key, 0), length)] if length else as_int(ROOT)


@inline_kernel
def _draw_rival(nodes: np.ndarray, index: int, key: Bits) -> int:
    """The best sibling, or for the best child a sibling that is likelier the better it is; NO_NODE if there is none."""
    parent = nodes[nodes[index].parent]
    if index != parent.best_child:
        return as_int(parent.best_child)
    rival, highest, child = as_int(NO_NODE), -np.inf, as_int(parent.first_child)
    while child != NO_NODE:
        gumbel = -math.log(-math.log(fraction(mix(key, child))))
        score = value_to_parent(nodes[child]) + _RIVAL_NOISE * nodes[child].spread * gumbel
        if child != index and score > highest:
            rival, highest = child, score
        child = as_int(nodes[child].next_sibling)
    return rival


@inline_kernel
def _copy_tree(workspace: Workspace) -> tuple[np.ndarray, np.ndarray]:
    """The first tree into the second."""
    for place in range(workspace.nodes[0, ROOT].size):
        workspace.nodes[1, place] = workspace.nodes[0, place]
        copy_row(workspace.rows[0, place], workspace.rows[1, place])
    return workspace.nodes[1], workspace.rows[1]


@kernel
def _add_subtree(workspace: Workspace, kind: np.record, index: int, budget: int, room: Siblings, count: int) -> None:
    """Copy a subtree of the first tree, and label it by searching on, for a rise and for a fall in turn."""
    nodes, rows = _copy_tree(workspace)
    keep_subtree(nodes, rows, index)
    for place in range(nodes[ROOT].size):
        room.nodes[room.starts[count] + place] = nodes[place]
    room.starts[count + 1] = room.starts[count] + nodes[ROOT].size
    nodes, rows = _copy_tree(workspace)
    top = nodes[index]
    while top.size < budget and nodes[top.top_node[top.size & 1]].remaining:
        expand_below(kind, nodes, rows, as_int(top.top_node[top.size & 1]), Bits(0), index)
    room.labels[count] = top.value


@kernel
def _add_pair(workspace: Workspace, kind: np.record, key: Bits, room: Siblings, count: int) -> bool:
    """Draw from the first tree. Returns whether a pair came of it. Pairs that are dear to label are mostly dropped."""
    nodes = workspace.nodes[0]
    first = _draw_node(nodes, mix(key, 0))
    second = as_int(NO_NODE) if first == ROOT else _draw_rival(nodes, first, mix(key, 1))
    if second == NO_NODE or nodes[first].sign != nodes[second].sign or nodes[first].solved or nodes[second].solved:
        return False
    budget = _LABEL_NODES + _LABEL_GROWTH * max(nodes[first].size, nodes[second].size)
    is_full = count == _MOST_SUBTREES or room.starts[count] + nodes[first].size + nodes[second].size > _MOST_NODES
    if is_full or budget > TREE_SIZE or fraction(mix(key, 2)) > math.sqrt(_LABEL_NODES / budget):
        return False
    _add_subtree(workspace, kind, first, budget, room, count)
    _add_subtree(workspace, kind, second, budget, room, count + 1)
    return True


@kernel
def _sample_game(workspace: Workspace, search: np.record, key: Bits, room: Siblings) -> int:
    """Returns the number of subtrees."""
    rules, state, nodes, count = search.kind.rules, state_at(workspace.game, NOW), workspace.nodes[0], 0
    open_game(rules, workspace.game, key)
    nodes[ROOT].size = 0
    while state.count:
        move, key = take_turn((search, nodes, workspace.rows[0]), workspace.game, False, Bits(0))[0], mix(key, SQUARES)
        for draw in range(
            min(as_int(nodes[ROOT].size / _NODES_A_DRAW + fraction(key)), _MOST_DRAWS) * (state.count > 1)
        ):
            count += 2 * _add_pair(workspace, search.kind, mix(key, draw), room, count)
        make_move(rules, workspace.game, move)
    return count
