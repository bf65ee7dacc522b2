"""Operations that Numba has no spelling for. They can be called from kernels only."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from dtsearch_core.jit.compiler import inline_kernel

as_int: Any = np.int64  # the cast to a kernel's `int`; `int()` would leave a uint64 unsigned


@inline_kernel
def write_values(array: np.ndarray, start: int, values: tuple[float, ...]) -> None:
    for place in range(len(values)):
        array[start + place] = values[place]


@intrinsic
def count_bits(typing: Any, bits: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, signature, args: builder.ctpop(args[0])


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """The index of the lowest set bit, or 64 if there is none."""
    return types.int64(types.uint64), lambda context, builder, _, args: builder.cttz(args[0], cgutils.false_bit)


@intrinsic
def reverse_bytes(typing: Any, bits: Any) -> Any:
    return types.uint64(types.uint64), lambda context, builder, signature, args: builder.bswap(args[0])


@intrinsic
def float_bits(typing: Any, number: Any) -> Any:
    return types.int64(types.float64), lambda context, builder, _, args: builder.bitcast(args[0], ir.IntType(64))


@intrinsic(prefer_literal=True)
def stack_array(typing: Any, length: Any, dtype: Any) -> Any:
    """An uninitialised array of a constant length that lives until the calling kernel returns."""
    if not isinstance(length, types.IntegerLiteral):
        return None
    array_type = types.Array(dtype.dtype, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        item = context.get_data_type(array_type.dtype)
        size = context.get_constant(types.intp, context.get_abi_sizeof(item))
        count = context.get_constant(types.intp, length.literal_value)
        array = context.make_array(array_type)(context, builder)
        data = cgutils.alloca_once(builder, item, size=length.literal_value)
        populate_array(array, data=data, shape=[count], strides=[size], itemsize=size, meminfo=None)
        return array._getvalue()

    return array_type(length, dtype), generate


@intrinsic
def stack_record(typing: Any, dtype: Any) -> Any:
    """An uninitialised record that lives until the calling kernel returns."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        words = cgutils.alloca_once(builder, ir.IntType(64), size=-(-dtype.dtype.size // 8))
        return builder.bitcast(words, context.get_value_type(dtype.dtype))

    return dtype.dtype(dtype), generate


def _leave_if(context: Any, builder: Any, failed: Any) -> None:
    """Return from the kernel with the Python exception that is already set."""
    with cgutils.if_unlikely(builder, failed):
        context.call_conv.return_exc(builder)


@intrinsic
def check_signals(typing: Any) -> Any:
    """Run Python's signal handlers, so that Ctrl-C raises KeyboardInterrupt. It takes the GIL: call it seldom."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        python = context.get_python_api(builder)
        check = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(ir.IntType(32), []), "PyErr_CheckSignals"
        )
        lock = python.gil_ensure()
        status = builder.call(check, [])
        python.gil_release(lock)
        _leave_if(context, builder, cgutils.is_not_null(builder, status))
        return context.get_dummy_value()

    return types.none(), generate


@intrinsic
def call_python(typing: Any, address: Any, first: Any, second: Any) -> Any:
    """Call the live Python function whose `id` is `address` on two integers. It returns an int or raises."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        boxed = [python.long_from_ulonglong(value) for value in args[1:]]
        result = python.call_function_objargs(builder.inttoptr(args[0], python.pyobj), boxed)
        answer = cgutils.alloca_once(builder, ir.IntType(64))
        with builder.if_then(cgutils.is_not_null(builder, result)):
            builder.store(python.long_as_longlong(result), answer)
        for value in (*boxed, result):
            python.decref(value)
        python.gil_release(lock)
        _leave_if(context, builder, cgutils.is_null(builder, result))
        return builder.load(answer)

    return types.int64(types.uint64, types.uint64, types.uint64), generate
