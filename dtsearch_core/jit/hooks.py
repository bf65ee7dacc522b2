"""Hooks: kernels that other kernels call through a pointer.

A game, a backup and a stopping rule are hooks. So the code that calls them is compiled once for all of them, and each
hook's compiled code is cached under its own source alone.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

HOOK = np.dtype([("code", np.uint64), ("data", np.uint64)], align=True)
ANY_RECORD = types.voidptr  # a record whose caller knows only its first fields


class HookType:
    """The signature that some hooks share. Each also takes a record of its own data, as its first argument.

    Given a global name, `call(hook, arguments)` in a kernel runs a `HOOK` record on a tuple, and passes on whatever it
    raises.
    """

    def __init__(self, returns: Any, *arguments: Any) -> None:
        self._returns, self._arguments = returns, arguments
        self.call: Callable[..., Any] = intrinsic(self._typed_call())

    def bind(self, kernel: Any, data: np.ndarray, record: np.dtype | None = None) -> tuple[int, int]:
        """A `HOOK`, good while `data`, an array of one record, is alive. `record` is the type behind `ANY_RECORD`."""
        known = (numba.from_dtype(record) if kind is ANY_RECORD else kind for kind in self._arguments)
        arguments = (numba.from_dtype(data.dtype), *known)
        if arguments not in kernel.overloads:
            kernel.compile(self._returns(*arguments))
        compiled = kernel.overloads[arguments]
        if compiled.signature.return_type != self._returns:
            raise TypeError(f"{kernel.__name__} must return {self._returns}, not {compiled.signature.return_type}")
        return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name), data.ctypes.data

    def _typed_call(self) -> Callable[..., Any]:
        returns, declared = self._returns, self._arguments

        def call(typing: Any, hook: Any, arguments: Any) -> Any:
            kinds = [given if kind is ANY_RECORD else kind for given, kind in zip(arguments, declared, strict=True)]

            def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
                words = builder.bitcast(args[0], ir.IntType(64).as_pointer())
                code, data = (builder.load(builder.gep(words, [ir.IntType(32)(field)])) for field in range(2))
                values = [
                    context.cast(builder, builder.extract_value(args[1], place), given, kind)
                    for place, (given, kind) in enumerate(zip(arguments, kinds, strict=True))
                ]
                convention, every_kind = context.call_conv, [types.uint64, *kinds]
                function = builder.inttoptr(code, convention.get_function_type(returns, every_kind).as_pointer())
                status, result = convention.call_function(builder, function, returns, every_kind, [data, *values])
                with builder.if_then(status.is_error, likely=False):
                    convention.return_status_propagate(builder, status)
                return result

            return returns(hook, arguments), generate

        return call


@intrinsic
def as_record(typing: Any, words: Any, dtype: Any) -> Any:
    """The start of a contiguous array, seen as one record."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(words)(context, builder, args[0]).data
        return builder.bitcast(data, context.get_value_type(dtype.dtype))

    return dtype.dtype(words, dtype), generate


def shared_table(name: str, table: np.ndarray) -> Callable[[], Any]:
    """A function that gives kernels a float64 table, flat. A global array would be copied into each one's code."""
    symbol, array_type = f"dtsearch_{name}", types.Array(types.float64, 1, "C")
    binding.add_symbol(symbol, table.ctypes.data)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = builder.module.globals.get(symbol) or ir.GlobalVariable(builder.module, ir.DoubleType(), symbol)
        count, size = (context.get_constant(types.intp, number) for number in (table.size, table.itemsize))
        array = context.make_array(array_type)(context, builder)
        populate_array(array, data=data, shape=[count], strides=[size], itemsize=size, meminfo=None)
        return array._getvalue()

    return intrinsic(lambda typing: (array_type(), generate))
