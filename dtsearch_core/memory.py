"""How much memory is free, so that a long job can refuse to start in place of being killed halfway."""

import contextlib
import math
import re
from pathlib import Path

from dtsearch_core.errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def free_bytes() -> float:
    """What Linux can give without swapping, within a container's limit. Infinite where that is not known."""
    known = [math.inf]
    with contextlib.suppress(OSError):
        known += [1024 * int(kb) for kb in re.findall(r"MemAvailable:\s*(\d+)", Path("/proc/meminfo").read_text())]
    for file in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            known.append(int(Path(file).read_text()))
    return min(known)


def check_memory(job: str, needed: float, advice: str) -> None:
    if needed > (free := free_bytes()):
        raise InputError(
            f"{job} needs up to {needed / 1e9:.1f} GB, and {free / 1e9:.1f} GB of memory is free; {advice}"
        )
