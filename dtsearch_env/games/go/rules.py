"""The rules of Go on bitboards: captures, no suicide, positional superko, passes and area scoring.

A move's code is `row * size + column` from the lower left, or `size * size` for a pass. A point's bit is its cell,
`row * stride + column`, where the stride leaves a column unused so that no shift joins two rows.
"""

from typing import Any

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel, wide
from dtsearch_core.jit.machine import as_int
from dtsearch_core.seeds import Bits, mix
from dtsearch_env.growth.rules import DECISION, FIRST_STAGE, state_type

MIN_SIZE, SMALL_SIZE, MAX_SIZE = 5, 9, 19
EMPTY, BLACK, WHITE = range(3)
Points = Any  # a set from `dtsearch_core.jit.wide`

# An entry of the history has a move's cell, and above it a few bits of a hash of the position before the move.
_CELL_BITS = 9
PASS_CELL = 2**_CELL_BITS - 1
_MOST_HINTED = 30
_BOARDS = (
    *("mine", "theirs", "empty", "legal"),  # for the side to move
    *("one_liberty", "two_liberties", "three_liberties"),  # the stones whose chains have just so many
    *("my_losses", "their_losses"),  # wherever a stone of that side has been captured
    *("first_mine", "first_theirs"),  # the starting position, for the side that moved first
)


def most_plies(size: int) -> int:
    """After this many the game is scored as it stands."""
    return 2 * size * size


def _state_type(words: int, size: int) -> np.dtype:
    boards = [(name, Bits, (words,)) for name in _BOARDS]
    counters = [("plies", np.int16), ("passes", np.int8), ("side_length", np.int8)]
    return state_type([("key", Bits), *boards, *counters, ("history", np.uint16, (most_plies(size),))])


_SMALL_STATE, _LARGE_STATE = _state_type(2, SMALL_SIZE), _state_type(6, MAX_SIZE)


def state_type_for(size: int) -> np.dtype:
    return _SMALL_STATE if size <= SMALL_SIZE else _LARGE_STATE


def stride_for(size: int) -> int:
    return 1 + (SMALL_SIZE if size <= SMALL_SIZE else MAX_SIZE)


@inline_kernel
def stride_of(points: Points) -> int:
    return 1 + (SMALL_SIZE if wide.words_in(points) == 2 else MAX_SIZE)


@inline_kernel
def around(points: Points) -> Points:
    """The cells next to any of these, on the board or off it."""
    stride = stride_of(points)
    return points << 1 | points >> 1 | points << stride | points >> stride


@inline_kernel
def flood(seeds: Points, through: Points) -> Points:
    """What can be reached from those of the seeds that lie in `through`, without leaving it."""
    reached = seeds & through
    while True:
        grown = (reached | around(reached)) & through
        if grown == reached:
            return reached
        reached = grown


@inline_kernel
def cell_of(state: np.record, move: int) -> int:
    size = as_int(state.side_length)
    return PASS_CELL if move == size * size else move + move // size * (stride_of(wide.load(state.empty)) - size)


@inline_kernel
def last_cell(state: np.record) -> int:
    """Of the last move. At the start it is that of a pass."""
    return as_int(state.history[state.plies - 1]) & PASS_CELL if state.plies else PASS_CELL


@inline_kernel
def _check_of(empty: Points) -> int:
    return (wide.count(empty) + 16 * wide.count(empty & empty << 1)) % 2 ** (16 - _CELL_BITS)


@kernel
def _place(mine: Points, theirs: Points, empty: Points, stone: Points) -> tuple[Points, Points, Points]:
    """The same three sets after a legal move."""
    touched, empty = flood(around(stone), theirs), empty ^ stone
    captured = touched ^ flood(around(empty), touched)
    return mine | stone, theirs ^ captured, empty | captured


@kernel
def _has_occurred(state: np.record, mine: Points, theirs: Points) -> bool:
    """Replay the game, and look for a position."""
    mover, other = wide.load(state.first_mine), wide.load(state.first_theirs)
    empty = (wide.load(state.mine) | wide.load(state.theirs) | wide.load(state.empty)) ^ mover ^ other
    if state.plies % 2:
        mine, theirs = theirs, mine
    for ply in range(state.plies):
        if mover == mine and other == theirs:
            return True
        cell = as_int(state.history[ply]) & PASS_CELL
        if cell != PASS_CELL:
            mover, other, empty = _place(mover, other, empty, wide.single(empty, cell))
        mover, other, mine, theirs = other, mover, theirs, mine
    return False


@kernel
def _repeats(state: np.record, stone: Points) -> bool:
    """Whether a move would bring back an earlier position. Quick tests settle nearly every case with no replay."""
    mine, theirs, empty = _place(wide.load(state.mine), wide.load(state.theirs), wide.load(state.empty), stone)
    # No earlier position has a stone where none of its colour was ever captured, so the search can end at such a stone.
    new, check = mine & ~wide.load(state.my_losses) | theirs & ~wide.load(state.their_losses), _check_of(empty)
    for ply in range(state.plies - 1, -1, -1):
        entry = as_int(state.history[ply])
        if entry & PASS_CELL != PASS_CELL:
            played = wide.single(empty, entry & PASS_CELL)
            if played & new:
                return False
            if entry >> _CELL_BITS == check and played & empty:
                return _has_occurred(state, mine, theirs)
    return False


@kernel
def _describe(state: np.record, changed: Points) -> None:
    """Count the liberties of each chain with a stone in `changed`, and fill in all that follows from the position."""
    mine, theirs, empty = wide.load(state.mine), wide.load(state.theirs), wide.load(state.empty)
    one, two = wide.load(state.one_liberty) & ~empty, wide.load(state.two_liberties) & ~empty
    three, changed = wide.load(state.three_liberties) & ~empty, changed & (mine | theirs)
    while changed:
        seed = changed ^ wide.drop_lowest(changed)
        chain = flood(seed, mine if seed & mine else theirs)
        liberties, changed = wide.count(around(chain) & empty), changed & ~chain
        one = one | chain if liberties == 1 else one & ~chain
        two = two | chain if liberties == 2 else two & ~chain
        three = three | chain if liberties == 3 else three & ~chain
    legal = empty & around(empty | mine & ~one | theirs & one)
    suspects = legal & wide.load(state.my_losses)
    while suspects:
        stone = suspects ^ wide.drop_lowest(suspects)
        if _repeats(state, stone):
            legal ^= stone
        suspects ^= stone
    wide.store(state.one_liberty, one)
    wide.store(state.two_liberties, two)
    wide.store(state.three_liberties, three)
    wide.store(state.legal, legal)
    points = as_int(state.side_length) ** 2
    state.count = 0 if state.passes == 2 or state.plies == 2 * points else wide.count(legal) + 1
    state.turn, state.stage = DECISION, FIRST_STAGE * wide.count(empty) // points
    state.urgent, state.threatened = min(wide.count(legal & around(one)), _MOST_HINTED), bool(mine & one)
    state.mobility = min(wide.count(one | two), _MOST_HINTED)


@kernel
def play(state: np.record, move: int, child: np.record) -> bool:
    """Write the state after a legal move. Returns whether the move was next to a chain in atari."""
    mine, theirs, empty = wide.load(state.mine), wide.load(state.theirs), wide.load(state.empty)
    cell, in_atari = cell_of(state, move), wide.load(state.one_liberty)
    stone = empty ^ empty if cell == PASS_CELL else wide.single(empty, cell)
    captured = flood(around(stone) & in_atari, theirs)
    wide.store(child.mine, theirs ^ captured)
    wide.store(child.theirs, mine | stone)
    wide.store(child.empty, empty ^ stone ^ captured)
    wide.store(child.one_liberty, in_atari)
    wide.store(child.two_liberties, wide.load(state.two_liberties))
    wide.store(child.three_liberties, wide.load(state.three_liberties))
    wide.store(child.my_losses, wide.load(state.their_losses) | captured)
    wide.store(child.their_losses, wide.load(state.my_losses))
    wide.store(child.first_mine, wide.load(state.first_mine))
    wide.store(child.first_theirs, wide.load(state.first_theirs))
    for ply in range(len(state.history)):
        child.history[ply] = state.history[ply]
    child.history[state.plies] = _check_of(empty) << _CELL_BITS | cell
    child.key, child.player, child.side_length = mix(state.key, move), 1 - state.player, state.side_length
    child.plies, child.passes = state.plies + 1, state.passes + 1 if cell == PASS_CELL else 0
    _describe(child, stone | around(stone | captured))
    return bool(around(stone) & in_atari)


@kernel
def set_up(states: np.ndarray, colours: np.ndarray, size: int, player: int) -> int:
    """Make a state of zeros the start of a game. `colours` is by code. Returns a stone with no liberty, or -1."""
    state = states[0]
    mine = theirs = empty = wide.load(state.empty)
    state.player, state.side_length, state.key = player, size, mix(Bits(size), player)
    for move in range(size * size):
        stone = wide.single(empty, cell_of(state, move))
        if colours[move] == EMPTY:
            empty |= stone
        elif colours[move] == BLACK + player:
            mine |= stone
        else:
            theirs |= stone
        state.key = mix(state.key, colours[move])
    wide.store(state.mine, mine)
    wide.store(state.theirs, theirs)
    wide.store(state.empty, empty)
    wide.store(state.first_mine, mine)
    wide.store(state.first_theirs, theirs)
    _describe(state, mine | theirs)
    stifled = (mine | theirs) ^ flood(around(empty), mine) ^ flood(around(empty), theirs)
    return code_of(state, wide.lowest(stifled)) if stifled else -1


def empty_board(size: int) -> np.ndarray:
    """An array of one state."""
    states = np.zeros(1, state_type_for(size))
    set_up(states, np.zeros(size * size, np.int8), size, 0)
    return states


@inline_kernel
def code_of(state: np.record, cell: int) -> int:
    stride = stride_of(wide.load(state.empty))
    return cell - cell // stride * (stride - state.side_length)


@kernel
def list_moves(state: np.record, codes: np.ndarray) -> None:
    legal = wide.load(state.legal)
    for place in range(state.count - 1):
        codes[place], legal = code_of(state, wide.lowest(legal)), wide.drop_lowest(legal)
    codes[state.count - 1] = as_int(state.side_length) ** 2


@kernel
def play_all(states: np.ndarray, moves: np.ndarray) -> int:
    """Play moves from `states[0]`, up to the first illegal one. Returns their number n; the end is `states[n % 2]`."""
    for ply in range(len(moves)):
        state = states[ply % 2]
        if state.count == 0 or not 0 <= moves[ply] <= as_int(state.side_length) ** 2:
            return ply
        cell, legal = cell_of(state, moves[ply]), wide.load(state.legal)
        if cell != PASS_CELL and not bool(wide.single(legal, cell) & legal):
            return ply
        play(state, moves[ply], states[1 - ply % 2])
    return len(moves)


@inline_kernel
def reaches(state: np.record) -> tuple[Points, Points]:
    """For the mover and for the other side: its stones, and the empty points that lead to one of them."""
    mine, theirs, empty = wide.load(state.mine), wide.load(state.theirs), wide.load(state.empty)
    return flood(mine, mine | empty), flood(theirs, theirs | empty)


@kernel
def area_lead(state: np.record) -> int:
    """The mover's area less the other side's, with every stone alive and no komi."""
    mine, theirs = reaches(state)
    return wide.count(mine) - wide.count(theirs)
