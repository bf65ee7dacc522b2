"""Running independent pieces of work on several cores, with a progress bar."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import joblib

from othello.errors import check_integer
from train.console import progress_bar

MAX_JOBS = 512
Result = TypeVar("Result")


def run_tasks(
    work: Callable[..., Result], tasks: Sequence[tuple[Any, ...]], jobs: int, description: str
) -> Iterator[Result]:
    """`work(*task)` for each task, in order. `jobs=-1` takes every core."""
    jobs = joblib.cpu_count() if jobs == -1 else check_integer("jobs, unless it is -1,", jobs, 1, MAX_JOBS)
    with progress_bar(description, len(tasks)) as advance:
        pool = joblib.Parallel(min(jobs, max(len(tasks), 1)), return_as="generator")
        for result in pool(joblib.delayed(work)(*task) for task in tasks):
            advance(1)
            yield result
