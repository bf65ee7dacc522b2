"""Alpha-beta that plays to win, and spends by the score, the phase and how settled its best move is."""

import math

import numpy as np

from dtsearch_core.constants import Constant, Values, record_type
from dtsearch_core.jit import kernel
from dtsearch_core.jit.machine import as_int, lowest_bit, stack_array
from othello.bitboard import NONE, SQUARES, Bits, count_empties, drop_lowest, legal_moves, square_bit
from othello.board import Board
from othello.evaluation import UNITS_PER_DISC
from othello.evaluator import Evaluator
from othello.plausibility import top_square
from othello.search.common import INFINITE, SearchResult, check_can_move
from othello.search.fractional import (
    PLY,
    RATED_SUCCESSOR,
    SELECTIVITY,
    Move,
    Window,
    exact_depth,
    kept_slot,
    rank_moves,
    search_move,
    sigma_for,
)
from othello.search.pacing import MOST_MOVES_WORTH, PACING, allowance, unrest
from othello.search.probcut import SIGMA, STAGES, STATIC, ProbCutModel
from othello.search.selective import Position, Tools
from othello.search.successors import SETTLED
from othello.search.table import ENTRY, locate, new_table

_AT_THE_ROOT = {
    "step": Constant(0.78, 0.15, 0.5, 3),  # plies from one iteration to the next
    "aspiration": Constant((0.93, 1.17), 0.5, 0.02, 20),  # discs above and below the last value
    "tolerance": Constant(0.01, 0.2, 0, 10),  # discs by which a move must beat the leader
    "root_reduction": Constant(0.13, 0.4, 0, 5),
    "proof_from": Constant(2.09, 1.5, -20, 3),  # plies past the end of the game, from which only the winner is sought
    "overrun": Constant(0.75, 0.3, 0, 5),  # the logarithm of how far past the allowance an iteration may go on
}
TABLE = PACING | SELECTIVITY | _AT_THE_ROOT
SEARCH = np.dtype(
    [
        ("nodes", np.int64),
        ("budget", np.int64),
        ("mean", np.int64),
        ("generation", np.uint64),
        ("sigmas", np.float64, SQUARES + 1),  # by the empty squares
        ("constants", record_type(TABLE)),
        ("keeps_successors", bool),
        ("stopped", bool),
    ],
    align=True,
)
_SLOTS_A_NODE, _LEAST_TABLE_BITS, _MOST_TABLE_BITS = 32, 10, 22
_SIGMAS_DEPTH_ROW = 3


def _table_bits(nodes: int) -> int:
    return min(max((_SLOTS_A_NODE * nodes).bit_length(), _LEAST_TABLE_BITS), _MOST_TABLE_BITS)


def table_bytes(nodes: int) -> int:
    return (ENTRY.itemsize + RATED_SUCCESSOR.itemsize) << _table_bits(nodes)


class PacedSearch:
    """Takes about `nodes` a move over a game. `values` has one for each constant of `TABLE`."""

    def __init__(self, nodes: int, evaluator: Evaluator, model: ProbCutModel, values: Values) -> None:
        self._evaluator, self._state, bits = evaluator, np.zeros(1, SEARCH), _table_bits(nodes)
        self._table, self._kept = new_table(bits), np.zeros(2**bits, RATED_SUCCESSOR)
        self._state["mean"], self._state["keeps_successors"] = nodes, True
        sigmas = model.lines[:, _SIGMAS_DEPTH_ROW, STATIC, SIGMA]
        self._state["sigmas"] = np.interp(np.arange(SQUARES + 1), 6 * np.arange(STAGES) + 3.5, sigmas)
        self.use(values)
        self.forget()

    @property
    def tools(self) -> Tools:
        """The first argument of `think`."""
        return self._state[0], self._evaluator.tables, self._table, self._kept

    def use(self, values: Values) -> None:
        for name, value in values.items():
            self._state["constants"][name] = value

    def forget(self) -> None:
        """From here on, search as if nothing had been searched before."""
        self._state[0]["generation"] += 1

    def best_move(self, board: Board) -> tuple[SearchResult, str]:
        """Also says why it stopped. Once it is "solved", only the sign of the value is exact."""
        move, value, is_solved = think(self.tools, check_can_move(board).bits)
        return SearchResult(move, value / UNITS_PER_DISC, self._state["nodes"].item()), ("pace", "solved")[is_solved]


@kernel
def _try(tools: Tools, move: Move, sigma: float, depth: int, window: Window, is_first: bool) -> int:
    return search_move(tools, move, sigma, depth, (max(window[0], -INFINITE), min(window[1], INFINITE)), is_first)


@kernel
def _least_value(tools: Tools, move: Move, depth: int, guess: int, is_proving: bool) -> int:
    """A move's value, or a lower bound on it that is well above the guess. When proving, only its sign is sought."""
    if is_proving:
        return _try(tools, move, math.inf, depth, (-1, 1), True)
    aspiration = tools[0]["constants"].aspiration
    down = as_int(aspiration[1] * UNITS_PER_DISC)
    alpha, beta = guess - down, guess + as_int(aspiration[0] * UNITS_PER_DISC)
    while True:
        value = _try(tools, move, math.inf, depth, (alpha, beta), True)
        if tools[0]["stopped"] or value > alpha:
            return value
        down = 2 * down + UNITS_PER_DISC // 2
        alpha, beta = value - down, value + 1


@kernel
def _proven_win(tools: Tools, key: Bits, moves: Bits, empties: int) -> tuple[int, int]:
    """The move that earlier searches have proven to win by the most, or -1, and that margin."""
    search, _, table, kept = tools
    best, most = as_int(-1), as_int(0)
    while moves != NONE:
        square, moves = lowest_bit(moves), drop_lowest(moves)
        slot, is_made = kept_slot(tools, key, square)
        child = kept[slot]
        if is_made:
            slot, child_key = locate(table, search["generation"], child.mover, child.other)
            entry, least = table[slot], as_int(child.value if child.sign == SETTLED else 0)
            if child.sign != SETTLED and entry.key == child_key and entry.depth >= exact_depth(empties - 1):
                least = as_int(entry.lower if child.sign > 0 else -entry.upper)
            if least > most:
                best, most = square, least
    return best, most


@kernel
def _challenge(tools: Tools, leading: Move, value: int, depth: int, is_proving: bool) -> tuple[int, int, int]:
    """Try the other moves against one of that value. Returns the best so far, its value, and the next best's bound."""
    search, (position, key, leader, _) = tools[0], leading
    constants, moves, second = search["constants"], legal_moves(position[0], position[1]), as_int(-INFINITE)
    gaps, ranks = stack_array(SQUARES, np.int32), stack_array(SQUARES, np.int32)
    rank_moves(tools, position, key, moves, value, gaps, ranks)
    sigma = sigma_for(search, count_empties(position[0], position[1]), depth, value) / (1 + constants.root_reduction)
    rivals = moves ^ square_bit(leader)
    while rivals != NONE and not (is_proving and value > 0):
        square = top_square(ranks, rivals)
        rivals ^= square_bit(square)
        move = position, key, square, as_int(gaps[square])
        floor = max(value, -1) if is_proving else value + as_int(constants.tolerance * UNITS_PER_DISC)
        found = _try(tools, move, sigma, depth - PLY, (floor, floor + 1), False)
        if found > floor and not search["stopped"]:
            found = _least_value(tools, move, depth - PLY, found, is_proving)
        if search["stopped"]:
            break
        if found > floor:
            leader, second, value = square, value, found
        else:
            second = max(second, found)
    return leader, value, second


@kernel
def _first_leader(tools: Tools, position: Position, slot: Bits, key: Bits, moves: Bits) -> int:
    """The table's move, or else the most plausible."""
    entry, gaps, ranks = tools[2][slot], stack_array(SQUARES, np.int32), stack_array(SQUARES, np.int32)
    if entry.key == key and moves & square_bit(as_int(entry.move)) != NONE:
        return as_int(entry.move)
    rank_moves(tools, position, key, moves, 0, gaps, ranks)
    while gaps[lowest_bit(moves)]:
        moves = drop_lowest(moves)
    return lowest_bit(moves)


@kernel
def think(tools: Tools, position: Position) -> tuple[int, int, bool]:
    """Deepen until the allowance is spent. Returns the move, its value, and whether the winner is proven."""
    search, _, table, _ = tools
    constants, mean, empties = search["constants"], search["mean"], count_empties(position[0], position[1])
    slot, key = locate(table, search["generation"], position[0], position[1])
    search["nodes"], search["stopped"], search["budget"] = 0, False, MOST_MOVES_WORTH * mean
    moves = legal_moves(position[0], position[1])
    leader, best = _proven_win(tools, key, moves, empties)
    if leader >= 0:
        return leader, best, True
    leader = _first_leader(tools, position, slot, key, moves)
    best = _least_value(tools, (position, key, leader, as_int(0)), 0, 0, True)
    plies, changes, on_rivals, on_all = 1.0, 0.0, 0.5, 1.0
    while True:
        depth, start, before = min(as_int(plies * PLY), exact_depth(empties)), search["nodes"], best
        is_exact, leading = depth == exact_depth(empties), (position, key, leader, as_int(0))
        is_proving = is_exact or plies >= empties + constants.proof_from
        value = _least_value(tools, leading, depth - PLY, best, is_proving)
        if search["stopped"]:
            return leader, best, False
        middle = search["nodes"]
        leader, value, second = _challenge(tools, leading, value, depth, is_proving)
        best = best if is_proving and value * best > 0 else value  # a proof's bound says little about the margin
        if search["stopped"] or is_exact:
            return leader, best, not search["stopped"]
        changes = changes / 2 + (leader != leading[2] and plies > 1)
        on_rivals, on_all = on_rivals / 2 + search["nodes"] - middle, on_all / 2 + search["nodes"] - start
        swing, clearance = abs(best - before) / UNITS_PER_DISC, (value - second) / UNITS_PER_DISC
        unsettled = unrest(constants, changes, on_rivals / on_all, swing, clearance)
        allowed = allowance(constants, mean, empties, best / UNITS_PER_DISC, plies, unsettled)
        if search["nodes"] >= allowed:
            return leader, best, False
        search["budget"] = as_int(min(allowed * math.exp(constants.overrun), MOST_MOVES_WORTH * mean))
        plies += constants.step
