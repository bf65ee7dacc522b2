"""Sets of more than 64 bits for kernels, with `& | ^ ~ << >> == !=`. A set is true unless it is empty.

A set is as wide as the field of a record that it is loaded from, so one kernel serves boards of several sizes.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_WORD, _HALF, _BYTE = ir.IntType(64), ir.IntType(32), ir.IntType(8)


class _Wide(types.Type):
    def __init__(self, words: int) -> None:
        self.words = words
        super().__init__(name=f"Wide({words})")


register_model(_Wide)(lambda manager, kind: models.PrimitiveModel(manager, kind, ir.IntType(64 * kind.words)))


def _data(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return context.make_array(signature.args[0])(context, builder, args[0]).data


@intrinsic
def load(typing: Any, field: Any) -> Any:
    """The set in a record's field of two or more 64-bit words."""
    kind = _Wide(field.shape[0])

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = context.get_value_type(kind).as_pointer()
        return builder.load(builder.bitcast(_data(context, builder, signature, args), pointer), align=8)

    return kind(field), generate


@intrinsic
def store(typing: Any, field: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[1], builder.bitcast(_data(context, builder, signature, args), args[1].type.as_pointer()), 8)
        return context.get_dummy_value()

    return (types.none(field, bits), generate) if field.shape == (bits.words,) else None


@intrinsic
def words_in(typing: Any, bits: Any) -> Any:
    return types.int64(bits), lambda context, builder, signature, args: _WORD(bits.words)


@intrinsic
def single(typing: Any, like: Any, index: Any) -> Any:
    """The set of one bit, as wide as `like`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.shl(args[0].type(1), builder.zext(args[1], args[0].type))

    return like(like, types.int64), generate


@intrinsic
def count(typing: Any, bits: Any) -> Any:
    return types.int64(bits), lambda context, builder, signature, args: builder.trunc(builder.ctpop(args[0]), _WORD)


@intrinsic
def lowest(typing: Any, bits: Any) -> Any:
    """The index of the lowest bit of a set that is not empty."""
    return types.int64(bits), lambda _, builder, __, args: builder.trunc(builder.cttz(args[0], cgutils.true_bit), _WORD)


@intrinsic
def drop_lowest(typing: Any, bits: Any) -> Any:
    return bits(bits), lambda _, builder, __, args: builder.and_(args[0], builder.sub(args[0], args[0].type(1)))


@intrinsic
def add_where(typing: Any, array: Any, start: Any, bits: Any, amount: Any) -> Any:
    """Add `amount` to the byte `array[start + index]` for the index of each bit. The array must have room for all."""
    lanes = ir.VectorType(_BYTE, 32)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data, (start, whole, amount) = _data(context, builder, signature, args), args[1:]
        places = ir.VectorType(_HALF, 32)
        amounts = builder.shuffle_vector(
            builder.insert_element(lanes(None), amount, _HALF(0)), lanes(None), places(None)
        )
        for first in range(0, whole.type.width, 32):
            four = builder.bitcast(
                builder.trunc(builder.lshr(whole, whole.type(first)), _HALF), ir.VectorType(_BYTE, 4)
            )
            spread = builder.shuffle_vector(four, four, places([lane // 8 for lane in range(32)]))
            masks = lanes([1 << lane % 8 for lane in range(32)])
            added = builder.select(
                builder.icmp_unsigned("==", builder.and_(spread, masks), masks), amounts, lanes(None)
            )
            address = builder.bitcast(builder.gep(data, [builder.add(start, _WORD(first))]), lanes.as_pointer())
            builder.store(builder.add(builder.load(address, align=1), added), address, align=1)
        return context.get_dummy_value()

    return (types.none(array, types.int64, bits, types.int8), generate) if array.dtype == types.int8 else None


def _define(function: Callable[..., Any], generate: Callable[..., Any], result: Any = None, right: Any = _Wide) -> None:
    """An operator between a set and `right`, or with None on a set alone. By default it gives a set."""

    def typer(context: Any) -> Callable[..., Any]:
        def unary(left: Any) -> Any:
            return (result or left) if isinstance(left, _Wide) else None

        def binary(left: Any, other: Any) -> Any:
            return unary(left) if (other == left if right is _Wide else isinstance(other, right)) else None

        return unary if right is None else binary

    type_callable(function)(typer)
    kinds = (_Wide,) if right is None else (_Wide, right)
    lower_builtin(function, *kinds)(lambda context, builder, signature, args: generate(builder, *args))


for _function in (operator.and_, operator.iand):
    _define(_function, lambda builder, left, right: builder.and_(left, right))
for _function in (operator.or_, operator.ior):
    _define(_function, lambda builder, left, right: builder.or_(left, right))
for _function in (operator.xor, operator.ixor):
    _define(_function, lambda builder, left, right: builder.xor(left, right))
_define(operator.lshift, lambda builder, bits, by: builder.shl(bits, builder.zext(by, bits.type)), right=types.Integer)
_define(operator.rshift, lambda builder, bits, by: builder.lshr(bits, builder.zext(by, bits.type)), right=types.Integer)
_define(operator.eq, lambda builder, left, right: builder.icmp_unsigned("==", left, right), types.boolean)
_define(operator.ne, lambda builder, left, right: builder.icmp_unsigned("!=", left, right), types.boolean)
_define(operator.invert, lambda builder, bits: builder.not_(bits), right=None)
_define(bool, lambda builder, bits: builder.icmp_unsigned("!=", bits, bits.type(0)), types.boolean, None)
