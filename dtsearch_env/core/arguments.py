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


def as_array(values: Any) -> np.ndarray:
    """Also of a tensor that NumPy cannot read, as on a GPU. What is ragged gives an array of objects."""
    try:
        return np.asarray(values)
    except ValueError:
        return np.fromiter(values, object)
    except (TypeError, RuntimeError):
        return as_array(values.tolist() if hasattr(values, "tolist") else list(map(as_array, values)))


def check_action(action: Any, count: int) -> int:
    """A whole number, or any array, tensor or list that holds just one."""
    try:
        number = operator.index(action)
    except TypeError:
        array = as_array(action)
        number = array.item() if array.size == 1 and array.dtype.kind in "iu" else -1
    if not 0 <= number < count:
        raise InputError(f"an action must be a whole number from 0 to {count - 1}, got {action!r}")
    return number


def check_actions(actions: Any, size: int) -> np.ndarray:
    """Whole numbers of shape (size,), from that shape or a column. Their range is checked with the masks."""
    array = as_array(actions)
    if array.dtype.kind not in "iu" or array.size != size or (array.shape or (1,))[0] != size:
        raise InputError(f"actions must be {size:,} whole numbers, got {array.dtype} of shape {array.shape}")
    return array if array.ndim == 1 else array.reshape(size)


def check_step_limit(limit: Any) -> int | None:
    """As for `gymnasium.make`, None and -1 are no limit."""
    if limit is None or (isinstance(limit, int) and limit == -1):
        return None
    return check_integer("max_episode_steps", limit, 1, 2**62)


def check_seed(seed: Any) -> int:
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"a seed must be a whole number from 0 up, got {seed!r}")
    return int(seed)


def check_reset_options(options: Any, known: Collection[str]) -> dict[str, Any]:
    if options is None:
        return {}
    if not isinstance(options, dict):
        raise InputError(f"reset's options must be a dict, got {type(options).__name__}")
    # Minari's collector hands its own option on, and `NumpyToTorch` makes an array of a number.
    return {
        check_choice("an option of reset", name, known): value.item() if _is_scalar_array(value) else value
        for name, value in options.items()
        if name != "minari_autoseed"
    }


def _is_scalar_array(value: Any) -> bool:
    return isinstance(value, np.ndarray) and not value.ndim
