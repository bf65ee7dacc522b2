"""Vectors of any constant length and number type for kernels, with `+`, `*` and `>>` lane by lane.

The right operand may be a number, which stands for a vector full of it. Floats are added in a fixed order and never
fused, so they round alike on every machine.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

_INDEX = ir.IntType(32)


class _Vector(types.Type):
    def __init__(self, dtype: Any, length: int) -> None:
        self.dtype, self.length = dtype, length
        super().__init__(name=f"Vector({dtype}, {length})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.length))


def _pick(builder: Any, vector: Any, places: Iterable[int]) -> Any:
    places = list(places)
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, len(places)), places))


def _spread(context: Any, builder: Any, value: Any, given: Any, kind: _Vector) -> Any:
    if given == kind:
        return value
    number = context.cast(builder, value, given, kind.dtype)
    first = builder.insert_element(context.get_value_type(kind)(None), number, _INDEX(0))
    return _pick(builder, first, [0] * kind.length)


def _address(context: Any, builder: Any, signature: Any, args: Any, kind: _Vector) -> Any:
    array, start = context.make_array(signature.args[0])(context, builder, args[0]), args[1]
    if context.enable_boundscheck:
        for index in (start, builder.add(start, start.type(kind.length - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.bitcast(builder.gep(array.data, [start]), context.get_value_type(kind).as_pointer())


@intrinsic(prefer_literal=True)
def zeros(typing: Any, length: Any, dtype: Any) -> Any:
    kind = _Vector(dtype.dtype, length.literal_value)
    return kind(length, dtype), lambda context, builder, signature, args: context.get_value_type(kind)(None)


@intrinsic(prefer_literal=True)
def load(typing: Any, array: Any, start: Any, length: Any) -> Any:
    """`array.ravel()[start : start + length]` of a contiguous array."""
    kind = _Vector(array.dtype, length.literal_value)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, kind), align=1)

    return kind(array, types.int64, length), generate


@intrinsic
def store(typing: Any, array: Any, start: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args, vector), align=1)
        return context.get_dummy_value()

    return (types.none(array, types.int64, vector), generate) if array.dtype == vector.dtype else None


@intrinsic
def widen(typing: Any, vector: Any, dtype: Any) -> Any:
    """Signed integers as larger ones."""
    kind = _Vector(dtype.dtype, vector.length)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sext(args[0], context.get_value_type(kind))

    return kind(vector, dtype), generate


@intrinsic(prefer_literal=True)
def roll(typing: Any, vector: Any, shift: Any) -> Any:
    """As `np.roll`, by a constant."""
    places = [(place - shift.literal_value) % vector.length for place in range(vector.length)]
    return vector(vector, shift), lambda context, builder, signature, args: _pick(builder, args[0], places)


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes, of which there must be a power of two."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        add, rest = builder.fadd if isinstance(vector.dtype, types.Float) else builder.add, args[0]
        while (half := rest.type.count // 2) > 0:
            rest = add(_pick(builder, rest, range(half)), _pick(builder, rest, range(half, 2 * half)))
        return builder.extract_element(rest, _INDEX(0))

    return vector.dtype(vector), generate


@intrinsic
def dot_pairs(typing: Any, left: Any, right: Any) -> Any:
    """Multiply int16 lanes and add each pair of neighbours, in int32. A `right` of one pair meets every pair."""
    kind = _Vector(types.int32, left.length // 2)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first, second = args
        if right.length == 2:
            second = _spread(context, builder, builder.bitcast(second, _INDEX), types.int32, kind)
        wide = ir.VectorType(_INDEX, left.length)
        products = builder.mul(builder.sext(first, wide), builder.sext(builder.bitcast(second, first.type), wide))
        return builder.add(*(_pick(builder, products, range(start, left.length, 2)) for start in (0, 1)))

    return kind(left, right), generate


@intrinsic
def lanes_above(typing: Any, vector: Any, number: Any) -> Any:
    """A bit for each lane of signed integers that is above a number, the first lane lowest."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        above = builder.icmp_signed(">", args[0], _spread(context, builder, args[1], number, vector))
        return builder.zext(builder.bitcast(above, ir.IntType(vector.length)), ir.IntType(64))

    return types.int64(vector, number), generate


def _lane_by_lane(combine: Callable[[Any, Any, Any, bool], Any]) -> Any:
    @intrinsic
    def operation(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            second = _spread(context, builder, args[1], right, left)
            return combine(builder, args[0], second, isinstance(left.dtype, types.Float))

        return left(left, right), generate

    return operation


def _is(builder: Any, left: Any, relation: str, right: Any, floats: bool) -> Any:
    return (builder.fcmp_ordered if floats else builder.icmp_signed)(relation, left, right)


maximum = _lane_by_lane(lambda builder, a, b, floats: builder.select(_is(builder, a, ">", b, floats), a, b))
minimum = _lane_by_lane(lambda builder, a, b, floats: builder.select(_is(builder, a, "<", b, floats), a, b))
# The first vector, with zero in each lane where the second is not above zero.
where_positive = _lane_by_lane(
    lambda builder, a, b, floats: builder.select(_is(builder, b, ">", b.type(None), floats), a, a.type(None))
)


def _define(operators: tuple[Callable[..., Any], ...], name: str) -> None:
    operation = _lane_by_lane(lambda builder, a, b, floats: getattr(builder, "f" * floats + name)(a, b))
    for function in operators:
        overload(function, jit_options={"forceinline": True, "_nrt": False})(
            lambda left, right: (lambda left, right: operation(left, right)) if isinstance(left, _Vector) else None
        )


_define((operator.add, operator.iadd), "add")
_define((operator.mul,), "mul")
_define((operator.rshift,), "ashr")
