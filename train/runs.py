"""Released names, which now live in `dtsearch.runs`."""

from dtsearch.runs import Runner, WorkerError

__all__ = ["Runner", "WorkerError"]
