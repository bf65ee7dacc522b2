"""Alpha-beta as a player: the textbook search, or the engineered one."""

from agents.base.player import Analysis, SearchPlayer
from dtsearch_core.errors import InputError, check_choice, check_integer
from dtsearch_core.storage import StrPath
from othello import Board
from othello.bitboard import Bits
from othello.evaluator import Evaluator, EvaluatorLike
from othello.search import MAX_DEPTH, ORDERINGS, PrincipalVariationSearch, alphabeta
from othello.search.probcut import ProbCutModel
from othello.search.pvs import MAX_NODES

SEARCHES = ("textbook", "pvs")
TUNED_PROBCUT = 0.9
_DEFAULT_DEPTH = 4
_SLOTS_A_NODE = 8
_LEAST_TABLE_BITS, _MOST_TABLE_BITS = 10, 22


class AlphaBeta(SearchPlayer):
    """Alpha-beta to a depth (4 by default), or on at most `nodes` nodes a move.

    With `depth` and `ordering` alone it is the textbook search; `ordering="none"` is the paper's, with squares in index
    order. `search="pvs"` deepens iteratively over a table that lasts for the game, and gives the same values. `probcut`
    is a threshold in standard deviations past which lines are left out, and 0 is off. `nodes` turns all of this on.
    `model` and `keep_successors` are as in `PrincipalVariationSearch`.
    """

    def __init__(
        self,
        depth: int | None = None,
        ordering: str | None = None,
        evaluator: EvaluatorLike = None,
        *,
        nodes: int | None = None,
        search: str | None = None,
        probcut: float | None = None,
        model: ProbCutModel | StrPath | None = None,
        keep_successors: bool | None = None,
    ) -> None:
        self.nodes = None if nodes is None else check_integer("nodes", nodes, 1, MAX_NODES)
        usual_depth = MAX_DEPTH if self.nodes else _DEFAULT_DEPTH
        self.depth = check_integer("depth", usual_depth if depth is None else depth, 1, MAX_DEPTH)
        self.ordering = check_choice("ordering", "evaluator" if ordering is None else ordering, ORDERINGS)
        self.evaluator = Evaluator.of(evaluator)
        self._engine: PrincipalVariationSearch | None = None
        self._occupied = 0
        if _is_engineered(search, ordering, (nodes, probcut, model, keep_successors)):
            if probcut is None:
                probcut = TUNED_PROBCUT if self.nodes else 0.0
            keep = True if keep_successors is None else keep_successors
            self._engine = PrincipalVariationSearch(self.evaluator, self._table_bits(), probcut, model, keep)

    def new_game(self) -> None:
        if self._engine:
            self._engine.forget()

    def _table_bits(self) -> int:
        expected_nodes = self.nodes or int(3.5**self.depth)
        return min(max((_SLOTS_A_NODE * expected_nodes).bit_length(), _LEAST_TABLE_BITS), _MOST_TABLE_BITS)

    def _search(self, board: Board, seed: Bits) -> Analysis:
        if self._engine is None:
            result, reason = alphabeta(board, self.depth, self.ordering, self.evaluator), "depth"
        else:
            before, self._occupied = self._occupied, board.black | board.white
            if before == self._occupied or before & ~self._occupied:
                self.new_game()  # this position cannot follow the last one
            result, reason = self._engine.best_move(board, self.depth, self.nodes)
        return Analysis(result.move, result.nodes, reason, {result.move: result.value})


def _is_engineered(search: str | None, ordering: str | None, engine_options: tuple[object, ...]) -> bool:
    asked = any(option is not None for option in engine_options)
    engineered = asked if search is None else check_choice("search", search, SEARCHES) == "pvs"
    if asked and not engineered:
        raise InputError("nodes, probcut, model and keep_successors need search=pvs")
    if engineered and ordering is not None:
        raise InputError("ordering is for the textbook search; search=pvs, nodes and probcut order moves their own way")
    return engineered
