"""Released names, which now live in `dtsearch.replay`."""

from dtsearch.replay import check_replayable, write_replay

__all__ = ["check_replayable", "write_replay"]
