"""Released names, which now live in `dtsearch.measure.intervals`."""

from dtsearch.measure.intervals import mean_interval, ratio_interval, score_interval

__all__ = ["mean_interval", "ratio_interval", "score_interval"]
