"""What the network sees of a position: three patterns at each point, and the groups that the points fall into.

Everything is for the side to move, and is the same under the board's eight symmetries.
"""

import functools
from typing import Any

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel, vectors, wide
from dtsearch_core.jit.machine import as_int, stack_array
from dtsearch_env.games.go.rules import MAX_SIZE, PASS_CELL, Points, around, flood, last_cell, stride_for, stride_of

MAX_POINTS = MAX_SIZE**2
MARGIN, CELLS = 24, 456  # arrays by cell start this far before the board, so that every point has eight neighbours
PATTERNS = 3
_OFF_BOARD, _LANES = 3, 16
# The rows of the table of patterns, of each kind in turn.
# A square is 3 by 3 points, each empty, mine, theirs or off the board.
# A cross is a point and its four neighbours, whose stones have one, two or more liberties.
# A situation is a point's lines from the two nearest edges. With it come a stone's colour and liberties, or else the
# distances to each side's nearest stone and whether the point is legal.
_RINGS, _ARMS, _LINES, _SITUATIONS = 1107, 666, 5, 40
_FIRST_CROSS = 3 * _RINGS
_FIRST_SITUATION = _FIRST_CROSS + 8 * _ARMS
ROWS = _FIRST_SITUATION + _LINES**2 * _SITUATIONS

GEOMETRY = np.dtype(
    [
        ("ring_rows", np.uint16, (4**8,)),
        ("arm_rows", np.uint16, (8**4,)),
        ("line_rows", np.uint16, (CELLS,)),
        ("edges", np.int8, (CELLS,)),
    ],
    align=True,
)
VIEW = np.dtype(
    [
        ("points", np.int64),
        ("stride", np.int64),
        ("groups", np.int64),
        ("last", np.int64),  # the cell of the last move, or -1
        ("ends", np.uint16, (MAX_POINTS,)),  # of each group in `cells`
        ("cells", np.uint16, (MAX_POINTS,)),  # of all points, group by group, with `MARGIN` added
        ("rows", np.uint16, (PATTERNS, CELLS)),  # by cell
    ],
    align=True,
)


def _classes(digits: np.ndarray, base: int, is_possible: np.ndarray) -> np.ndarray:
    """Number the rings of digits, with the same number for a ring's turns and mirror images."""
    length = digits.shape[1]
    turns = [np.roll(np.arange(length), turn) for turn in range(0, length, length // 4)]
    least = np.min([digits[:, order] @ base ** np.arange(length) for turn in turns for order in (turn, -turn)], axis=0)
    return np.searchsorted(np.unique(least[is_possible]), least) * is_possible


@functools.cache
def geometry(size: int) -> np.ndarray:
    """An array of one `GEOMETRY`."""
    record = np.zeros(1, GEOMETRY)
    rings, arms = (np.arange(base**n)[:, None] // base ** np.arange(n) % base for base, n in ((4, 8), (8, 4)))
    shapes = [np.roll(np.arange(8) < length, 2 * turn - 1) for length in (0, 3, 5) for turn in range(4)]
    is_possible = np.isin((rings == _OFF_BOARD) @ 2 ** np.arange(8), np.array(shapes) @ 2 ** np.arange(8))
    record["ring_rows"] = 3 * _classes(rings, 4, is_possible)
    record["arm_rows"] = _FIRST_CROSS + 8 * _classes(arms, 8, np.ones(len(arms), bool))
    places = np.indices((size, size)).reshape(2, -1)
    cells = MARGIN + places[0] * stride_for(size) + places[1]
    near, far = np.sort(np.minimum(np.minimum(places, size - 1 - places), _LINES - 1), axis=0)
    record["line_rows"][0, cells] = _FIRST_SITUATION + (near * _LINES + far) * _SITUATIONS
    record["edges"] = _OFF_BOARD
    record["edges"][0, cells] = 0
    return record


@inline_kernel
def _digits(values: np.ndarray, base: int, first: int, second: int, third: int, fourth: int) -> Any:
    """For a run of cells at once, the number whose digits are the values at four places."""
    number = vectors.widen(vectors.load(values, first, _LANES), np.int16) * base
    number = (number + vectors.widen(vectors.load(values, second, _LANES), np.int16)) * base
    number = (number + vectors.widen(vectors.load(values, third, _LANES), np.int16)) * base
    return number + vectors.widen(vectors.load(values, fourth, _LANES), np.int16)


@inline_kernel
def _find_rows(
    shape: np.record, colours: np.ndarray, stones: np.ndarray, situations: np.ndarray, up: int, view: np.record
) -> None:
    rings, arms = stack_array(CELLS, np.uint16), stack_array(CELLS, np.uint16)
    for at in range(MARGIN, MARGIN + up * (up - 1), _LANES):
        ring = _digits(colours, 4, at + up - 1, at - 1, at - up - 1, at - up) * 4**4
        vectors.store(rings.view(np.int16), at, ring + _digits(colours, 4, at - up + 1, at + 1, at + up + 1, at + up))
        vectors.store(arms.view(np.int16), at, _digits(stones, 8, at - 1, at - up, at + 1, at + up))
    for at in range(MARGIN, MARGIN + up * (up - 1)):
        view.rows[0, at] = shape.ring_rows[rings[at]]
        view.rows[1, at] = shape.arm_rows[arms[at]]
    for at in range(MARGIN, MARGIN + up * (up - 1)):
        view.rows[0, at] += colours[at]
        view.rows[1, at] += stones[at]
        view.rows[2, at] = shape.line_rows[at] + situations[at]


@inline_kernel
def _add_group(view: np.record, group: Points) -> None:
    end = view.points
    while group:
        view.cells[np.uint64(end)], group, end = MARGIN + wide.lowest(group), wide.drop_lowest(group), end + 1
    view.ends[view.groups], view.points, view.groups = end, end, view.groups + 1


@kernel
def look(shape: np.record, state: np.record, view: np.record) -> None:
    """Write a state's `VIEW`.

    A side's sphere is its stones and the empty points that are nearer to them than to the other side's, up to three
    steps away. Each connected part of a sphere is a group, and all remaining points are one more.
    """
    mine, theirs, empty = wide.load(state.mine), wide.load(state.theirs), wide.load(state.empty)
    one, two = wide.load(state.one_liberty), wide.load(state.two_liberties)
    colours, stones, situations = stack_array(CELLS, np.int8), stack_array(CELLS, np.int8), stack_array(CELLS, np.int8)
    for cell in range(2 * MARGIN + 64 * wide.words_in(empty)):
        colours[cell], stones[cell], situations[cell] = shape.edges[cell], shape.edges[cell] & 1, 0
    wide.add_where(colours, MARGIN, mine, 1)
    wide.add_where(colours, MARGIN, theirs, 2)
    wide.add_where(stones, MARGIN, mine, 4)
    wide.add_where(stones, MARGIN, theirs, 7)
    wide.add_where(stones, MARGIN, one, -2)
    wide.add_where(stones, MARGIN, two, -1)
    wide.add_where(situations, MARGIN, empty & ~wide.load(state.legal), 16)
    wide.add_where(situations, MARGIN, mine, 32)
    wide.add_where(situations, MARGIN, theirs, 36)
    wide.add_where(situations, MARGIN, one | wide.load(state.three_liberties), 1)
    wide.add_where(situations, MARGIN, one | two, 2)
    my_reach, their_reach, my_sphere, their_sphere = mine, theirs, mine, theirs
    for _ in range(3):
        my_reach, their_reach = (my_reach | around(my_reach)) & empty, (their_reach | around(their_reach)) & empty
        my_sphere, their_sphere = my_sphere | my_reach & ~their_reach, their_sphere | their_reach & ~my_reach
        wide.add_where(situations, MARGIN, my_reach, 1)
        wide.add_where(situations, MARGIN, their_reach, 4)
    view.points, view.groups, view.stride = 0, 0, stride_of(empty)
    view.last = -1 if last_cell(state) == PASS_CELL else MARGIN + last_cell(state)
    left = my_sphere | their_sphere
    if empty & ~left:
        _add_group(view, empty & ~left)
    while left:
        seed = left ^ wide.drop_lowest(left)
        group = flood(seed, my_sphere if seed & my_sphere else their_sphere)
        _add_group(view, group)
        left ^= group
    _find_rows(shape, colours, stones, situations, stride_of(empty), view)


NEARNESS = 17


@inline_kernel
def nearness(view: np.record, cell: int) -> int:
    """A class of the step from the last move to a cell, below `NEARNESS`."""
    if view.last < 0:
        return NEARNESS - 1
    stride = np.uint16(view.stride)
    own, last = np.uint16(cell - MARGIN), np.uint16(view.last - MARGIN)
    across = abs(as_int(own % stride) - as_int(last % stride))
    along = abs(as_int(own // stride) - as_int(last // stride))
    return 4 * min(across, along, 3) + min(max(across, along), 3) if max(across, along) < 4 else 0
