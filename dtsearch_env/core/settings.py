"""Reading a setting from any form of an environment: single or vector, Gymnasium's or SB3's, wrapped or not."""

import pickle
from typing import Any, NamedTuple

from gymnasium.vector.utils import CloudpickleWrapper

from dtsearch_core.errors import InputError

_SEARCH_OPTIONS = (
    "node_cost",
    "slots",
    "max_nodes",
    "game",
    "evaluator",
    "calibration",
    "ordering",
    "q",
    "backup",
    "model",
)


class CostRange(NamedTuple):
    """The `node_cost` of environments whose episodes do not all have the same one."""

    low: float
    high: float


class Parcel:
    """A setting on its way out of a worker process, which would die of a value that plain pickle cannot send."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            return _unpack, (pickle.dumps(CloudpickleWrapper(self.value)),)
        except Exception as error:
            return Parcel, (InputError(f"it cannot leave the environment's process: {error}"),)


def _unpack(payload: bytes) -> Parcel:
    return Parcel(pickle.loads(payload).fn)


def read_setting(env: Any, name: str, default: Any = None) -> Any:
    """The setting `name` of `env`, or `default` if `env` is None or one of ours that has no such setting.

    A foreign environment is refused, and so are sub-environments that disagree. `node_cost` alone may vary, as every
    observation states it: it is then a `CostRange`, unless a single environment has drawn its episode's cost.
    """
    if env is None:
        return default
    if name == "node_cost":
        return _read_cost(env, default)
    first, *others = _read_each(env, name)
    for number, other in enumerate(others, start=1):
        if not _same(first, other):
            values = "" if hasattr(first, "fingerprint") else f": {first!r} and {other!r}"
            raise InputError(f"environments 0 and {number} of this vector disagree on {name}{values}")
    return default if first is None else first


def search_options(env: Any) -> dict[str, Any]:
    """The keywords that give another environment the same search and the same built-in observation as `env`."""
    options = {name: read_setting(env, name) for name in _SEARCH_OPTIONS}
    if layout := read_setting(env, "layout"):
        options["observation"] = layout.observation
    return {name: value for name, value in options.items() if value is not None}


def problem_options(env: Any) -> dict[str, Any]:
    """`search_options`, with a user's own observation, a whole game's budget, and as `env` the id that takes them."""
    if env is None:
        return {}
    options = search_options(env) | (_read_each(env, "own_observation")[0] or {})
    if budget := read_setting(env, "budget"):
        return options | {"env": "OthelloMetaGame-v0", "budget": budget}
    return options | {"env": "GameSearch-v0" if "backup" in options else "GameMeta-v0"}


def scoring_options(env: Any) -> dict[str, Any]:
    """The keywords that say how `env` pays: its oracle, or a whole game's opponent, opening and reward."""
    return _read_each(env, "scoring")[0] or {}


def _read_cost(env: Any, default: Any) -> Any:
    ranges = _read_each(env, "cost_range")
    if None in ranges:
        return getattr(env.unwrapped, "node_cost", default)
    costs = CostRange(min(low for low, _ in ranges), max(high for _, high in ranges))
    if costs.low == costs.high:
        return costs.low
    single = env.unwrapped
    in_an_episode = hasattr(single, "row") and single.batch.seeded[single.row]
    return single.node_cost if in_an_episode else costs


def _read_each(env: Any, name: str) -> list[Any]:
    """Each sub-environment's value, or one value where they share it by construction. None stands for no value."""
    inner = getattr(env, "unwrapped", None)
    if hasattr(inner, "layout") or hasattr(inner, "parcel_of"):
        return [getattr(inner, name, None)]
    # Not `get_attr`: Gymnasium's calls whatever is callable, as an evaluator is, and a missing name kills a worker.
    call = getattr(inner, "env_method", None) or getattr(inner, "call", None)
    if hasattr(inner, "processes") and getattr(inner, "closed", False):
        raise InputError(f"the {name} of this {type(inner).__name__} cannot be read, as it is closed")
    if call is None or not all(call("has_wrapper_attr", "parcel_of")):
        found = type(env if inner is None else inner).__name__
        raise InputError(f"expected a dtsearch environment, or a vector or wrapper of such, found {found}")
    values = [parcel.value for parcel in call("parcel_of", name)]
    for value in values:
        if isinstance(value, InputError):
            raise InputError(f"the {name} cannot be read, as {value}")
    return values


def _same(first: Any, other: Any) -> bool:
    if hasattr(first, "with_evaluator"):  # a game, whose calibration tells its evaluator
        return first.name == getattr(other, "name", None)
    if first == other or not (hasattr(first, "fingerprint") and hasattr(other, "fingerprint")):
        return first == other
    return first.matches(other.fingerprint) if hasattr(first, "matches") else first.fingerprint == other.fingerprint
