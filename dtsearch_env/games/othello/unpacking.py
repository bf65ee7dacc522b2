"""A bitboard as 64 bytes, in a few vector instructions."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_BITS, _BYTES = ir.VectorType(ir.IntType(1), 64), ir.VectorType(ir.IntType(8), 64)


@intrinsic
def unpack_bits(typing: Any, bits: Any, target: Any) -> Any:
    """Write 0 or 1 to each of the first 64 bytes of a contiguous array, lowest bit first. Bounds are never checked."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[1])(context, builder, args[1]).data
        unpacked = builder.zext(builder.bitcast(args[0], _BITS), _BYTES)
        builder.store(unpacked, builder.bitcast(data, _BYTES.as_pointer()), align=1)
        return context.get_dummy_value()

    return types.none(types.uint64, target), generate
