"""Alpha-beta on Othello's own tuned searches, which are several times quicker than those for any game."""

from pathlib import Path
from typing import Any

from agents.base.player import Analysis
from dtsearch_core.constants import TunedConstants
from othello import Board
from othello.evaluator import Evaluator
from othello.search import PrincipalVariationSearch, alphabeta, selective
from othello.search.paced import TABLE, PacedSearch
from othello.search.pvs import model_for

TUNED_PROBCUT = selective.TABLE["probcut"].start
PACED_FILE = Path(__file__).parent / "data" / "alphabeta.npz"
_SLOTS_A_NODE, _VALUES_TABLE_BITS = 8, 19
_LEAST_TABLE_BITS, _MOST_TABLE_BITS = 10, 22


def table_bits(nodes: int) -> int:
    """Of the flat search's tables, for about that many nodes a move."""
    return min(max((_SLOTS_A_NODE * nodes).bit_length(), _LEAST_TABLE_BITS), _MOST_TABLE_BITS)


class OthelloTextbook:
    def __init__(self, evaluator: Evaluator, depth: int, ordering: str) -> None:
        self._settings = depth, ordering, evaluator

    def search(self, board: Board) -> Analysis:
        result = alphabeta(board, *self._settings)
        return Analysis(result.move, result.nodes, "depth", {result.move: result.value})


class _WithTables:
    """A search whose tables last for a game."""

    _engine: Any
    _limits: tuple[Any, ...] = ()
    _occupied = 0

    def new_game(self) -> None:
        self._engine.forget()

    def search(self, board: Board) -> Analysis:
        before, self._occupied = self._occupied, board.black | board.white
        if before == self._occupied or before & ~self._occupied:
            self.new_game()  # this position cannot follow the last one
        result, reason = self._engine.best_move(board, *self._limits)
        return Analysis(result.move, result.nodes, reason, {result.move: result.value})


class OthelloEngineered(_WithTables):
    def __init__(
        self,
        evaluator: Evaluator,
        depth: int,
        nodes: int | None,
        probcut: float | None,
        model: Any,
        keep: bool | None,
        file: Any,
    ) -> None:
        self._limits = depth, nodes
        bits = table_bits(nodes or int(3.5**depth))
        if probcut is None:
            probcut = TUNED_PROBCUT if nodes else 0.0
        self._engine = PrincipalVariationSearch(evaluator, bits, probcut, model, True if keep is None else keep)
        if file is not None and nodes:
            self._engine.use(TunedConstants.load(file, "flat", selective.TABLE).at(nodes))


class OthelloPaced(_WithTables):
    def __init__(self, evaluator: Evaluator, nodes: int, model: Any, file: Any) -> None:
        values = TunedConstants.load(PACED_FILE if file is None else file, "alphabeta", TABLE).at(nodes)
        self._engine = PacedSearch(nodes, evaluator, model_for(evaluator, model), values)


def move_values(evaluator: Evaluator, board: Board, depth: int) -> dict[int, float]:
    return PrincipalVariationSearch(evaluator, _VALUES_TABLE_BITS).move_values(board, depth)
