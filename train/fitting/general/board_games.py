"""Compiled board games with rough evaluators, like those that users bring. They are only for tuning."""

import math

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, count_bits, lowest_bit
from dtsearch_core.seeds import Bits, below, mix
from dtsearch_env.games.compiled import CompiledGame
from dtsearch_env.growth.rules import FIRST_STAGE, UNKNOWN_STAGE, Hooks, state_type

_ONE = Bits(1)
# A column of the board takes one bit more than it has rows, so that no line wraps around.
_LINES_STATE = state_type([("own", np.uint64), ("other", np.uint64), ("lost", np.bool_)])
_LINES = np.dtype(
    [
        *((name, np.uint64) for name in ("board", "floor", "salt")),
        *((name, np.int64) for name in ("stride", "length", "playouts")),
        ("softness", np.float64),
    ]
)


@inline_kernel
def _open_cells(data: np.record, taken: Bits) -> Bits:
    return (taken + data.floor if data.floor else ~taken) & data.board


@inline_kernel
def _has_line(data: np.record, stones: Bits) -> bool:
    found = Bits(0)
    for step in (1, data.stride - 1, data.stride, data.stride + 1):
        pairs = stones & stones >> Bits(step)
        fours = pairs & pairs >> Bits(2 * step)
        found |= fours & fours >> Bits((data.length - 4) * step)
    return found != 0


@inline_kernel
def _promise(data: np.record, stones: Bits, blockers: Bits) -> int:
    """The sum, over the lines that a side may still complete, of the square of its stones in them."""
    total = 0
    for step in (1, data.stride - 1, data.stride, data.stride + 1):
        starts, ones, twos, fours = data.board, Bits(0), Bits(0), Bits(0)
        for place in range(data.length):
            starts &= (data.board & ~blockers) >> Bits(place * step)
            more = stones >> Bits(place * step)
            ones, twos, fours = ones ^ more, twos ^ (ones & more), fours | (twos & ones & more)
        total += as_int(count_bits(starts & ones)) + 4 * as_int(count_bits(starts & twos))
        total += 4 * as_int(count_bits(starts & ones & twos)) + 16 * as_int(count_bits(starts & fours))
    return total


@inline_kernel
def _playout(data: np.record, own: Bits, other: Bits, key: Bits) -> int:
    side = 1
    while True:
        cells, key = _open_cells(data, own | other), mix(key, 0)
        if not cells:
            return 0
        for _ in range(below(key, count_bits(cells))):
            cells &= cells - _ONE
        own |= cells & (~cells + _ONE)
        if _has_line(data, own):
            return side
        own, other, side = other, own, -side


@kernel
def _place(data: np.record, state: np.record, move: int, child: np.record) -> bool:
    child.own, child.other, child.player = state.other, state.own | _ONE << Bits(move), 1 - state.player
    taken, child.lost = child.own | child.other, _has_line(data, child.other)
    child.count = 0 if child.lost else count_bits(_open_cells(data, taken))
    child.stage = (
        FIRST_STAGE * count_bits(data.board & ~taken) // count_bits(data.board) if data.playouts else UNKNOWN_STAGE
    )
    return False


@kernel
def _value_lines(data: np.record, state: np.record) -> float:
    if state.count == 0:
        return -1.0 * state.lost
    if not data.playouts:
        return math.tanh(
            (_promise(data, state.own, state.other) - _promise(data, state.other, state.own)) / data.softness
        )
    key, total = mix(mix(data.salt, state.own), state.other), 0
    for number in range(data.playouts):
        total += _playout(data, state.own, state.other, mix(key, number))
    return total / data.playouts


@kernel
def _list_cells(data: np.record, state: np.record, moves: np.record) -> None:
    cells = _open_cells(data, state.own | state.other)
    for place in range(state.count):
        moves.codes[place] = lowest_bit(cells)
        cells &= cells - _ONE


@kernel
def _score_alike(data: np.record, state: np.record, moves: np.record) -> None:
    for place in range(state.count):
        moves.scores[place] = 0.0


class Lines(CompiledGame):
    """The first to have `length` stones in a row wins. With `gravity`, a stone falls to the bottom of its column.

    The evaluator is the mean of some random `playouts`. With none it counts open lines, and divides by `softness`.
    """

    hooks, state_type, key_words = Hooks(_place, _value_lines, _list_cells, _score_alike), _LINES_STATE, 2
    value_range, most_moves = (-1.0, 1.0), 64

    def __init__(
        self, columns: int, rows: int, length: int, gravity: bool, playouts: int = 0, softness: float = 40.0
    ) -> None:
        self.name = f"lines({columns}, {rows}, {length}, {gravity}, {playouts}, {softness})"
        floor = sum(1 << column * (rows + 1) for column in range(columns))
        self.data = np.array(
            [(floor * (2**rows - 1), floor * gravity, 0, rows + 1, length, playouts, softness)], _LINES
        )
        self._first_moves = columns if gravity else columns * rows

    def start(self, rng: np.random.Generator) -> bytes:
        record = np.zeros(1, _LINES_STATE)
        record["count"], record["stage"] = self._first_moves, FIRST_STAGE if self.data["playouts"] else UNKNOWN_STAGE
        return record.tobytes()


_PITS = 6
_SIDE = _PITS + 1  # with its store
_SOWING_STATE = state_type([("pits", np.uint8, 16)])


@inline_kernel
def _filled_pits(state: np.record, player: int) -> int:
    count = 0
    for pit in range(_SIDE * player, _SIDE * player + _PITS):
        count += state.pits[pit] > 0
    return count


@kernel
def _sow(data: np.record, state: np.record, move: int, child: np.record) -> bool:
    for pit in range(len(state.pits)):
        child.pits[pit] = state.pits[pit]
    pits, pit, store = child.pits, move, _SIDE * state.player + _PITS
    for _ in range(state.pits[move]):
        pit = (pit + 1 + (pit + 1 == (store + _SIDE) % (2 * _SIDE))) % (2 * _SIDE)
        pits[pit] += 1
    pits[move] -= state.pits[move]
    if pits[pit] == 1 and store - _PITS <= pit < store and pits[2 * _PITS - pit]:
        pits[store] += 1 + pits[2 * _PITS - pit]
        pits[pit] = pits[2 * _PITS - pit] = 0
    child.player, child.stage = state.player if pit == store else 1 - state.player, UNKNOWN_STAGE
    child.count = _filled_pits(child, child.player) if _filled_pits(child, 1 - child.player) else 0
    return False


@kernel
def _value_stores(data: np.record, state: np.record) -> float:
    lead = 0.0
    for pit in range(_PITS if state.count else 0, _SIDE):
        lead += as_int(state.pits[pit]) - as_int(state.pits[pit + _SIDE])
    return -lead if state.player else lead


@kernel
def _list_pits(data: np.record, state: np.record, moves: np.record) -> None:
    place = 0
    for pit in range(_SIDE * state.player, _SIDE * state.player + _PITS):
        moves.codes[place] = pit
        place += state.pits[pit] > 0


class Sowing(CompiledGame):
    """Kalah with six pits a side, and three to five seeds in each. The evaluator is the lead in the stores."""

    hooks, state_type, key_words = Hooks(_sow, _value_stores, _list_pits, _score_alike), _SOWING_STATE, 2
    data, most_moves = np.zeros(1, [("unused", np.int64)]), _PITS

    def start(self, rng: np.random.Generator) -> bytes:
        record, side = np.zeros(1, _SOWING_STATE), rng.integers(3, 6, _PITS)
        record["pits"], record["count"], record["stage"] = [*side, 0, *side, 0, 0, 0], _PITS, UNKNOWN_STAGE
        return record.tobytes()
