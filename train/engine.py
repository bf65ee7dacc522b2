"""Released names, which now live in `dtsearch.engine`."""

from dtsearch.engine import serve

__all__ = ["serve"]
