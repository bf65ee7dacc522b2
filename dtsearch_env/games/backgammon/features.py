"""What the networks see of a board: each side's checkers point by point, and a few things that players count."""

import math

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_env.games.backgammon.board import (
    BAR,
    CHECKERS,
    FIRST_DOUBLE,
    HOME,
    OFF,
    OTHER,
    POINTS,
    ROLLS,
    THROW_COUNT,
    THROWS,
    facing,
    held,
    lowest,
    rearmost,
)
from dtsearch_env.games.backgammon.layers import append

CONTACT, RACE = KINDS = range(2)
_A_POINT = 4  # inputs: a blot, two or more checkers, three or more, and how many more
_FIRST_COUNT = _A_POINT * BAR
_A_SIDE = _FIRST_COUNT + 12
INPUTS = 2 * _A_SIDE + 1
_REACH = 12


def _blocked_shares() -> np.ndarray:
    """For each set of blocks on the 12 points ahead of a checker, the share of throws that it cannot play whole."""
    blocks, (high, low) = np.arange(1 << _REACH)[:, None] << 1, ROLLS[THROWS].T
    return ((blocks >> high & blocks >> low | blocks >> high + low) & 1).sum(1).astype(np.uint8)


_BLOCKED = _blocked_shares()


@inline_kernel
def _shots(shooters: int, on_bar: int, blots: int, free: int) -> tuple[int, int, int]:
    """Over the 36 throws: how many hit a blot, how many have two to hit, and the pips that the best hits take.

    Points have the numbers of the side that is shot at, so the shooters move up, from their bar at 0.
    """
    first, hits, twice, taken = 1 if on_bar else shooters, 0, 0, 0
    for roll in range(len(ROLLS)):
        high, low = ROLLS[roll, 0], ROLLS[roll, 1]
        by_high, by_low = first << high & free, first << low & free
        reached = by_high | by_low
        if roll >= FIRST_DOUBLE:
            for _ in range(4 - max(on_bar, 1) if reached else 0):
                reached |= (reached | shooters) << high & free
        elif on_bar < 2:
            reached |= (by_high | shooters * (by_high > 0)) << low | (by_low | shooters * (by_low > 0)) << high
        reached &= blots
        throws = (reached > 0) * (2 if roll < FIRST_DOUBLE else 1)
        hits, twice = hits + throws, twice + throws * (reached & reached - 1 > 0)
        taken += throws * (BAR - lowest(reached))
    return hits, twice, taken


@inline_kernel
def _add_contact(board: np.ndarray, side: int, inputs: np.record, count: int, place: int) -> int:
    """What a side threatens, and how far it is hemmed in."""
    blocks = held(board, OTHER - side, 2) & POINTS
    blots, shooters = held(board, OTHER - side, 1) & POINTS & ~blocks, facing(held(board, side, 1))
    if blots:
        hits, twice, taken = _shots(shooters, board[side + BAR], blots, ~blocks)
        count = append(inputs, count, place, hits / 18)
        count = append(inputs, count, place + 1, twice / 18)
        count = append(inputs, count, place + 2, taken / 200)
    worst = closed = 0
    for point in range(HOME):
        worst = max(worst, _BLOCKED[blocks >> point + 1 & len(_BLOCKED) - 1])
        closed += blocks >> point + 1 & 1
    count = append(inputs, count, place + 3, _BLOCKED[blocks >> lowest(shooters) + 1 & len(_BLOCKED) - 1] / 18)
    count = append(inputs, count, place + 4, worst / 18)
    return append(inputs, count, place + 5, closed**2 / THROW_COUNT)


@inline_kernel
def _add_checkers(board: np.ndarray, side: int, passed: int, inputs: np.record, count: int) -> tuple[int, int]:
    """Returns the count of inputs, and the side's pips. A checker below the point `passed` has passed all others."""
    first, points = _A_SIDE if side else 0, held(board, side, 1)
    pips = to_pass = spare = 0
    while points:
        point, points = lowest(points), points & points - 1
        checkers, place = board[side + point], first + _A_POINT * (point - 1)
        count = append(inputs, count, place + (checkers > 1), 1.0)
        count = append(inputs, count, place + 2, 1.0 * (checkers > 2))
        count = append(inputs, count, place + 3, (checkers - 3) / 2)
        pips, to_pass = pips + checkers * point, to_pass + checkers * max(point + 1 - passed, 0)
        spare += checkers * max(point - HOME, 0) * (point < BAR - HOME - 1)  # pips that neither run nor break the board
    count = append(inputs, count, first + _FIRST_COUNT, board[side + OFF] * (3 / CHECKERS))
    count = append(inputs, count, first + _FIRST_COUNT + 1, pips / 150)
    count = append(inputs, count, first + _FIRST_COUNT + 2, to_pass / 150)
    return append(inputs, count, first + _FIRST_COUNT + 3, spare / 40), pips


@kernel
def write_inputs(board: np.ndarray, inputs: np.record) -> int:
    """Fill a `SPARSE` record for an unfinished game. Returns `CONTACT` or `RACE`."""
    own_rear, other_rear = rearmost(held(board, 0, 1)), rearmost(held(board, OTHER, 1))
    count, own_pips = _add_checkers(board, 0, BAR - other_rear, inputs, 0)
    count, other_pips = _add_checkers(board, OTHER, BAR - own_rear, inputs, count)
    lead = (other_pips - own_pips + 4) / math.sqrt(own_pips + other_pips)  # the roll is worth about 4 pips
    lead /= 1 + abs(lead) / 3
    kind = CONTACT if own_rear + other_rear > BAR else RACE
    for side in (0, OTHER):
        place = (_A_SIDE if side else 0) + _FIRST_COUNT + 4
        count = append(inputs, count, place, -lead if side else lead)
        count = append(inputs, count, place + 1, (other_rear if side else own_rear) / BAR)
        if kind == CONTACT:
            count = _add_contact(board, side, inputs, count, place + 2)
    inputs.count = append(inputs, count, INPUTS - 1, 1.0)
    return kind
