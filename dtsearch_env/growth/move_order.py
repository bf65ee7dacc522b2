"""The order in which a node's moves are tried.

A node keeps only its next few moves, in its state's row, and lists them all again when those run out. So its size does
not depend on how many it has. These kernels serve any tree whose nodes have `move`, `tried` and the links to children.
"""

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, stack_record
from dtsearch_core.seeds import Bits, below, mix
from dtsearch_env.growth.rules import CHANCE_TURN, MOVES, hash_state, list_moves, place_of, score_moves, state_at
from dtsearch_env.search.tree import GAP_UNITS, NO_NODE

LISTED, RANDOM, PLAUSIBLE = range(3)
_QUEUE_LENGTH, _ENTRY_BITS, _ENTRY = 4, Bits(16), Bits(2**16 - 1)
_MAX_GAP = 1022
_TAKEN = -np.inf


@inline_kernel
def _strike_tried(nodes: np.ndarray, index: int, moves: np.record, count: int) -> None:
    child = as_int(nodes[index].first_child)
    while child != NO_NODE:
        moves.scores[place_of(moves, count, nodes[child].move)] = _TAKEN
        child = as_int(nodes[child].next_sibling)


@inline_kernel
def top_place(moves: np.record, count: int) -> int:
    """Of the highest score; of equals, the first."""
    top, highest = 0, moves.scores[0]
    for place in range(1, count):
        if moves.scores[place] > highest:
            top, highest = place, moves.scores[place]
    return top


@inline_kernel
def _nth_left(moves: np.record, skipped: int) -> int:
    place = 0
    while True:
        skipped -= moves.scores[place] != _TAKEN
        if skipped < 0:
            return place
        place += 1


@kernel
def _fill_queue(rules: np.record, nodes: np.ndarray, rows: np.ndarray, index: int, order: int, seed: Bits) -> None:
    """Queue the next moves' codes, first lowest, and for each one more than its gap to the most plausible move."""
    state, moves, tried = state_at(rows, index), stack_record(MOVES), as_int(nodes[index].tried)
    count, key = as_int(state.count), hash_state(rules, rows[index], seed) if order == RANDOM else seed
    list_moves(rules, state, moves)
    if order == PLAUSIBLE:
        score_moves(rules, state, moves)
    else:
        for place in range(count):
            moves.scores[place] = 0.0
    top_score = moves.scores[top_place(moves, count)]
    _strike_tried(nodes, index, moves, count)
    state.queued_moves = 0
    for entry in range(min(_QUEUE_LENGTH, count - tried)):
        rank = tried + entry
        place = _nth_left(moves, below(mix(key, rank), count - rank)) if order == RANDOM else top_place(moves, count)
        gap = as_int(min((top_score - moves.scores[place]) * GAP_UNITS + 0.5, _MAX_GAP))
        state.queued_moves |= Bits(moves.codes[place]) << _ENTRY_BITS * Bits(entry)
        state.queued_gaps |= Bits(gap + 1) << _ENTRY_BITS * Bits(entry)
        moves.scores[place] = _TAKEN


@kernel
def list_unseen_outcomes(rules: np.record, nodes: np.ndarray, rows: np.ndarray, index: int, moves: np.record) -> None:
    """List a chance node's outcomes. One that has been seen gets a score below zero, and the rest their probability."""
    state = state_at(rows, index)
    list_moves(rules, state, moves)
    score_moves(rules, state, moves)
    _strike_tried(nodes, index, moves, as_int(state.count))


@kernel
def _next_outcome(rules: np.record, nodes: np.ndarray, rows: np.ndarray, index: int) -> tuple[int, float]:
    moves = stack_record(MOVES)
    list_unseen_outcomes(rules, nodes, rows, index, moves)
    place = top_place(moves, as_int(state_at(rows, index).count))
    return as_int(moves.codes[place]), np.float64(moves.scores[place])


@inline_kernel
def next_move(
    rules: np.record, nodes: np.ndarray, rows: np.ndarray, index: int, order: int, seed: Bits
) -> tuple[int, float]:
    """The code of a node's next move, and its probability. Chance outcomes come likeliest first, in every order."""
    state = state_at(rows, index)
    if state.turn == CHANCE_TURN:
        return _next_outcome(rules, nodes, rows, index)
    if state.queued_gaps == 0:
        _fill_queue(rules, nodes, rows, index, order, seed)
    return as_int(state.queued_moves & _ENTRY), 1.0


@inline_kernel
def drop_move(state: np.record) -> None:
    """Take the move that `next_move` gave off the queue."""
    state.queued_moves >>= _ENTRY_BITS
    state.queued_gaps >>= _ENTRY_BITS


@inline_kernel
def next_gap(rules: np.record, nodes: np.ndarray, rows: np.ndarray, index: int) -> int:
    """In plausible order, how much less plausible the next move is than the first, or -1 if none is left."""
    state = state_at(rows, index)
    if state.queued_gaps == 0 and nodes[index].tried < state.count:
        _fill_queue(rules, nodes, rows, index, PLAUSIBLE, Bits(0))
    return as_int(state.queued_gaps & _ENTRY) - 1
