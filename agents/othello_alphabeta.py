"""Alpha-beta on Othello's own tuned searches, which are several times quicker than those for any game."""

from typing import Any

from agents.base.player import Analysis
from othello import Board
from othello.evaluator import Evaluator
from othello.search import PrincipalVariationSearch, alphabeta

TUNED_PROBCUT = 0.9
_SLOTS_A_NODE, _VALUES_TABLE_BITS = 8, 19
_LEAST_TABLE_BITS, _MOST_TABLE_BITS = 10, 22


class OthelloTextbook:
    def __init__(self, evaluator: Evaluator, depth: int, ordering: str) -> None:
        self._settings = depth, ordering, evaluator

    def search(self, board: Board) -> Analysis:
        result = alphabeta(board, *self._settings)
        return Analysis(result.move, result.nodes, "depth", {result.move: result.value})


class OthelloEngineered:
    def __init__(
        self, evaluator: Evaluator, depth: int, nodes: int | None, probcut: float | None, model: Any, keep: bool | None
    ) -> None:
        self._depth, self._nodes, self._occupied = depth, nodes, 0
        expected_nodes = nodes or int(3.5**depth)
        bits = min(max((_SLOTS_A_NODE * expected_nodes).bit_length(), _LEAST_TABLE_BITS), _MOST_TABLE_BITS)
        if probcut is None:
            probcut = TUNED_PROBCUT if nodes else 0.0
        self._engine = PrincipalVariationSearch(evaluator, bits, probcut, model, True if keep is None else keep)

    def new_game(self) -> None:
        self._engine.forget()

    def search(self, board: Board) -> Analysis:
        before, self._occupied = self._occupied, board.black | board.white
        if before == self._occupied or before & ~self._occupied:
            self.new_game()  # this position cannot follow the last one
        result, reason = self._engine.best_move(board, self._depth, self._nodes)
        return Analysis(result.move, result.nodes, reason, {result.move: result.value})


def move_values(evaluator: Evaluator, board: Board, depth: int) -> dict[int, float]:
    return PrincipalVariationSearch(evaluator, _VALUES_TABLE_BITS).move_values(board, depth)
