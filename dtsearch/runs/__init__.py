"""Long runs: the same work in one process, in several or on a cluster, saved as it goes."""

from dtsearch.runs.runner import Runner
from dtsearch.runs.workers import WorkerError

__all__ = ["Runner", "WorkerError"]
