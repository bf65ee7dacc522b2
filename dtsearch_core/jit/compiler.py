"""The `kernel` decorator: `numba.njit` with this project's settings and cache.

Kernels release the GIL and run without reference counts, which makes passing arrays between small functions free. So
they cannot allocate: the caller passes buffers, or the kernel takes a `stack_array`.
"""

from collections.abc import Callable
from typing import Any

from numba import config, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from dtsearch_core.jit.cache import KernelCache

Kernel = Callable[..., Any]
_OPTIONS = {"nopython": True, "nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Dispatcher(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would compile one copy for each literal argument, and cached recursive copies crash when loaded.
        return super().get_call_template(tuple(types.unliteral(arg) for arg in args), kws)

    @global_compiler_lock
    def compile(self, signature: Any) -> Any:
        # Kernels use intrinsics, so they cannot run as Python. NUMBA_DISABLE_JIT is left to act on the user's own code.
        disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
        try:
            return super().compile(signature)
        finally:
            config.DISABLE_JIT = disabled


def _compile_lazily(function: Kernel, **options: Any) -> Kernel:
    dispatcher = _Dispatcher(function, locals={}, targetoptions=_OPTIONS | options)
    dispatcher._cache = KernelCache(function)
    return dispatcher


def kernel(function: Kernel) -> Kernel:
    """Compile `function` on first use, for calls from Python and from other kernels."""
    return _compile_lazily(function)


def inline_kernel(function: Kernel) -> Kernel:
    """As `kernel`, but `function` is always inlined into the kernels that call it."""
    return _compile_lazily(function, forceinline=True)


def spliced_kernel(function: Kernel) -> Kernel:
    """For a `function` that is part of a recursive kernel, and calls that kernel again.

    Numba has no mutual recursion, so the part's code is copied into its caller before any type is worked out.
    """
    return _compile_lazily(function, inline="always")
