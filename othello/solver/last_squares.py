"""The search of the last few empty squares, where a table or a sort would cost more than it saves.

Final scores are even, and every search asks whether one is above an odd `threshold`. An answer above the threshold is a
lower bound on the score, and one below it an upper bound.
"""

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, count_bits, lowest_bit
from othello.bitboard import NONE, SQUARES, Bits, drop_lowest, final_score, flips, legal_moves, play, square_bit
from othello.solver.geometry import LINES, QUADRANT, score_ceiling

WORST = -SQUARES - 1
_FILE_A = Bits(0x0101010101010101)
_FILE_TO_RANK = Bits(0x0102040810204080)
_BYTE, _TOP_BYTE = Bits(255), Bits(56)


def _count_turned(place: int, own: int) -> int:
    """How many discs a move turns in a line of eight that is otherwise full."""
    above = [other - place - 1 for other in range(place + 1, 8) if own >> other & 1]
    below = [place - other - 1 for other in range(place) if own >> other & 1]
    return min(above, default=0) + min(below, default=0)


_TURNED = np.array([[_count_turned(place, own) for own in range(256)] for place in range(8)], np.int8)


@inline_kernel
def _count_last_flips(own: Bits, square: int) -> int:
    """With one square empty, each line's flips follow from one side's discs, which a multiplication gathers."""
    file, rank = Bits(square & 7), Bits(square >> 3)
    return as_int(
        _TURNED[file, (own >> Bits(square & 56)) & _BYTE]
        + _TURNED[rank, (((own >> file) & _FILE_A) * _FILE_TO_RANK) >> _TOP_BYTE]
        + _TURNED[file, ((own & LINES[Bits(4 * square + 2)]) * _FILE_A) >> _TOP_BYTE]
        + _TURNED[file, ((own & LINES[Bits(4 * square + 3)]) * _FILE_A) >> _TOP_BYTE]
    )


@inline_kernel
def _last_one(search: np.void, mover: Bits, other: Bits, square: int) -> int:
    lead = 2 * count_bits(mover) - (SQUARES - 1)
    turned = _count_last_flips(mover, square)
    if turned:
        search["nodes"] += 1
        return lead + 2 * turned + 1
    turned = _count_last_flips(other, square)
    if turned:
        search["nodes"] += 1
        return lead - 2 * turned - 1
    return lead + 1 if lead > 0 else lead - 1


@inline_kernel
def _last_two(search: np.void, mover: Bits, other: Bits, threshold: int) -> int:
    empty = ~(mover | other)
    first, second = lowest_bit(empty), lowest_bit(drop_lowest(empty))
    for sign in (1, -1):  # the second round follows a pass
        best = WORST
        first_turned, second_turned = flips(mover, other, first), flips(mover, other, second)
        if first_turned != NONE:
            search["nodes"] += 1
            best = -_last_one(search, other ^ first_turned, mover | first_turned | square_bit(first), second)
        if second_turned != NONE and best < sign * threshold:
            search["nodes"] += 1
            best = max(
                best, -_last_one(search, other ^ second_turned, mover | second_turned | square_bit(second), first)
            )
        if best != WORST:
            return sign * best
        mover, other = other, mover
    return final_score(mover, other)


@kernel
def search_last_squares(search: np.void, mover: Bits, other: Bits, odd: Bits, empties: int, threshold: int) -> int:
    """Moves in `odd`, the quadrants with an odd number of empty squares, go first: they tend to be the last there."""
    moves = legal_moves(mover, other)
    if moves == NONE:
        if legal_moves(other, mover) == NONE:
            return final_score(mover, other)
        return -search_last_squares(search, other, mover, odd, empties, -threshold)
    ceiling = score_ceiling(mover, other, threshold) if empties > 3 else SQUARES
    if ceiling < threshold:
        return ceiling
    best = WORST
    while moves != NONE and best < threshold:
        square = lowest_bit(moves & odd if moves & odd != NONE else moves)
        moves ^= square_bit(square)
        next_mover, next_other = play(mover, other, square)
        search["nodes"] += 1
        if empties == 3:
            reply = _last_two(search, next_mover, next_other, -threshold)
        else:
            next_odd = odd ^ QUADRANT[Bits(square)]
            reply = search_last_squares(search, next_mover, next_other, next_odd, empties - 1, -threshold)
        best = max(best, -reply)
    return best
