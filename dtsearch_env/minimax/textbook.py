"""Textbook alpha-beta to a fixed depth. With chance it is expectiminimax with Star1, and a roll is no ply of depth."""

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, check_signals, stack_record
from dtsearch_env.growth.move_order import top_place
from dtsearch_env.growth.rules import (
    CHANCE_TURN,
    FREE_DECISION,
    MOVES,
    RULES,
    Rules,
    list_moves,
    play,
    score_moves,
    sign_between,
    state_at,
    value_of,
)
from dtsearch_env.minimax.star1 import (
    LEAST_LIKELY_RUN,
    child_window,
    outcome_window,
    player_bounds,
    run_after,
    value_bounds,
)

ORDERINGS = ("none", "evaluator", "plausible", "whole")
MAX_HEIGHT = 200  # of plies and rolls together; each takes 24 KB of the stack
_UNORDERED, _BY_EVALUATOR, _BY_PLAUSIBILITY, _WHOLE_PLIES = range(len(ORDERINGS))
_SEARCH = np.dtype(
    [("rules", RULES), ("ordering", np.int64), ("nodes", np.int64), ("least", float), ("greatest", float)], align=True
)
_SIGNAL_INTERVAL = 2**14


class TextbookSearch:
    """`value_range` is the game's for player 0. Without it, nothing is pruned at a chance node."""

    def __init__(self, rules: Rules, ordering: str, value_range: tuple[float, float] | None) -> None:
        self.rules, self._rows = rules, rules.new_rows(MAX_HEIGHT + 1)
        self._settings = ORDERINGS.index(ordering), 0, *map(float, value_range or (-np.inf, np.inf))

    def run(self, state: object, depth: int) -> tuple[object, float, int]:
        """The best move, its value for the mover, and the nodes."""
        search = np.array([(self.rules.record[0], *self._settings)], _SEARCH)[0]
        self.rules.write(state, self._rows[0])
        value, code = _search(search, self._rows, 0, depth, (-np.inf, np.inf), 1.0)
        return self.rules.move_of(self._rows[0], code), value, int(search["nodes"])


@inline_kernel
def _count(search: np.record, state: np.record) -> None:
    if state.turn != FREE_DECISION:
        search.nodes += 1
        if search.nodes % _SIGNAL_INTERVAL == 0:
            check_signals()


@inline_kernel
def _static(search: np.record, state: np.record) -> float:
    least, greatest = player_bounds((search.least, search.greatest), state.player)
    return min(max(value_of(search.rules, state), least), greatest)


@kernel
def _order(search: np.record, rows: np.ndarray, height: int, depth: int, moves: np.record) -> bool:
    """List and score a state's moves. Returns whether that made, and counted, their successors."""
    state, child = state_at(rows, height), state_at(rows, height + 1)
    list_moves(search.rules, state, moves)
    if state.turn == CHANCE_TURN or search.ordering == _BY_PLAUSIBILITY:
        score_moves(search.rules, state, moves)
        return False
    by_value = search.ordering == _BY_EVALUATOR and depth > 1  # on the last ply, that would be the whole search
    by_value |= search.ordering == _WHOLE_PLIES
    for place in range(state.count):
        moves.scores[place] = 0.0
        if by_value:
            play(search.rules, state, moves.codes[place], child)
            _count(search, child)
            moves.scores[place] = sign_between(state, child) * _static(search, child)
    return by_value


@kernel
def _search(
    search: np.record, rows: np.ndarray, height: int, depth: int, window: tuple[float, float], run: float
) -> tuple[float, int]:
    """The value of the state at `height`, or a bound on it outside the window, and the best move's code."""
    state = state_at(rows, height)
    if depth == 0 or state.count == 0 or height == MAX_HEIGHT or (state.turn == CHANCE_TURN and run < LEAST_LIKELY_RUN):
        return _static(search, state), 0
    child, moves, is_chance = state_at(rows, height + 1), stack_record(MOVES), state.turn == CHANCE_TURN
    is_counted = _order(search, rows, height, depth, moves)
    is_sorted = is_counted or is_chance or search.ordering == _BY_PLAUSIBILITY
    bounds = player_bounds((search.least, search.greatest), state.player)
    best, best_code, total, unseen = -np.inf, 0, 0.0, 1.0
    for turn in range(state.count):
        place = top_place(moves, state.count) if is_sorted else turn
        score, moves.scores[place] = np.float64(moves.scores[place]), -np.inf
        play(search.rules, state, moves.codes[place], child)
        if not is_counted:
            _count(search, child)
        sign, unseen = sign_between(state, child), unseen - score if turn < state.count - 1 else 0.0
        if is_chance:
            own = outcome_window(window, score, value_bounds(total, unseen, bounds))
            value = sign * _search(search, rows, height + 1, depth, child_window(sign, own), run_after(run, score))[0]
            total += score * value
            if value <= own[0] or value >= own[1]:
                least, greatest = value_bounds(total, unseen, bounds)
                return (min(greatest, window[0]) if value <= own[0] else max(least, window[1])), 0
            continue
        own = max(window[0], best), window[1]
        value = sign * _search(search, rows, height + 1, depth - 1, child_window(sign, own), 1.0)[0]
        if value > best:
            best, best_code = value, as_int(moves.codes[place])
        if best >= window[1]:
            break
    return (total, 0) if is_chance else (best, best_code)
