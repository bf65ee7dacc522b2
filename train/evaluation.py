"""Released names, which now live in `dtsearch.measure.evaluation`."""

from dtsearch.measure.evaluation import evaluate

__all__ = ["evaluate"]
