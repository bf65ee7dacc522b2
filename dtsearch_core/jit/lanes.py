"""Four 64-bit words that kernels operate on at once, with `& | + << >>`.

LLVM turns these into the widest vector instructions that the machine has, or into plain ones.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, 4)
_BYTES = 32


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, lanes_type: models.PrimitiveModel(manager, lanes_type, _VECTOR))


@intrinsic
def lanes(typing: Any, first: Any, second: Any, third: Any, fourth: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = _VECTOR(None)
        for position, word in enumerate(args):
            vector = builder.insert_element(vector, word, _WORD(position))
        return vector

    return _LANES(*[types.uint64] * 4), generate


@intrinsic
def union(typing: Any, words: Any) -> Any:
    """The bitwise OR of the four words."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first, second, third, fourth = (builder.extract_element(args[0], _WORD(position)) for position in range(4))
        return builder.or_(builder.or_(first, third), builder.or_(second, fourth))

    return types.uint64(_LANES), generate


@intrinsic
def keep_where(typing: Any, condition: Any, words: Any) -> Any:
    """`words`, with zero in each lane where `condition` is zero."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.icmp_unsigned("!=", args[0], _VECTOR(None)), args[1], _VECTOR(None))

    return _LANES(_LANES, _LANES), generate


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array, start = context.make_array(signature.args[0])(context, builder, args[0]), args[1]
    if context.enable_boundscheck:
        items = _BYTES // context.get_abi_sizeof(context.get_data_type(signature.args[0].dtype))
        for index in (start, builder.add(start, _WORD(items - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.bitcast(builder.gep(array.data, [start]), _VECTOR.as_pointer())


@intrinsic
def load_lanes(typing: Any, array: Any, start: Any) -> Any:
    """The 32 bytes from `array[start]` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=1)

    return _LANES(array, types.int64), generate


@intrinsic
def store_lanes(typing: Any, array: Any, start: Any, words: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=1)
        return context.get_dummy_value()

    return types.none(array, types.int64, _LANES), generate


def _define(operators: tuple[Callable[..., Any], ...], instruction: str) -> None:
    for function in operators:
        type_callable(function)(lambda context: lambda left, right: _LANES if left == right == _LANES else None)
        lower_builtin(function, _LANES, _LANES)(lambda context, builder, _, args: getattr(builder, instruction)(*args))


_define((operator.and_, operator.iand), "and_")
_define((operator.or_, operator.ior), "or_")
_define((operator.add, operator.iadd), "add")
_define((operator.lshift,), "shl")
_define((operator.rshift,), "lshr")
