"""The slots of an observation and its numbers, which all lie between -1 and 1. Values are in tree units."""

import math
from typing import Any

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import write_values
from dtsearch_env.search.backup import unseen_value
from dtsearch_env.search.doubt import perfect_information
from dtsearch_env.search.influence import log_influence, rank_by_influence
from dtsearch_env.search.tree import NO_NODE, ROOT, rival_of, value_to_parent
from dtsearch_env.search.voc import EXACT, LOG_RANGE, assess, benefit_of, log_scale, rank_by_benefit

GLOBAL_FEATURES = ("cost", "cap_used", "nodes", "empties", "root_moves", "best_value", "lead")
ANALYTIC_FEATURES = ("benefit", "surplus", "batch", "influence", "information")
SLOT_FEATURES = (
    "present",
    *ANALYTIC_FEATURES,
    "depth",
    "side",
    "under_best",
    "root_gap",
    "path_gap",
    "root_share",
    "spread",
    "untried",
    "tried",
    "best_over_unseen",
)
MAX_BUDGET = 1_000_000
GAME_FEATURES = ("budget_left", "budget_a_move", "spent_on_move")
GLOBALS, COLUMNS, EXTRAS = len(GLOBAL_FEATURES), len(SLOT_FEATURES), len(GAME_FEATURES)
COUNT_RANGE = 14  # keeps the logarithm of any count of nodes under 1


@inline_kernel
def squash(value: float, half: float) -> float:
    """Odd and increasing, 0.5 at `half` and never past 1."""
    return value / (abs(value) + half)


@inline_kernel
def surplus(benefit: Any, cost: float) -> Any:
    """From two features on the log scale. As `py_func` it takes arrays too."""
    log_ratio = (benefit - cost) * LOG_RANGE
    return log_ratio / (abs(log_ratio) + 1)


@inline_kernel
def _path(nodes: np.ndarray, index: int) -> tuple[int, int, int, float]:
    """A node's top-level move, depth, side (1 if the root's mover moves), and how far its path trails best siblings."""
    depth, side, trailing = 1, 1 * nodes[index].sign, 0.0
    while nodes[index].parent != ROOT:
        if not nodes[nodes[index].parent].is_chance:
            trailing += nodes[nodes[index].parent].best - value_to_parent(nodes[index])
        index = nodes[index].parent
        depth, side = depth + 1, side * nodes[index].sign
    return index, depth, side, trailing


@kernel
def _write_slot(
    influence: np.record, nodes: np.ndarray, index: int, cost: float, observation: np.ndarray, start: int
) -> None:
    root, node = nodes[ROOT], nodes[index]
    top, depth, side, trailing = _path(nodes, index)
    benefit, batch = benefit_of(nodes, index, EXACT)
    root_gap = abs(value_to_parent(nodes[top]) - rival_of(root, top))
    room = root.ceiling + root.second if top == root.best_child else root.ceiling - root.best
    scaled = np.float64(log_scale(benefit))
    values = (
        1.0,
        scaled,
        surplus(scaled, cost),
        squash(batch, 4.0),
        np.float64(log_scale(math.exp(log_influence(influence, nodes, index)))),
        np.float64(log_scale(min(perfect_information(nodes[top], root_gap), max(room, 0.0)))),
        squash(depth, 4.0),
        0.0 if node.is_chance else float(side),
        1.0 if top == root.best_child else 0.0,
        squash(root_gap, 2.0),
        squash(trailing, 2.0),
        nodes[top].size / root.size,
        squash(node.spread, 3.0),
        squash(node.untried, 8.0),
        squash(node.tried, 4.0),
        squash(node.best - unseen_value(node), 3.0) if node.tried and not node.is_chance else -1.0,
    )
    write_values(observation, start, values)


@kernel
def _write_observation(
    influence: np.record, nodes: np.ndarray, slots: np.ndarray, cost: float, cap: int, observation: np.ndarray
) -> None:
    """Fill a zeroed observation, in the order of `GLOBAL_FEATURES` and then of `SLOT_FEATURES` for each slot."""
    root = nodes[ROOT]
    scaled_cost = np.float64(log_scale(cost))
    values = (
        scaled_cost,
        min((root.size - 1) / cap, 1.0),
        math.log(root.size) / COUNT_RANGE,
        root.stage / 64,
        squash(root.tried, 8.0),
        squash(root.best, 16.0),
        squash(root.best - root.second, 2.0),
    )
    write_values(observation, 0, values)
    for slot in range(len(slots)):
        if slots[slot] != NO_NODE:
            _write_slot(influence, nodes, slots[slot], scaled_cost, observation, GLOBALS + slot * COLUMNS)


@inline_kernel
def write_budget(root: np.record, spending: tuple[int, int, int], observation: np.ndarray) -> None:
    """Fill in `GAME_FEATURES`, given the game's budget, what is left of it, and what this move has taken."""
    budget, left, spent = spending
    own_moves = (root.stage + 1) // 2
    even_share = max(left + spent, 1) / own_moves
    values = left / budget, math.log(1 + left / own_moves) / COUNT_RANGE, spent / (spent + even_share)
    write_values(observation, len(observation) - EXTRAS, values)


@kernel
def _choose_slots(influence: np.record, nodes: np.ndarray, every_node: bool, slots: np.ndarray) -> None:
    if every_node:
        assess(nodes, EXACT)
        for slot in range(len(slots)):
            slots[slot] = slot + 1 if slot + 1 < nodes[ROOT].size and nodes[slot + 1].remaining else NO_NODE
    else:
        by_voc = rank_by_benefit(nodes, EXACT, 0.0, slots[: (len(slots) + 1) // 2])
        rank_by_influence(influence, nodes, slots, by_voc)


@kernel
def observe(
    influence: np.record,
    nodes: np.ndarray,
    settings: tuple[float, int, bool],
    slots: np.ndarray,
    observation: np.ndarray,
) -> None:
    """Choose the slots and write the observation, given the cost in tree units, the node cap, and `slots="all"`."""
    cost, cap, every_node = settings
    _choose_slots(influence, nodes, every_node, slots)
    observation[:] = 0.0
    _write_observation(influence, nodes, slots, cost, cap, observation)
