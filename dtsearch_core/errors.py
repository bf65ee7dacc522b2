"""The errors that bad input raises, and the checks that most arguments need."""

import math
import numbers
from collections.abc import Collection
from typing import Any


class InputError(ValueError):
    """Something that the caller passed cannot be used. The command line prints these without a traceback."""


class NotationError(InputError):
    """Text that cannot be read as a move, a board or a game."""


class VariantError(NotationError):
    """A game that is rightly written, but has other rules or another board."""


class IllegalMoveError(InputError):
    """A readable move that the rules do not allow."""


class StorageError(InputError):
    """A stored file that is damaged, of another kind, or from a later release."""


def check_integer(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, got {value!r}")
    return int(value)


def check_number(name: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or math.isnan(value):
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, got {value!r}")
    if not low <= float(value) <= high:
        raise InputError(f"{name} must be from {low:g} to {high:g}, got {value!r}")
    return float(value)


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}")
    return value


def check_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be True or False, got {value!r}")
    return value
