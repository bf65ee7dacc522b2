"""Released names, which now live in `dtsearch.measure.tournament`."""

from dtsearch.measure.tournament import Match

__all__ = ["Match"]
