"""The paper's b> (section 2) and its inverse, compiled.

The tree is in negamax form, so every node is a max node and b< is never needed: b<(m) = -b>(-m) with q mirrored.
"""

import numpy as np

from dtsearch_core.jit import inline_kernel
from dtsearch_core.jit.machine import float_bits
from dtsearch_env.search.normal_tables import (
    GREATEST_EXPONENT,
    INVERSE_PIECES,
    LEAST_EXPONENT,
    MANTISSA_BITS,
    MEAN_OF_MAX,
    PIECES,
    STEPS_A_UNIT,
    Z_LIMIT,
    excess_table,
    inverse_table,
)

_FRACTION_BITS = 52 - MANTISSA_BITS
_FIRST_INVERSE_PIECE = (1023 + LEAST_EXPONENT) << MANTISSA_BITS
_LEAST_EXCESS, _GREATEST_EXCESS = 2.0**LEAST_EXPONENT, 2.0**GREATEST_EXPONENT


@inline_kernel
def _cubic(table: np.ndarray, piece: int, at: float) -> tuple[float, float]:
    """A cubic piece's value and derivative."""
    start = np.uint32(4 * piece)
    constant, linear = table[start], table[start + np.uint32(1)]
    square, cube = table[start + np.uint32(2)], table[start + np.uint32(3)]
    return constant + at * linear + at * at * (square + at * cube), linear + at * (2 * square + 3 * at * cube)


@inline_kernel
def standard_backup(draws: int, best: float) -> tuple[float, float]:
    """E[max(best, the maximum of `draws` standard normals)], and its slope: the chance that `best` stays the best."""
    if draws == 0 or best >= Z_LIMIT:
        return best, 1.0
    if not best > -Z_LIMIT:  # written so that a NaN never becomes an index
        return MEAN_OF_MAX[draws], 0.0
    position = (best + Z_LIMIT) * STEPS_A_UNIT
    piece = min(int(position), PIECES - 1)
    excess, slope = _cubic(excess_table(), draws * PIECES + piece, position - piece)
    return MEAN_OF_MAX[draws] + max(excess, 0.0), max(slope * STEPS_A_UNIT, 0.0)


@inline_kernel
def standard_inverse(draws: int, value: float) -> float:
    """The `best` that backs up to `value`, or minus infinity if the unseen successors alone are worth that much."""
    if draws == 0:
        return value
    excess = value - MEAN_OF_MAX[draws]
    if excess >= _GREATEST_EXCESS:
        return value
    if not excess >= _LEAST_EXCESS:
        return -np.inf
    bits = float_bits(excess)
    piece = (bits >> _FRACTION_BITS) - _FIRST_INVERSE_PIECE
    at = (bits & (2**_FRACTION_BITS - 1)) * 2.0**-_FRACTION_BITS
    return _cubic(inverse_table(), draws * INVERSE_PIECES + piece, at)[0]


@inline_kernel
def standardise(node: np.record, value: float) -> float:
    """A value in standard deviations of the node's q."""
    return (value - node.q_mean) / node.q_sd


@inline_kernel
def back_up(node: np.record, best: float) -> tuple[float, float]:
    """What the node would be worth if its best successor were worth `best`, and the slope there."""
    if node.remaining == 0:
        return best, 1.0
    value, slope = standard_backup(node.remaining, standardise(node, best))
    return node.q_mean + node.q_sd * value, slope


@inline_kernel
def push_down(node: np.record, value: float) -> float:
    """What the best successor must be worth for the node to be worth `value`."""
    if node.remaining == 0:
        return value
    return node.q_mean + node.q_sd * standard_inverse(node.remaining, standardise(node, value))


@inline_kernel
def unseen_value(node: np.record) -> float:
    """The expected best of the node's unseen successors: the asymptote of its backup."""
    return node.q_mean + node.q_sd * MEAN_OF_MAX[node.remaining]
