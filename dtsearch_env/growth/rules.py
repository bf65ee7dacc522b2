"""The seam between a game and every search: four hooks, over states that are rows of 64-bit words.

A row starts with the fields of `STATE`, which the game's `play` fills in, and the game's own fields follow.
"""

import abc
import functools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.hooks import ANY_RECORD, HOOK, HookType, as_record
from dtsearch_core.jit.machine import as_int
from dtsearch_core.seeds import Bits, mix

MAX_MOVES = 4096
FIRST_STAGE, UNKNOWN_STAGE = 60, 30
# Whose turn it is. A free decision follows a roll and has the value of the state before it, so it is not a node.
DECISION, CHANCE_TURN, FREE_DECISION = range(3)

_STATE_FIELDS: list[tuple[str, Any]] = [
    ("queued_moves", np.uint64),  # these two are the search's: see `move_order`
    ("queued_gaps", np.uint64),
    ("count", np.int16),  # of its moves; 0 when the game is over
    ("player", np.int8),  # 0 or 1: the side that moves, or at a chance turn either. Values are for this side
    ("turn", np.int8),
    ("stage", np.int8),  # from FIRST_STAGE to 0 at the end of the game
    # Hints for the rich q, which a game may leave at 0. In Othello: corner moves, whether the other side has one, and
    # how many moves that side has. At a chance turn `mobility` gives `q_model.volatility`, and `value` may set it.
    ("urgent", np.int8),
    ("threatened", np.int8),
    ("mobility", np.int8),
]
STATE = np.dtype(_STATE_FIELDS, align=True)
OWN_WORD = STATE.itemsize // 8  # where the game's own fields start
MOVES = np.dtype([("codes", np.int16, MAX_MOVES), ("scores", np.float32, MAX_MOVES)], align=True)

# play(data, state, move, child) writes the child, and returns whether the move was an urgent one.
PLAY = HookType(types.boolean, ANY_RECORD, types.int64, ANY_RECORD)
# value(data, state) is for the state's player, in the game's units.
VALUE = HookType(types.float64, ANY_RECORD)
# list_moves(data, state, moves) writes their codes, in rising order. Then score_moves(data, state, moves) writes a
# finite score for each: a logit, or at a chance turn a probability.
LISTING = HookType(types.none, ANY_RECORD, numba.from_dtype(MOVES))
_call_play, _call_value, _call_listing = PLAY.call, VALUE.call, LISTING.call
RULES = np.dtype(
    [("play", HOOK), ("value", HOOK), ("list_moves", HOOK), ("score_moves", HOOK), ("key_words", np.int64)], align=True
)


def state_type(own_fields: list[tuple[Any, ...]]) -> np.dtype:
    """The record of a game whose states have these fields."""
    return np.dtype([*_STATE_FIELDS, *own_fields], align=True)


class Hooks(NamedTuple):
    play: Any
    value: Any
    list_moves: Any
    score_moves: Any


class Rules(abc.ABC):
    """A game as kernels take it. The first `key_words` of a state's own words tell it from every other."""

    allows_threads = True
    moves_are_codes = True
    most_moves = MAX_MOVES
    no_move: Any = None
    nodes_a_step = 1  # 2 for a game with free decisions

    def __init__(self, state: np.dtype, key_words: int) -> None:
        self.state_type, self._key_words, self.words = state, key_words, state.itemsize // 8

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("record", "_data")}

    @abc.abstractmethod
    def hooks(self) -> tuple[Hooks, np.ndarray]:
        """The kernels, and their first argument as an array of one record."""

    @functools.cached_property
    def record(self) -> np.ndarray:
        """An array of one `RULES`. Making it compiles the hooks."""
        kernels, self._data = self.hooks()
        kinds = PLAY, VALUE, LISTING, LISTING
        hooks = [kind.bind(code, self._data, self.state_type) for kind, code in zip(kinds, kernels, strict=True)]
        return np.array([(*hooks, self._key_words)], RULES)

    @abc.abstractmethod
    def write(self, state: Any, row: np.ndarray) -> None:
        """Put a state into a row."""

    @abc.abstractmethod
    def read(self, row: np.ndarray) -> Any:
        """The state in a row."""

    def move_of(self, row: np.ndarray, code: int) -> Any:
        """The move of that row's state that has this code."""
        return code

    def by_move(self, row: np.ndarray, codes: list[int], values: list[float]) -> dict[Any, float]:
        """Values by the moves of that row's state. A move that cannot be hashed stands as its `repr`."""
        return dict(zip(codes, values, strict=True))

    def frozen(self, rows: np.ndarray) -> "Rules":
        """Rules that will read copies of these rows as they are now, whatever is written later."""
        return self

    def new_rows(self, count: int) -> np.ndarray:
        return np.zeros((count, self.words), np.uint64)

    def rows_of(self, states: Sequence[Any]) -> np.ndarray:
        rows = self.new_rows(len(states))
        for state, row in zip(states, rows, strict=True):
            self.write(state, row)
        return rows

    def find(self, state: Any, nodes: np.ndarray, rows: np.ndarray) -> int:
        """The node below the root that holds this state and has the largest subtree, or -1."""
        return find_state(self.record[0], self.rows_of([state])[0], nodes, rows)

    def hash(self, state: Any, row: np.ndarray, seed: Bits) -> int:
        """A word that depends on the state and the seed alone. `row` is room to work in."""
        self.write(state, row)
        for word in row[OWN_WORD : OWN_WORD + self._key_words]:
            seed = Bits(mix(seed, word))
        return int(seed)

    @property
    def evaluates_in_batches(self) -> bool:
        return False

    def prefetch(self, rows: Iterable[np.ndarray], moves: Iterable[int | None]) -> None:  # noqa: B027
        """Evaluate at once what the hooks will ask for: each state's move, or for None the state and all its moves."""

    def remember_values(self) -> None:  # noqa: B027
        """From now on, evaluate no state twice, if that saves time."""


@inline_kernel
def state_at(rows: np.ndarray, index: int) -> np.record:
    return as_record(rows[index], STATE)


@inline_kernel
def copy_row(source: np.ndarray, target: np.ndarray) -> None:
    for word in range(len(source)):
        target[word] = source[word]


@inline_kernel
def play(rules: np.record, state: np.record, move: int, child: np.record) -> bool:
    child.queued_gaps = 0
    return _call_play(rules.play, (state, move, child))


@inline_kernel
def value_of(rules: np.record, state: np.record) -> float:
    return _call_value(rules.value, (state,))


@inline_kernel
def list_moves(rules: np.record, state: np.record, moves: np.record) -> None:
    _call_listing(rules.list_moves, (state, moves))


@inline_kernel
def score_moves(rules: np.record, state: np.record, moves: np.record) -> None:
    _call_listing(rules.score_moves, (state, moves))


@inline_kernel
def sign_between(state: np.record, child: np.record) -> int:
    """What turns a value for the child's player into one for the state's."""
    return 1 if child.player == state.player else -1


@inline_kernel
def place_of(moves: np.record, count: int, code: int) -> int:
    """Where a move stands among the listed ones."""
    low, high = 0, count - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if moves.codes[middle] < code else (low, middle)
    return as_int(low)


@inline_kernel
def hash_state(rules: np.record, row: np.ndarray, seed: Bits) -> Bits:
    for word in range(OWN_WORD, OWN_WORD + rules.key_words):
        seed = mix(seed, row[word])
    return seed


@inline_kernel
def is_same_state(rules: np.record, row: np.ndarray, other: np.ndarray) -> bool:
    for word in range(OWN_WORD, OWN_WORD + rules.key_words):
        if row[word] != other[word]:
            return False
    return as_record(row, STATE).player == as_record(other, STATE).player


@kernel
def find_state(rules: np.record, row: np.ndarray, nodes: np.ndarray, rows: np.ndarray) -> int:
    found, largest = -1, 0
    for index in range(1, nodes[0].size):
        if is_same_state(rules, rows[index], row) and nodes[index].size > largest:
            found, largest = index, nodes[index].size
    return found
