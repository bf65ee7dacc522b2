"""Sharing a batch's rows among threads. Kernels release the GIL, and each row is its own episode."""

import functools
import itertools
import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from dtsearch_core.errors import check_integer

MAX_THREADS = 1024
# In microseconds. A shorter piece is not worth waking a thread for, and a longer one would keep Ctrl-C waiting.
_SHORTEST_PIECE, _LONGEST_PIECE = 200, 20_000
_PIECES_A_THREAD = 4

Work = Callable[[int, int], None]


def check_threads(threads: Any) -> int:
    if threads is not None:
        return check_integer("threads", threads, 1, MAX_THREADS)
    from joblib import cpu_count  # it heeds affinity and container quotas, but is slow to load

    return cpu_count()


@functools.cache
def _pool(workers: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(workers, "dtsearch")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # a forked child has none of its parent's threads


def share_rows(work: Work, size: int, microseconds: float, threads: int) -> None:
    """Call `work(low, high)` on pieces that cover `range(size)`, given a guess at how long all of it takes."""
    count = min(microseconds / _SHORTEST_PIECE, _PIECES_A_THREAD * threads if threads > 1 else 1)
    count = min(int(max(count, microseconds / _LONGEST_PIECE)), size)
    if count <= 1:
        return work(0, size)
    pieces = deque(itertools.pairwise(size * piece // count for piece in range(count + 1)))
    helpers = []
    try:
        # From opposite ends, so that a row tends to stay in one core's cache.
        for _ in range(min(threads, count) - 1):
            helpers.append(_pool(threads - 1).submit(_drain, work, pieces.pop))
        _drain(work, pieces.popleft)
    finally:
        pieces.clear()
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()


def _drain(work: Work, take: Callable[[], tuple[int, int]]) -> None:
    while True:
        try:
            low, high = take()
        except IndexError:
            return
        work(low, high)
