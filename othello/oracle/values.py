"""Every move's value: each is searched deeper and deeper, and the further behind the best, the less deep."""

import hashlib
from typing import NamedTuple

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import lowest_bit, stack_array
from othello.bitboard import NONE, PASS, SQUARES, Bits, advance, drop_lowest, legal_moves, transform
from othello.board import Board
from othello.evaluation import UNITS_PER_DISC
from othello.oracle.network import Network
from othello.oracle.search import Node, Tools, new_node, new_tools, search
from othello.search.common import INFINITE, MAX_DEPTH
from othello.solver import exact_move_values

_ALGORITHM = 1  # raise it with any change to the search that changes a value
_SOLVER_NODES_AN_EVALUATION = 12  # which take about as long
_FIRST_WINDOW = UNITS_PER_DISC


class Settings(NamedTuple):
    """How hard the oracle works.

    Attributes:
        evaluations: no deeper round of searches starts once this many positions were evaluated.
        confidence: ProbCut's threshold, in hundredths of a standard deviation.
        lag_a_ply: a move is searched one ply less for each such step behind the best, in 1/128 discs.
        exact_empties: the solver takes positions with at most this many empty squares.
        table_bits: the transposition table has 2 to this power entries.
    """

    evaluations: int = 300_000
    confidence: int = 130
    lag_a_ply: int = 3 * UNITS_PER_DISC
    exact_empties: int = 18
    table_bits: int = 17


class Oracle:
    """A `network`, and the `settings` of its search. It keeps nothing between calls, so threads may share it."""

    def __init__(self, network: Network, settings: Settings | None = None) -> None:
        self.network, self.settings = network, settings or Settings()

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(repr((_ALGORITHM, self.network.fingerprint, *self.settings)).encode()).hexdigest()[:16]

    def move_values(self, board: Board | str) -> dict[int, float]:
        """As `deep_move_values`, for `board`."""
        board = Board.parse(board)
        if board.is_over() or board.empties <= self.settings.exact_empties:
            return {move: float(score) for move, score in exact_move_values(board).items()}
        if board.must_pass():
            return {PASS: -max(self.move_values(board.play(PASS)).values())}
        # The least of the eight images is searched, so that a turned or mirrored board gets the same values.
        mover, other, symmetry = min((*(transform(bits, image) for bits in board.bits), image) for image in range(8))
        values = np.zeros(SQUARES, np.int64)
        tools = new_tools(self.network, self.settings.confidence, self.settings.table_bits)
        _deepen(tools, Bits(mover), Bits(other), self.settings, values)
        images = {move: transform(Bits(1 << move), symmetry).bit_length() - 1 for move in board.legal_moves()}
        return {move: int(values[image]) / UNITS_PER_DISC for move, image in images.items()}


def deep_move_values(board: Board | str) -> dict[int, float]:
    """Every legal move's value for the mover, in discs, as a multiple of 1/128.

    `board` is a `Board`, an OBF line or a transcript. The values are exact with 18 or fewer empty squares, and the same
    on every machine. A forced pass is the move `PASS`, and a finished game has no moves.
    """
    return Oracle(Network.shipped()).move_values(board)


def deep_fingerprint() -> str:
    """Names the values that `deep_move_values` gives: it changes with the weights and the settings."""
    return Oracle(Network.shipped()).fingerprint


@kernel
def _full_value(tools: Tools, node: Node, depth: int, guess: int) -> int:
    """A value and not a bound, by windows that widen from around the guess."""
    width = _FIRST_WINDOW
    alpha, beta = guess - width, guess + width
    while True:
        value = search(tools, node, depth, max(alpha, -INFINITE), min(beta, INFINITE))
        if alpha < value < beta:
            return value
        width *= 2
        alpha, beta = (value - width, beta) if value <= alpha else (alpha, value + width)


@inline_kernel
def _next_to_deepen(values: np.ndarray, depths: np.ndarray, moves: Bits, depth: int, lag_a_ply: int) -> tuple[int, int]:
    """The best move that is not yet as deep as this round asks, with the depth that it asks; or `PASS`."""
    best, rest = -INFINITE, moves
    while rest != NONE:
        best, rest = max(best, values[lowest_bit(rest)]), drop_lowest(rest)
    chosen, chosen_depth = PASS, 0
    while moves != NONE:
        square, moves = lowest_bit(moves), drop_lowest(moves)
        wanted = max(depth - (best - values[square]) // lag_a_ply, (depth + 1) // 2)
        if depths[square] < wanted and (chosen == PASS or values[square] > values[chosen]):
            chosen, chosen_depth = square, wanted
    return chosen, chosen_depth


@kernel
def _deepen(tools: Tools, mover: Bits, other: Bits, settings: Settings, blended: np.ndarray) -> None:
    """Write each move's value into `blended[square]`: its last two searches' mean, with the deeper counting twice.

    Their errors differ, so that mean is nearer to a much deeper search than either is.
    """
    state, moves = tools[0], legal_moves(mover, other)
    values, depths = stack_array(SQUARES, np.int64), stack_array(SQUARES, np.int64)
    for square in range(SQUARES):
        values[square] = depths[square] = 0
    for depth in range(1, MAX_DEPTH + 1):
        while True:
            square, wanted = _next_to_deepen(values, depths, moves, depth, settings.lag_a_ply)
            if square == PASS:
                break
            next_mover, next_other, replies, sign = advance(mover, other, square)
            child = new_node(tools, next_mover, next_other, replies)
            value = sign * _full_value(tools, child, wanted - 1, sign * values[square])
            blended[square] = (2 * value + values[square] + 1) // 3 if depths[square] else value
            values[square], depths[square] = value, wanted
        if state["evaluations"] + state["nodes"] // _SOLVER_NODES_AN_EVALUATION >= settings.evaluations:
            break
