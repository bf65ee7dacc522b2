"""Checks of arguments that the environments and the agents share."""

import operator
import os
import warnings
import weakref
from collections.abc import Collection
from typing import Any

import numpy as np

from dtsearch_core.errors import InputError, check_choice, check_integer, check_number
from dtsearch_env.calibration.fit import calibrate
from dtsearch_env.calibration.statistics import Calibration
from dtsearch_env.meta.features import MAX_COST
from othello.evaluator import Evaluator
from othello.fingerprint import describe

RENDER_MODES = ["ansi", "rgb_array"]
DEFAULT_COST = 0.01
DEFAULT_NODE_CAP, LEAST_NODE_CAP, GREATEST_NODE_CAP = 4096, 64, 1_000_000
_measured: "weakref.WeakKeyDictionary[Evaluator, Calibration]" = weakref.WeakKeyDictionary()


def check_cost(name: str, cost: Any) -> float:
    return check_number(name, cost, 0.0, MAX_COST)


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


def calibration_for(evaluator: Evaluator, source: Any) -> Calibration:
    """What a `calibration=` argument names. With None, an evaluator other than the shipped one is measured now."""
    if source is None:
        if evaluator.matches(Calibration.shipped().evaluator_fingerprint):
            return Calibration.shipped()
        if evaluator not in _measured:
            _measured[evaluator] = calibrate(evaluator)
        return _measured[evaluator]
    calibration = Calibration.load(source) if isinstance(source, str | os.PathLike) else source
    if not isinstance(calibration, Calibration):
        raise InputError(f"calibration must be a Calibration or its file, got {type(source).__name__}")
    if calibration.evaluator_fingerprint is None and evaluator.function is not None:
        warnings.warn("this calibration does not say which function it is of; calibrate again to check", stacklevel=2)
    elif not evaluator.matches(calibration.evaluator_fingerprint):
        expected, found = map(describe, (evaluator.fingerprint, calibration.evaluator_fingerprint))
        raise InputError(f"expected a calibration of the evaluator ({expected}), found one of another ({found})")
    return calibration
