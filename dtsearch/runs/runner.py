"""`Runner`: maps a function over items, and gives the records back in order wherever they were made."""

import collections
import contextlib
import functools
import inspect
import json
import math
import pickle
import sys
from collections.abc import Generator, Mapping, Sequence
from typing import Any, Self

from dtsearch.runs.chunks import VERSION, Work, next_size, records_of, run_chunk
from dtsearch.runs.folder import RunFolder
from dtsearch.runs.packing import pack
from dtsearch.runs.workers import ClusterWorkers, LocalWorkers, Workers
from dtsearch_core.console import progress_bar
from dtsearch_core.errors import InputError, check_integer
from dtsearch_core.storage import StrPath

MAX_JOBS = 1024
_CHUNKS_PER_WORKER = 2  # no more than the pool can queue


class Runner:
    """The workers and the `--out` folder that the parts of one run share. Use it in a `with` block.

    `jobs` is a number of processes, or -1 for one a core; with 1 the work is done in this process. `scheduler` is the
    address of a Dask scheduler. `out` is a folder to save to and go on from, and `settings` (the seed among them)
    describe the whole run: a folder with other settings is refused.

    >>> with Runner() as runner:
    ...     list(runner.map(lambda chunk: [item * item for item in chunk], range(4), "squares"))
    [0, 1, 4, 9]
    """

    def __init__(
        self,
        jobs: int = 1,
        scheduler: str | None = None,
        out: StrPath | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        jobs = _count_jobs(jobs)
        if scheduler is not None and jobs > 1:
            raise InputError("give --jobs or --scheduler, not both: a cluster has its own number of workers")
        self._workers: Workers | None = None
        self._folder: RunFolder | None = None
        self._part: Generator[Any, None, None] | None = None
        with contextlib.ExitStack() as stack:
            if scheduler is not None or jobs > 1:
                self._workers = LocalWorkers(jobs) if scheduler is None else ClusterWorkers(scheduler)
                stack.callback(self._workers.close)
            if out is not None:
                self._folder = RunFolder(out, settings or {})
                stack.callback(self._folder.close)
            self._resources = stack.pop_all()

    @property
    def is_saving(self) -> bool:
        """Whether there is a folder. Without one, a part's `settings` are not used."""
        return self._folder is not None

    @property
    def is_read_only(self) -> bool:
        """Whether the folder is another release's, so that only the parts that it holds can be asked for."""
        return self._folder is not None and self._folder.is_read_only

    def map(
        self, work: Work, items: Any, name: str, settings: Mapping[str, Any] | None = None
    ) -> Generator[Any, None, None]:
        """Yield one record for each item, in order: first those that are saved, then new ones.

        `work(chunk)` takes a slice of `items` and yields a JSON value for each. That value must depend on its item
        alone, since where the slices are cut varies. `work` is sent with each chunk, so large data belongs in
        `items`. If it raises, the records before that item are yielded and saved, and then the error is raised here.
        What it prints goes to standard error, as standard output may be holding JSON.

        `name` tells this part of the run from the others, and `settings` hold whatever its records depend on. Parts
        run one at a time: read one to its end, or close it, before asking for the next.
        """
        if self._part is not None and inspect.getgeneratorstate(self._part) != inspect.GEN_CLOSED:
            raise RuntimeError(f"{name!r} cannot start: the part before it is neither finished nor closed")
        self._part = self._map(work, items, name, settings or {})
        return self._part

    def close(self) -> None:
        """Stop the workers and unlock the folder. The end of a `with` block does this."""
        with self._resources:
            if self._part is not None:
                self._part.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _map(
        self, work: Work, items: Sequence[Any], name: str, settings: Mapping[str, Any]
    ) -> Generator[Any, None, None]:
        with contextlib.ExitStack() as stack:
            journal = self._folder and stack.enter_context(self._folder.journal(name, len(items), settings))
            advance = stack.enter_context(progress_bar(name, len(items)))
            done = 0
            for record in journal.saved() if journal else ():
                done += 1
                advance(1)
                yield record
            if done == len(items):
                return
            fresh = _spread(self._workers, work, items[done:]) if self._workers else _run_here(work, items[done:])
            for text in stack.enter_context(contextlib.closing(fresh)):
                if journal:
                    journal.append(text)
                advance(1)
                yield json.loads(text)  # so that a new record is just like a saved one


def _count_jobs(jobs: int) -> int:
    if jobs == -1:
        import joblib

        return joblib.cpu_count()
    return check_integer("jobs (or -1 for one a core)", jobs, 1, MAX_JOBS)


def _run_here(work: Work, items: Sequence[Any]) -> Generator[str, None, None]:
    """Prints are redirected only while the work runs, and not while the caller holds a record."""
    records = records_of(work, items)
    try:
        while True:
            with contextlib.redirect_stdout(sys.stderr):
                record = next(records, None)
            if record is None:
                return
            yield record
    finally:
        with contextlib.redirect_stdout(sys.stderr):
            records.close()


def _spread(workers: Workers, work: Work, items: Sequence[Any]) -> Generator[str, None, None]:
    pending: collections.deque[Any] = collections.deque()
    sent, size, packed = 0, next_size([]), pack(work)
    try:
        while pending or sent < len(items):
            window = _CHUNKS_PER_WORKER * workers.count()
            while sent < len(items) and len(pending) < window:
                # Chunks shrink towards the end, so that the workers finish together.
                end = sent + min(size, math.ceil((len(items) - sent) / window))
                pending.append(workers.submit(functools.partial(run_chunk, packed, pack(items[sent:end]), VERSION)))
                sent = end
            outcome = workers.result(pending[0])
            pending.popleft()
            yield from outcome.records
            if outcome.error is not None:
                raise pickle.loads(outcome.error)
            size = next_size(outcome.seconds)
    finally:
        if pending:
            workers.abandon(pending)
