"""Alpha-beta at its best: iterative deepening, a transposition table, principal-variation search and ProbCut."""

import warnings

import numpy as np

from dtsearch_core.constants import Values, starts_of
from dtsearch_core.errors import check_flag, check_integer, check_number
from dtsearch_core.storage import StrPath
from othello.bitboard import Bits, legal_moves
from othello.board import Board
from othello.evaluation import UNITS_PER_DISC
from othello.evaluator import Evaluator, EvaluatorLike
from othello.search.common import MAX_DEPTH, SearchResult, check_can_move
from othello.search.deepening import NO_BUDGET, STOP_REASONS, deepen
from othello.search.probcut import ProbCutModel
from othello.search.selective import MARGINS, SEARCH, TABLE, Tools
from othello.search.successors import SUCCESSOR
from othello.search.table import new_table

MAX_NODES = 10**12
MAX_THRESHOLD = 10.0


class PrincipalVariationSearch:
    """Gives the values that alpha-beta gives, on far fewer nodes.

    Args:
        evaluator: an `Evaluator`, its file or a function. By default it is the shipped one.
        table_bits: from 4 to 26. The transposition table has 2 to this power entries.
        probcut: ProbCut's threshold in standard deviations, or 0 for none. It trades alpha-beta's values for depth.
        model: ProbCut's regressions, or their file. By default they are the shipped evaluator's.
        keep_successors: if false, a position is made and counted each time that the search comes to it.
    """

    def __init__(
        self,
        evaluator: EvaluatorLike = None,
        table_bits: int = 16,
        probcut: float = 0.0,
        model: ProbCutModel | StrPath | None = None,
        keep_successors: bool = True,
    ) -> None:
        self._evaluator = Evaluator.of(evaluator)
        self._table = new_table(check_integer("table_bits", table_bits, 4, 26))
        self._kept = np.zeros(len(self._table), SUCCESSOR)
        self._state = np.zeros(1, SEARCH)
        probcut = check_number("probcut", probcut, 0, MAX_THRESHOLD)
        self._state["keeps_successors"] = check_flag("keep_successors", keep_successors)
        if probcut:
            self._state["lines"] = model_for(self._evaluator, model).lines
        self.use(starts_of(TABLE) | {"probcut": probcut})
        self.forget()

    @property
    def tools(self) -> Tools:
        """As the kernels take them."""
        return self._state[0], self._evaluator.tables, self._table, self._kept

    def use(self, values: Values) -> None:
        """`values` has one for each constant of `selective.TABLE`. One made without ProbCut must keep it off."""
        self._state["threshold"] = values["probcut"]
        for name in MARGINS.names or ():
            self._state["margins"][name] = values[name]

    def forget(self) -> None:
        """From here on, search as if nothing had been searched before."""
        self._state[0]["generation"] += 1

    def move_values(self, board: Board, depth: int) -> dict[int, float]:
        """Every legal move's value for the mover in `board`, in discs, `depth` plies deep with the move itself."""
        board = check_can_move(board)
        self.forget()
        return {move: self._deepen(board, 1 << move, depth, None)[0].value for move in board.legal_moves()}

    def best_move(self, board: Board, depth: int = MAX_DEPTH, nodes: int | None = None) -> tuple[SearchResult, str]:
        """Search `board` to `depth` on at most `nodes` new nodes, building on earlier searches.

        Returns the result, and why the search stopped.
        """
        board = check_can_move(board)
        return self._deepen(board, legal_moves(*board.bits), depth, nodes)

    def _deepen(self, board: Board, moves: int, depth: int, nodes: int | None) -> tuple[SearchResult, str]:
        depth = check_integer("depth", depth, 1, MAX_DEPTH)
        search = self._state[0]
        search["budget"] = NO_BUDGET if nodes is None else check_integer("nodes", nodes, 1, MAX_NODES)
        search["thrifty"] = nodes is not None or search["threshold"] > 0
        search["nodes"], search["stopped"] = 0, False
        move, value, reason = deepen((self.tools, board.bits), Bits(moves), depth)
        return SearchResult(move, value / UNITS_PER_DISC, int(search["nodes"])), STOP_REASONS[reason]


def model_for(evaluator: Evaluator, source: ProbCutModel | StrPath | None) -> ProbCutModel:
    model = ProbCutModel.of(source)
    if model.fingerprint is None and evaluator.function is not None:
        warnings.warn("ProbCut's regressions do not say which function they were fitted for", stacklevel=3)
    elif not evaluator.matches(model.fingerprint):
        warnings.warn("ProbCut's regressions were fitted for another evaluator; see fit_probcut", stacklevel=3)
    return model
