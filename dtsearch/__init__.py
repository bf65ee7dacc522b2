"""What users call. Each function is imported when it is first used, so that `dtsearch --help` stays quick."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dtsearch.compare.callback import BaselineCallback as BaselineCallback
    from dtsearch.compare.evaluating import evaluate
    from dtsearch.compare.matching import match
    from dtsearch.explain.searching import search
    from dtsearch.suite.running import benchmark

__all__ = ["benchmark", "evaluate", "match", "search"]  # without the callback, which needs Stable-Baselines3
_HOMES = {
    "BaselineCallback": "compare.callback",
    "benchmark": "suite.running",
    "evaluate": "compare.evaluating",
    "match": "compare.matching",
    "search": "explain.searching",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dtsearch' has no attribute {name!r}")
    return getattr(importlib.import_module(f"dtsearch.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*globals(), *_HOMES])
