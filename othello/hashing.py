"""Keys of positions, and random squares."""

from dtsearch_core.jit import inline_kernel
from dtsearch_core.jit.machine import count_bits
from dtsearch_core.seeds import below, mix
from othello.bitboard import Bits, nth_square


@inline_kernel
def hash_position(seed: Bits, mover: Bits, other: Bits) -> Bits:
    return mix(mix(seed, mover), other)


@inline_kernel
def random_square(word: Bits, squares: Bits) -> int:
    return nth_square(squares, below(word, count_bits(squares)))
