"""What users call. Each function is imported when it is first used, so that `dtsearch --help` stays quick."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dtsearch.explain.searching import search

__all__ = ["search"]
_HOMES = {"search": "explain.searching"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dtsearch' has no attribute {name!r}")
    return getattr(importlib.import_module(f"dtsearch.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*globals(), *_HOMES])
