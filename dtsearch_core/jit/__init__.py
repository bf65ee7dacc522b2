"""What compiled code in every package is built on: the `kernel` decorator and a few machine operations."""

from dtsearch_core.jit.compiler import inline_kernel, kernel, spliced_kernel

__all__ = ["inline_kernel", "kernel", "spliced_kernel"]
