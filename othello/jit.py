"""Released names, which now live in `dtsearch_core.jit`."""

from dtsearch_core.jit import inline_kernel, kernel, spliced_kernel

__all__ = ["inline_kernel", "kernel", "spliced_kernel"]
