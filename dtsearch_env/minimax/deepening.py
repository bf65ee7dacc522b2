"""Alpha-beta with iterative deepening, on a tree that it keeps: no successor is made or counted twice.

The best move of the last iteration is tried first, then the others that were made, then new ones by plausibility.
"""

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int
from dtsearch_env.growth.move_order import PLAUSIBLE
from dtsearch_env.growth.rules import state_at
from dtsearch_env.minimax.star1 import (
    LEAST_LIKELY_RUN,
    child_window,
    outcome_window,
    player_bounds,
    run_after,
    value_bounds,
)
from dtsearch_env.minimax.tree import add_child, has_room
from dtsearch_env.search.tree import NO_NODE, ROOT

MAX_DEPTH = 1_000
STOP_REASONS = ("depth", "solved", "budget")
_DEPTH, _SOLVED, _BUDGET = range(len(STOP_REASONS))
_OPEN = (-np.inf, np.inf)

# The rules, the nodes, their rows, the tally, and the game's range for player 0.
Tools = tuple[np.record, np.ndarray, np.ndarray, np.record, tuple[float, float]]


@inline_kernel
def _sort_children(nodes: np.ndarray, index: int) -> None:
    """By falling value, or probability. Of equals, the one that came first stays first."""
    head, child, is_chance = as_int(NO_NODE), as_int(nodes[index].first_child), nodes[index].is_chance
    while child != NO_NODE:
        following, before, after = as_int(nodes[child].next_sibling), as_int(NO_NODE), head
        while after != NO_NODE and (
            nodes[after].probability >= nodes[child].probability
            if is_chance
            else nodes[after].value >= nodes[child].value
        ):
            before, after = after, as_int(nodes[after].next_sibling)
        nodes[child].next_sibling = after
        if before == NO_NODE:
            head = child
        else:
            nodes[before].next_sibling = child
        child = following
    nodes[index].first_child = head


@kernel
def _search(tools: Tools, index: int, depth: int, window: tuple[float, float], run: float) -> tuple[float, bool]:
    """A node's value for its own player, or a bound outside the window, and whether that rests on results alone.

    The value is NaN if the budget ran out.
    """
    rules, nodes, rows, tally, value_range = tools
    node, bounds = nodes[index], player_bounds(value_range, state_at(rows, index).player)
    if depth == 0 or node.solved or (node.is_chance and run < LEAST_LIKELY_RUN):
        return min(max(node.sign * node.static, bounds[0]), bounds[1]), node.solved
    _sort_children(nodes, index)
    upcoming, count = as_int(node.first_child), node.tried + node.untried
    best, total, unseen, is_proven = -np.inf, 0.0, 1.0, True
    for turn in range(count):
        if upcoming != NO_NODE:
            child, upcoming = upcoming, as_int(nodes[upcoming].next_sibling)
        elif has_room(nodes, tally):
            child = add_child(rules, nodes, rows, tally, index, PLAUSIBLE)
        else:
            return np.nan, False
        sign, probability = nodes[child].sign, np.float64(nodes[child].probability)
        unseen = unseen - probability if turn < count - 1 else 0.0
        own = max(window[0], best), window[1]
        if node.is_chance:
            own = outcome_window(window, probability, value_bounds(total, unseen, bounds))
        below, longer = (depth, run_after(run, probability)) if node.is_chance else (depth - 1, 1.0)
        value, child_is_proven = _search(tools, child, below, child_window(sign, own), longer)
        if np.isnan(value):
            return value, False
        value *= sign
        nodes[child].value, best, total = value, max(best, value), total + probability * value
        is_proven &= child_is_proven
        if node.is_chance and not own[0] < value < own[1]:
            least, greatest = value_bounds(total, unseen, bounds)
            return (min(greatest, window[0]) if value <= own[0] else max(least, window[1])), is_proven
        if not node.is_chance and (best >= window[1] or (best >= bounds[1] and child_is_proven)):
            return best, child_is_proven
    return total if node.is_chance else best, is_proven


@kernel
def _make_root_moves(tools: Tools) -> None:
    rules, nodes, rows, tally, _ = tools
    while nodes[ROOT].untried and has_room(nodes, tally):
        add_child(rules, nodes, rows, tally, as_int(ROOT), PLAUSIBLE)


@kernel
def best_move(
    rules: np.ndarray, nodes: np.ndarray, rows: np.ndarray, tallies: np.ndarray, bounds: tuple[float, float], depth: int
) -> tuple[int, float, int]:
    """The best move's code, its value, and an index into `STOP_REASONS`.

    An unfinished iteration counts: a move that it has shown to be better than the last one's is played.
    """
    tools = rules[0], nodes, rows, tallies[0], bounds
    _make_root_moves(tools)
    _sort_children(nodes, ROOT)
    leader = as_int(nodes[ROOT].first_child)
    best = nodes[leader].value
    for step in range(1, depth):
        child = first = leader
        upcoming, all_proven = as_int(nodes[ROOT].first_child), nodes[ROOT].untried == 0
        while child != NO_NODE:
            sign, window = nodes[child].sign, _OPEN if child == first else (best, np.inf)
            value, is_proven = _search(tools, child, step, child_window(sign, window), 1.0)
            if np.isnan(value):
                return as_int(nodes[leader].move), best, _BUDGET
            nodes[child].value, all_proven = sign * value, all_proven and is_proven
            if child == first or sign * value > best:
                leader, best = child, sign * value
                if is_proven and best >= player_bounds(bounds, state_at(rows, ROOT).player)[1]:
                    return as_int(nodes[leader].move), best, _SOLVED
            child = as_int(nodes[upcoming].next_sibling) if upcoming == first else upcoming  # the leader went first
            upcoming = child if child == NO_NODE else as_int(nodes[child].next_sibling)
        if all_proven:
            return as_int(nodes[leader].move), best, _SOLVED
        _sort_children(nodes, ROOT)
    return as_int(nodes[leader].move), best, _DEPTH


@kernel
def deepen_moves(
    rules: np.ndarray,
    nodes: np.ndarray,
    rows: np.ndarray,
    tallies: np.ndarray,
    bounds: tuple[float, float],
    children: np.ndarray,
    depth: int,
) -> tuple[bool, bool]:
    """Set some root children's exact values `depth` plies below them. Returns whether it finished, and proved them."""
    tools, all_proven = (rules[0], nodes, rows, tallies[0], bounds), True
    _make_root_moves(tools)
    for child in children:
        value, is_proven = _search(tools, child, depth, _OPEN, 1.0)
        if np.isnan(value):
            return False, False
        nodes[child].value, all_proven = nodes[child].sign * value, all_proven and is_proven
    return True, all_proven
