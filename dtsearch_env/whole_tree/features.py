"""The numbers in a whole-tree observation, compiled. All lie between -1 and 1, and values are in tree units.

Parents come before their children, so one pass down the array gives every node what it inherits along its path.
"""

import math

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, stack_array, write_values
from dtsearch_env.meta.features import COUNT_RANGE, GLOBAL_FEATURES, surplus
from dtsearch_env.search.backup import unseen_value
from dtsearch_env.search.influence import child_direction, own_term, step_weight
from dtsearch_env.search.relevance import Verdict, judge_child
from dtsearch_env.search.tree import GAP_UNITS, RISE, ROOT, rival_of, value_to_parent
from dtsearch_env.search.voc import EXACT, LOG_RANGE, NEGLIGIBLE, log_scale, rank_by_benefit, reached_benefit

# By group. The raw and the analytic ones are of the paper's backup, and the belief is of the environment's.
GLOBALS = {"raw": GLOBAL_FEATURES, "belief": ("belief_best_value", "belief_lead", "margin")}
# These change only with a node's own subtree, so a player can keep them up to date along one path.
LOCAL = (
    *("present", "expandable", "solved", "is_chance", "turn", "probability", "stage", "parity"),
    *("size", "untried", "tried", "own_leaf_value", "own_unseen_value"),
    *("swing", "spread", "q_sd", "implausibility", "next_implausibility"),
)
COLUMNS = {
    "raw": (
        *LOCAL,
        *("own_value", "depth", "side", "is_best", "under_best", "value", "leaf_value"),
        *("lead", "root_gap", "path_gap", "best_over_unseen"),
    ),
    "analytic": ("benefit", "surplus", "batch", "influence"),
    "belief": (
        *("belief_own_value", "doubt", "belief_is_best", "belief_under_best", "belief_value"),
        *("belief_sibling_lead", "belief_root_gap", "priority", "suggested"),
    ),
}
VALUE_HALF = 16  # the own value that is observed as 0.5
_LOCAL_COLUMNS = len(LOCAL)
RAW_GLOBALS = len(GLOBALS["raw"])
_LOG_NEGLIGIBLE = math.log(NEGLIGIBLE)
_JUST_BELOW_ONE = np.float32(1 - 2**-23)

PATH = np.dtype(
    [
        ("above", np.float64),  # the sum of influence's weights down to the node, and how much its own term counts
        ("share", np.float64),
        ("trailing", np.float32),  # how far its path is behind the best siblings
        ("top", np.int32),  # the root move that it lies under
        ("depth", np.int32),
        ("side", np.int8),  # 1 if its player is the root's
        ("direction", np.int8),
        ("reached", np.bool_),  # by VOC's pruning
    ],
    align=True,
)


@inline_kernel
def _squash(value: float, half: float) -> np.float32:
    """Odd and increasing, 0.5 at `half`, and ±1 at infinity."""
    single = np.float32(min(max(value, -1e9), 1e9))
    return single / (abs(single) + np.float32(half))


@inline_kernel
def _flag(condition: bool) -> np.float32:
    return np.float32(1 if condition else 0)


@inline_kernel
def _lead(nodes: np.ndarray, index: int) -> float:
    """Over its best sibling, for its parent's player. Under chance, over the mean."""
    parent = nodes[nodes[index].parent]
    return value_to_parent(nodes[index]) - (parent.value if parent.is_chance else rival_of(parent, index))


@inline_kernel
def own_value(node: np.record) -> np.float32:
    return _squash(node.value, VALUE_HALF)


@inline_kernel
def doubt(nodes: np.ndarray, index: int) -> np.float32:
    return np.float32(1) / np.float32(1 + 2 * nodes[index].sharpness) if index != ROOT else np.float32(0)


@inline_kernel
def write_local(nodes: np.ndarray, index: int, row: np.ndarray) -> None:
    """The `LOCAL` columns. A root that was once a child shows nothing of the move that led to it."""
    node, is_child = nodes[index], index != ROOT
    values = (
        _flag(True),
        _flag(node.remaining > 0),
        _flag(node.solved),
        _flag(node.is_chance),
        np.float32(node.sign if is_child else 0),
        node.probability if is_child else np.float32(1),
        np.float32(node.stage / 64),
        _flag(node.stage & 1 == 1),
        node.log_size * np.float32(1 / COUNT_RANGE),
        _squash(node.untried, 8),
        _squash(node.tried, 4),
        _squash(node.leaf_value, VALUE_HALF),
        _squash(unseen_value(node), VALUE_HALF) if node.remaining else np.float32(-1),
        _squash(node.swing if is_child else 0.0, 3),
        _squash(node.spread if is_child else 0.0, 3),
        _squash(node.q_sd if node.remaining else 0.0, 3),
        _squash(node.implausibility if is_child else 0.0, 2),
        _squash(max(node.plausibility_gap, 0) if node.remaining else 0, 2 * GAP_UNITS),
    )
    write_values(row, 0, values)


@kernel
def write_raw(
    nodes: np.ndarray, paths: np.ndarray, settings: tuple[float, int], shared: np.ndarray, rows: np.ndarray
) -> None:
    """All but `LOCAL`, given the cost in tree units and the node cap. It also fills in `paths`, so it comes first."""
    root, (cost, cap) = nodes[ROOT], settings
    sizes = np.float64(log_scale(cost)), (root.size - 1) / cap, math.log(root.size) / COUNT_RANGE, root.stage / 64
    write_values(shared, 0, sizes)
    write_values(
        shared, len(sizes), (_squash(root.tried, 8), _squash(root.best, 16), _squash(root.best - root.second, 2))
    )
    paths[ROOT].depth, paths[ROOT].side, paths[ROOT].trailing, paths[ROOT].top = 0, 1, 0.0, root.best_child
    for index in range(root.size):
        node, path, lead, is_best = nodes[index], paths[index], 0.0, True
        if index != ROOT:
            above, lead, is_best = paths[node.parent], _lead(nodes, index), index == nodes[node.parent].best_child
            path.depth, path.side = above.depth + 1, above.side * node.sign
            path.top = index if node.parent == ROOT else above.top
            is_chosen = node.parent != ROOT and not nodes[node.parent].is_chance
            path.trailing = above.trailing + (max(-lead, 0.0) if is_chosen else 0.0)
        has_best = node.tried > 0 and not node.is_chance
        values = (
            own_value(node),
            _squash(path.depth, 4),
            np.float32(0 if node.is_chance else path.side),
            _flag(is_best),
            _flag(path.top == root.best_child),
            _squash(path.side * node.value - root.best, 4),
            _squash(path.side * node.leaf_value - root.best, 4),
            _squash(lead, 2),
            _squash(abs(_lead(nodes, as_int(path.top))), 2),
            _squash(path.trailing, 2),
            _squash(node.best - unseen_value(node), 3) if has_best else np.float32(-1),
        )
        write_values(rows[index], _LOCAL_COLUMNS, values)


@inline_kernel
def _log_influence(constants: np.record, nodes: np.ndarray, paths: np.ndarray, index: int) -> float:
    """For a node whose parent has been through this."""
    path, above = paths[index], paths[nodes[index].parent]
    path.direction = child_direction(nodes, index, above.direction)
    path.above = above.above + above.share * step_weight(constants, nodes, index, above.direction)
    path.share = above.share * constants["discount"]
    return path.above + path.share * own_term(constants, nodes[index], path.direction)


@inline_kernel
def _start_paths(paths: np.ndarray) -> None:
    paths[ROOT].above, paths[ROOT].share, paths[ROOT].direction = 0.0, 1.0, RISE


@kernel
def write_analytic(
    constants: np.record, nodes: np.ndarray, paths: np.ndarray, scaled_cost: float, rows: np.ndarray, start: int
) -> None:
    top = stack_array(1, np.int64)
    first = top[0] if rank_by_benefit(nodes, EXACT, 0.0, top) else as_int(ROOT)
    highest = log_scale(nodes[first].benefit)
    _start_paths(paths)
    for index in range(1, nodes[ROOT].size):
        parent, path = as_int(nodes[index].parent), paths[index]
        path.reached = parent == ROOT or (
            paths[parent].reached and judge_child(nodes[parent], index) == Verdict.RELEVANT.value
        )
        benefit, batch = reached_benefit(nodes, index, EXACT) if path.reached else (0.0, 0)
        scaled = log_scale(benefit) if benefit else np.float32(0)
        if index < first and scaled >= highest:  # a tie by rounding must not part MGSS2 from its player
            scaled = highest * _JUST_BELOW_ONE
        influence = (_log_influence(constants, nodes, paths, index) - _LOG_NEGLIGIBLE) * (1 / LOG_RANGE)
        above_cost = np.float32(surplus(np.float64(scaled), scaled_cost))
        write_values(rows[index], start, (scaled, above_cost, _squash(batch, 4), np.float32(min(max(influence, 0), 1))))


@kernel
def write_belief(
    constants: np.record,
    nodes: np.ndarray,
    paths: np.ndarray,
    advice: tuple[int, float, float],
    shared: np.ndarray,
    rows: np.ndarray,
    start: int,
) -> None:
    """`advice` has the node that `mgssx` would expand, its priority, and the bar."""
    root, (suggested, priority, bar) = nodes[ROOT], advice
    margin = _squash(priority - bar if priority > -np.inf else priority, 2)
    write_values(shared, RAW_GLOBALS, (_squash(root.best, 16), _squash(root.best - root.second, 2), margin))
    write_values(rows[ROOT], start, (own_value(root), doubt(nodes, ROOT)))
    _start_paths(paths)
    for index in range(1, root.size):
        node, path, influence = nodes[index], paths[index], _log_influence(constants, nodes, paths, index)
        values = (
            own_value(node),
            doubt(nodes, index),
            _flag(index == nodes[node.parent].best_child),
            _flag(path.top == root.best_child),
            _squash(path.side * node.value - root.best, 4),
            _squash(_lead(nodes, index), 2),
            _squash(abs(_lead(nodes, as_int(path.top))), 2),
            _squash(influence - bar if influence > -np.inf else influence, 2),
            _flag(index == suggested),
        )
        write_values(rows[index], start, values)
