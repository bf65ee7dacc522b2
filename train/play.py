"""Released names, which now live in `dtsearch.play`."""

from dtsearch.play import play_in_terminal

__all__ = ["play_in_terminal"]
