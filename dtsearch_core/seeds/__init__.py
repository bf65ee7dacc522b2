"""Randomness for kernels, as a pure function of a key: no generator state to copy, share or reseed."""

import math
from typing import Any

import numpy as np

from dtsearch_core.errors import check_integer
from dtsearch_core.jit import inline_kernel
from dtsearch_core.jit.machine import as_int

Bits = np.uint64

MAX_SEED = 2**64 - 1


@inline_kernel
def mix(key: Bits, salt: Bits) -> Bits:
    """A well-scrambled word from two, by the SplitMix64 finaliser. `mix(key, n)` is the nth draw of a stream."""
    word = Bits(key) + (Bits(salt) + Bits(1)) * Bits(0x9E3779B97F4A7C15)
    word = (word ^ (word >> Bits(30))) * Bits(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> Bits(27))) * Bits(0x94D049BB133111EB)
    return word ^ (word >> Bits(31))


@inline_kernel
def below(word: Bits, bound: int) -> int:
    """A whole number in `range(bound)`, for a bound under 2**32."""
    return as_int(((word >> Bits(32)) * Bits(bound)) >> Bits(32))


@inline_kernel
def fraction(word: Bits) -> float:
    """A number from 0 up to, but not including, 1."""
    return as_int(word >> Bits(11)) / 2.0**53


@inline_kernel
def normal(word: Bits) -> float:
    """A standard normal draw, by the Box-Muller transform."""
    return math.sqrt(-2 * math.log(1 - fraction(word))) * math.cos(2 * math.pi * fraction(mix(word, 0)))


def seed_word(seed: Any) -> Bits:
    """A caller's seed as a kernel's key. None draws a fresh one."""
    if seed is None:
        return np.random.SeedSequence().generate_state(1, np.uint64)[0]
    return Bits(check_integer("seed", seed, 0, MAX_SEED))
