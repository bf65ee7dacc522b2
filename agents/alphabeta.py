"""Alpha-beta as a player."""

from agents.player import Analysis, SearchPlayer
from othello import Board
from othello.bitboard import Bits
from othello.errors import check_choice, check_integer
from othello.evaluator import Evaluator, EvaluatorLike
from othello.search import MAX_DEPTH, ORDERINGS, alphabeta


class AlphaBeta(SearchPlayer):
    """Alpha-beta to a fixed depth. `ordering="none"` is the paper's: squares in index order."""

    def __init__(self, depth: int = 4, ordering: str = "evaluator", evaluator: EvaluatorLike = None) -> None:
        self.depth = check_integer("depth", depth, 1, MAX_DEPTH)
        self.ordering = check_choice("ordering", ordering, ORDERINGS)
        self.evaluator = Evaluator.of(evaluator)

    def _search(self, board: Board, seed: Bits) -> Analysis:
        result = alphabeta(board, self.depth, self.ordering, self.evaluator)
        return Analysis(result.move, result.nodes, "depth", {result.move: result.value})
