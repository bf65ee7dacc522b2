"""The oracle's search: principal-variation search on its network, with ProbCut, and exact in the last few squares.

It counts time and not nodes, so unlike the players' searches it orders moves by evaluating every successor.
"""

from typing import NamedTuple

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel, spliced_kernel
from dtsearch_core.jit.machine import as_int, check_signals, lowest_bit, stack_array
from othello.bitboard import NONE, SQUARES, Bits, advance, count_empties, drop_lowest, legal_moves, square_bit
from othello.evaluation import MAX_VALUE, UNITS_PER_DISC
from othello.hashing import hash_position
from othello.oracle.network import FEWEST_EMPTIES, Network, Weights, evaluate
from othello.plausibility import top_square
from othello.search.common import INFINITE, child_window
from othello.search.table import locate, new_table, remember, settles
from othello.solver.geometry import odd_quadrants
from othello.solver.last_squares import search_last_squares

_KEPT_VALUES = 2**17
_VALUE_BITS = Bits(0xFFFF)
STATE = np.dtype(
    [
        ("nodes", np.int64),  # the endgame solver's
        ("evaluations", np.int64),
        ("confidence", np.int64),  # ProbCut's threshold, in hundredths of a standard deviation
        ("history", np.int32, (2, SQUARES)),  # by parity and square: how often a move has kept up the value, lately
        ("kept", np.uint64, (_KEPT_VALUES,)),  # static values, each under the high bits of its position's hash
    ]
)
MOST_SOLVED_EMPTIES = 9
_SIGNAL_INTERVAL = 2**16
_SHALLOW_FROM_DEPTH = 3

Tools = tuple[np.void, Weights, np.ndarray]  # the state, the network and the transposition table


class Node(NamedTuple):
    """A position, as `advance` leaves it, with its static value for the mover."""

    mover: Bits
    other: Bits
    moves: Bits
    static: int


def new_tools(network: Network, confidence: int, table_bits: int) -> Tools:
    state = np.zeros(1, STATE)[0]
    state["confidence"] = confidence
    return state, network.weights, new_table(table_bits)


@inline_kernel
def new_node(tools: Tools, mover: Bits, other: Bits, moves: Bits) -> Node:
    tools[0]["evaluations"] += 1
    if tools[0]["evaluations"] % _SIGNAL_INTERVAL == 0:
        check_signals()
    kept, word = tools[0]["kept"], hash_position(0, mover, other)
    slot = word & Bits(_KEPT_VALUES - 1)
    if kept[slot] ^ word > _VALUE_BITS:
        kept[slot] = word & ~_VALUE_BITS | Bits(evaluate(tools[1], mover, other, moves) + MAX_VALUE)
    return Node(mover, other, moves, as_int(kept[slot] & _VALUE_BITS) - MAX_VALUE)


@kernel
def _solve(state: np.void, node: Node, alpha: int, beta: int) -> int:
    """The exact value, or a bound on it outside the window."""
    empty = ~(node.mover | node.other)
    odd, empties = odd_quadrants(empty), count_empties(node.mover, node.other)
    lower, upper, guess = -MAX_VALUE, MAX_VALUE, node.static
    while max(lower, alpha) < min(upper, beta):
        guess = min(max(guess, lower, alpha), upper - 1, beta - 1)
        threshold = guess // (2 * UNITS_PER_DISC) * 2 + 1
        guess = UNITS_PER_DISC * search_last_squares(state, node.mover, node.other, odd, empties, threshold)
        lower, upper = (guess, upper) if guess > threshold * UNITS_PER_DISC else (lower, guess)
    return lower if lower >= beta else upper


@inline_kernel
def _margin(state: np.void, empties: int, shallow: int, depth: int) -> int:
    """How far a search of `depth` may well end from one of depth `shallow`.

    The standard deviations are a curve through those measured on self-play positions, at depths up to 7.
    """
    one_ply = 130 + 8000 // (empties + 8)
    spare = max(depth + FEWEST_EMPTIES - empties, 0)  # plies past the solver's reach, which buy a wider margin instead
    confidence = state["confidence"] * (8 + spare) // 8
    return one_ply * (90 + 13 * min(depth - shallow, 8)) * 12 * confidence // (10_000 * (12 + shallow))


@kernel
def _last_ply(tools: Tools, node: Node, beta: int) -> tuple[int, int]:
    history = tools[0]["history"][count_empties(node.mover, node.other) & 1]
    moves, best, best_square = node.moves, -INFINITE, 0
    while moves != NONE and best < beta:
        square = top_square(history, moves)
        moves ^= square_bit(square)
        mover, other, replies, sign = advance(node.mover, node.other, square)
        value = sign * new_node(tools, mover, other, replies).static
        history[square] += (4096 * (value >= node.static) - history[square]) >> 3
        if value > best:
            best, best_square = value, square
    return best, best_square


@spliced_kernel
def _probcut(tools: Tools, node: Node, depth: int, beta: int) -> int:
    """A bound outside the null window below `beta` that the value very likely passes, or INFINITE."""
    empties = count_empties(node.mover, node.other)
    margin = _margin(tools[0], empties, 0, depth) * (4 + min(depth - 1, 4)) // 4
    if node.static - margin >= beta or node.static + margin < beta:
        return node.static - margin if node.static >= beta else node.static + margin
    if depth < _SHALLOW_FROM_DEPTH:
        return INFINITE
    shallow = 2 * (depth // 4) + depth % 2
    upward = node.static >= beta  # only the likelier cut is tried
    margin = _margin(tools[0], empties, shallow, depth)
    bound = beta + margin if upward else beta - margin
    if abs(bound) >= MAX_VALUE or (search(tools, node, shallow, bound - 1, bound) >= bound) != upward:
        return INFINITE
    return beta if upward else beta - 1


@spliced_kernel
def _search_moves(tools: Tools, node: Node, hint: int, depth: int, alpha: int, beta: int) -> tuple[int, int]:
    """The best value and its square. The square `hint` is tried first, if it is not negative."""
    statics = stack_array(SQUARES, np.int32)  # for the mover here
    moves, unranked = node.moves, node.moves
    best, best_square = -INFINITE, hint
    while moves != NONE and best < beta:
        batch = square_bit(hint) if best == -INFINITE and hint >= 0 else unranked
        unranked ^= batch
        while batch != NONE:
            mover, other, replies, sign = advance(node.mover, node.other, lowest_bit(batch))
            statics[lowest_bit(batch)] = sign * new_node(tools, mover, other, replies).static
            batch = drop_lowest(batch)
        square = top_square(statics, moves & ~unranked)
        moves ^= square_bit(square)
        mover, other, replies, sign = advance(node.mover, node.other, square)
        child = Node(mover, other, replies, sign * statics[square])
        floor = max(alpha, best)
        ceiling = beta if best == -INFINITE else floor + 1
        while True:
            low, high = child_window(sign, floor, ceiling)
            value = sign * search(tools, child, depth - 1, low, high)
            if not ceiling <= value < beta:
                break
            ceiling = beta
        if value > floor or best_square < 0:
            best_square = square
        best = max(best, value)
    return best, best_square


@kernel
def search(tools: Tools, node: Node, depth: int, alpha: int, beta: int) -> int:
    """The node's value for its mover at `depth`, in 1/128 discs, or a bound on it outside the window."""
    if node.moves == NONE or depth == 0:
        return node.static
    empties = count_empties(node.mover, node.other)
    if empties <= min(FEWEST_EMPTIES - 1 + depth, MOST_SOLVED_EMPTIES):
        return _solve(tools[0], node, alpha, beta)
    slot, key = locate(tools[2], NONE, node.mover, node.other)
    entry = tools[2][slot]
    if depth > 1 and entry.key == key and settles(entry, depth, True, alpha, beta):
        return as_int(entry.lower if entry.lower >= beta else entry.upper)
    if beta == alpha + 1:
        bound = _probcut(tools, node, depth, beta)
        if bound != INFINITE:
            return bound
    if depth == 1:
        return _last_ply(tools, node, beta)[0]
    value, square = _search_moves(tools, node, as_int(entry.move) if entry.key == key else -1, depth, alpha, beta)
    remember(entry, key, depth, square, value, alpha, beta)
    return value


@kernel
def best_move(tools: Tools, mover: Bits, other: Bits, depth: int) -> tuple[int, int]:
    """The value at `depth` of a position in which the mover has a move, and the square that reaches it."""
    node = new_node(tools, mover, other, legal_moves(mover, other))
    if depth == 1:
        return _last_ply(tools, node, INFINITE)
    return _search_moves(tools, node, -1, depth, -INFINITE, INFINITE)
