"""The oracle's own evaluator: the sum of the features' entries, then a small network for the phase of the game."""

import functools
import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel, vectors
from dtsearch_core.jit.machine import as_int, stack_array
from dtsearch_core.storage import StoredArrays, StrPath, save_arrays
from othello.bitboard import NONE, Bits, count_empties, final_score
from othello.evaluation import MAX_VALUE, UNITS_PER_DISC
from othello.oracle.features import CHANNELS, FEATURES, FEATURES_A_TURN, TURNS, WIDTH, read_features, shared_blocks

KIND, FORMAT_VERSION = "oracle network", 1
SHIPPED_FILE = Path(__file__).parents[1] / "data" / "oracle.npz"
PHASES, HIDDEN = 14, 16
FEWEST_EMPTIES = 6  # the search solves positions with fewer, so the network is not fitted to them
OUTPUT_UNITS = 16 * UNITS_PER_DISC  # what an output of 1 stands for
# All arithmetic is on integers. These are the binary places of each kind of weight.
BLOCK_PLACES, LAYER_PLACES = 8, 10
OUTPUT_PLACES = 2 * LAYER_PLACES
HEAD = np.dtype(
    [
        ("hidden_weights", np.int16, (WIDTH // 2, HIDDEN, 2)),  # two inputs' weights lie side by side
        ("hidden_biases", np.int32, (HIDDEN,)),
        ("output_weights", np.int32, (HIDDEN,)),
        ("direct_weights", np.int16, (WIDTH,)),  # from the sum of entries straight to the output
    ]
)
_PAIR_WEIGHTS = 2 * HIDDEN
_CACHE_LINE = 64

Weights = tuple[np.ndarray, np.ndarray]  # the table of entries, and the heads


def count_blocks() -> int:
    return int(shared_blocks().max()) + 1


def aligned_zeros(shape: tuple[int, int], dtype: Any) -> np.ndarray:
    """Zeros that start on a cache line, so that no row is spread over more lines than it needs."""
    size = shape[0] * shape[1] * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    return memory[-memory.ctypes.data % _CACHE_LINE :][:size].view(dtype).reshape(shape)


class Network:
    """`blocks` is int8 of shape (`count_blocks()`, `CHANNELS`), and `heads` holds one `HEAD` for each phase."""

    def __init__(self, blocks: np.ndarray, heads: np.ndarray) -> None:
        self._arrays = {"blocks": blocks} | {name: heads[name].copy() for name in HEAD.names or ()}
        table = aligned_zeros((shared_blocks().size, CHANNELS), np.int8)
        np.take(blocks, shared_blocks().ravel(), axis=0, out=table)
        self.weights: Weights = table, heads.copy()

    @staticmethod
    @functools.cache
    def shipped() -> "Network":
        """The network of the `deep` oracle."""
        return Network.load(SHIPPED_FILE)

    @classmethod
    def load(cls, path: StrPath) -> "Network":
        """Read the `.npz` file at `path`, which `save` or `dtsearch fit --deep-oracle` wrote."""
        stored = StoredArrays(path, KIND, FORMAT_VERSION)
        heads = np.zeros(PHASES, HEAD)
        for name in HEAD.names or ():
            heads[name] = stored.array(name, HEAD[name].base, heads[name].shape)
        return cls(stored.array("blocks", np.int8, (count_blocks(), CHANNELS)), heads)

    def save(self, path: StrPath, about: dict[str, Any] | None = None) -> None:
        """Write a `.npz` file at `path`. `about` adds JSON values of your own to its header."""
        save_arrays(path, KIND, FORMAT_VERSION, self._arrays, about)

    @functools.cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256(b"".join(array.tobytes() for array in self._arrays.values())).hexdigest()[:16]


@inline_kernel
def phase_of(mover: Bits, other: Bits) -> int:
    return min(max(count_empties(mover, other) - FEWEST_EMPTIES, 0) >> 2, PHASES - 1)


@kernel
def evaluate(weights: Weights, mover: Bits, other: Bits, moves: Bits) -> int:
    """The mover's value in 1/128 discs, given its legal `moves`. With none, the game must be over."""
    if moves == NONE:
        return final_score(mover, other) * UNITS_PER_DISC
    table, heads = weights
    entries = stack_array(FEATURES, np.uint32)
    read_features(mover, other, moves, stack_array(FEATURES, np.uint16), entries)
    whole = vectors.zeros(WIDTH, np.int16)
    for turn in range(TURNS - 1, -1, -1):
        whole = vectors.roll(whole, CHANNELS)
        for feature in range(FEATURES_A_TURN):
            entry = entries[turn * FEATURES_A_TURN + feature]
            whole += vectors.widen(vectors.load(table, WIDTH * as_int(entry), WIDTH), np.int16)
    active = stack_array(WIDTH, np.int16)
    vectors.store(active, 0, vectors.maximum(whole, 0))
    head = heads[phase_of(mover, other)]
    hidden = vectors.load(head["hidden_biases"], 0, HIDDEN)
    for unit in range(0, WIDTH, 2):
        pair_weights = vectors.load(head["hidden_weights"], HIDDEN * unit, _PAIR_WEIGHTS)
        hidden += vectors.dot_pairs(pair_weights, vectors.load(active, unit, 2))
    hidden = vectors.maximum(hidden, 0) >> BLOCK_PLACES
    output = vectors.total(hidden * vectors.load(head["output_weights"], 0, HIDDEN))
    output += vectors.total(vectors.dot_pairs(whole, vectors.load(head["direct_weights"], 0, WIDTH)))
    return min(max(output * OUTPUT_UNITS >> OUTPUT_PLACES, 1 - MAX_VALUE), MAX_VALUE - 1)
