"""One chunk of work: how it is run, what comes back, and how large the next should be."""

import json
import math
import pickle
import time
import traceback
from collections.abc import Callable, Generator, Iterable, Sequence
from importlib import metadata
from typing import Any, NamedTuple

from dtsearch_core.errors import InputError

Work = Callable[[Any], Iterable[Any]]
VERSION = metadata.version("dtsearch")
_SHORTEST_SECONDS, _LONGEST_SECONDS = 0.5, 10.0
_WORK_PER_SETUP = 10
_GROWTH = 4
_LARGEST = 4096


class Outcome(NamedTuple):
    records: list[str]  # as JSON
    seconds: list[float]  # from the chunk's start to each record
    error: bytes | None  # the pickled exception that came after those records


def encode(value: Any) -> str:
    """Compact JSON. NumPy's numbers and arrays become plain ones."""
    return json.dumps(value, separators=(",", ":"), default=_plain)


def _plain(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise TypeError(f"records and settings must be JSON values, got {type(value).__name__}")
    return value.tolist()


def records_of(work: Work, items: Sequence[Any]) -> Generator[str, None, None]:
    count = 0
    for count, record in enumerate(work(items), start=1):
        if count > len(items):
            break
        yield encode(record)
    if count != len(items):
        raise RuntimeError(f"expected one record for each of {len(items)} items, got {count} from {work!r}")


def run_chunk(work: bytes, items: bytes, version: str) -> Outcome:
    """Runs in a worker, on what `pack` gave. An error comes back beside the records that were finished before it."""
    records, seconds, start = [], [], time.perf_counter()
    try:
        if version != VERSION:
            raise InputError(f"a worker has dtsearch {VERSION}, but this run needs {version}")
        for record in records_of(pickle.loads(work), pickle.loads(items)):
            records.append(record)
            seconds.append(time.perf_counter() - start)
    except Exception as error:
        return Outcome(records, seconds, _pickle_error(error))
    return Outcome(records, seconds, None)


def _pickle_error(error: Exception) -> bytes:
    trace = "In the worker:\n" + "".join(traceback.format_exception(error))
    error.add_note(trace)
    try:
        pickle.loads(payload := pickle.dumps(error))
    except Exception:
        return pickle.dumps(RuntimeError(trace))
    return payload


def next_size(seconds: Sequence[float]) -> int:
    """How many items to send at once, from the last chunk's times.

    Enough that sending them and setting up cost little, and few enough that an interruption wastes little.
    """
    if len(seconds) < 2:
        return 2
    per_item = max((seconds[-1] - seconds[0]) / (len(seconds) - 1), 1e-6)
    target = min(max(_WORK_PER_SETUP * (seconds[0] - per_item), _SHORTEST_SECONDS), _LONGEST_SECONDS)
    return max(2, min(math.ceil(target / per_item), _GROWTH * len(seconds), _LARGEST))
