"""Checks of arguments that the environments and the agents share."""

import operator
from collections.abc import Collection
from typing import Any

import numpy as np

from dtsearch_core.errors import InputError, check_choice, check_integer, check_number
from dtsearch_env.search.voc import MAX_COST

RENDER_MODES = ["ansi", "rgb_array"]
DEFAULT_COST = 0.01
DEFAULT_NODE_CAP, LEAST_NODE_CAP, GREATEST_NODE_CAP = 4096, 64, 1_000_000


def check_cost(name: str, cost: Any, unit: float = 1.0) -> float:
    """`unit` is the game's: one whose values are larger than Othello's may have larger costs."""
    return check_number(name, cost, 0.0, MAX_COST * max(unit, 1.0))


def check_cost_range(cost: Any, unit: float = 1.0) -> tuple[float, float]:
    if not isinstance(cost, tuple | list):
        return (check_cost("node_cost", cost, unit),) * 2
    ends = [check_cost("node_cost", end, unit) for end in cost]
    if len(ends) != 2 or not 0 < ends[0] <= ends[1]:
        raise InputError(f"a range of node_cost must be (low, high) with 0 < low <= high, got {cost!r}")
    return ends[0], ends[1]


def check_node_cap(cap: Any) -> int:
    return check_integer("max_nodes", cap, LEAST_NODE_CAP, GREATEST_NODE_CAP)


def check_render_mode(mode: Any) -> str | None:
    return None if mode is None else check_choice("render_mode", mode, RENDER_MODES)


def check_action(action: Any, count: int) -> int:
    try:
        number = operator.index(action)
    except TypeError:
        number = -1
    if not 0 <= number < count:
        raise InputError(f"an action must be a whole number from 0 to {count - 1}, got {action!r}")
    return number


def check_seed(seed: Any) -> int:
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"a seed must be a whole number from 0 up, got {seed!r}")
    return int(seed)


def check_reset_options(options: Any, known: Collection[str]) -> dict[str, Any]:
    if options is None:
        return {}
    if not isinstance(options, dict):
        raise InputError(f"reset's options must be a dict, got {type(options).__name__}")
    for name in options:
        check_choice("an option of reset", name, known)
    return options
