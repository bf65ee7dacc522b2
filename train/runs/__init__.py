"""Long runs: the same work in one process, in several or on a cluster, saved as it goes."""

from train.runs.runner import Runner
from train.runs.workers import WorkerError

__all__ = ["Runner", "WorkerError"]
