"""Where a game's measurements are kept."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from dtsearch_core.errors import StorageError
from dtsearch_core.jit.cache import source_digest
from dtsearch_core.storage import cache_folder

Kept = TypeVar("Kept")


def cache_file(fingerprint: str, name: str, maker: str) -> Path | None:
    """`maker` is the module's file that measures it, so that a change in our code leaves old entries behind too."""
    folder = cache_folder()
    return folder and folder / "games" / fingerprint / f"{name}-{source_digest(Path(maker))[:12]}.npz"


def load_cached(file: Path | None, load: Callable[[Path], Kept]) -> Kept | None:
    """None if the entry is missing or damaged."""
    with contextlib.suppress(OSError, StorageError):
        return load(file) if file else None
    return None


def save_cached(file: Path | None, save: Callable[[Path], None]) -> None:
    with contextlib.suppress(OSError):
        if file:
            file.parent.mkdir(parents=True, exist_ok=True)
            save(file)
