"""A small neural network as straight-line vector code. Numba's loops take several times as long over it."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_FLOAT, _INDEX = ir.FloatType(), ir.IntType(32)


def _pick(builder: Any, vector: Any, places: Any) -> Any:
    places = list(places)
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, len(places)), places))


def _total(builder: Any, vector: Any) -> Any:
    while (half := vector.type.count // 2) > 0:
        vector = builder.fadd(_pick(builder, vector, range(half)), _pick(builder, vector, range(half, 2 * half)))
    return builder.extract_element(vector, _INDEX(0))


@intrinsic
def two_layers(typing: Any, inputs: Any, hidden_weights: Any, hidden_biases: Any, output_weights: Any) -> Any:
    """`output_weights @ max(inputs @ hidden_weights + hidden_biases, 0)` as a tuple, rounded alike on every machine.

    All are float32. The weights are fields of a record, which fixes their shapes, with a power of two of hidden units.
    """
    (input_count, units), (output_count, _) = hidden_weights.shape, output_weights.shape
    vector_type = ir.VectorType(_FLOAT, units)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        arrays = zip(signature.args, args, strict=True)
        data = [context.make_array(kind)(context, builder, array).data for kind, array in arrays]

        def row(array: int, number: int) -> Any:
            start = builder.gep(data[array], [_INDEX(number * units)])
            return builder.load(builder.bitcast(start, vector_type.as_pointer()), align=4)

        sums = [row(2, 0), vector_type(None)]  # two, so that an addition need not wait for the last
        for number in range(input_count):
            value = builder.load(builder.gep(data[0], [_INDEX(number)]))
            repeated = _pick(builder, builder.insert_element(vector_type(None), value, _INDEX(0)), [0] * units)
            sums[number % 2] = builder.fadd(sums[number % 2], builder.fmul(repeated, row(1, number)))
        hidden = builder.fadd(*sums)
        active = builder.select(builder.fcmp_ordered(">", hidden, vector_type(None)), hidden, vector_type(None))
        outputs = [_total(builder, builder.fmul(active, row(3, number))) for number in range(output_count)]
        return context.make_tuple(builder, signature.return_type, outputs)

    return types.UniTuple(types.float32, output_count)(inputs, hidden_weights, hidden_biases, output_weights), generate
