"""Asking any player for a move and its values, on behalf of a person or an interface."""

import secrets

from agents.alphabeta import AlphaBeta
from agents.base.player import Analysis
from agents.specs import make_player
from dtsearch.measure.contestant import SEEDS, Contestant
from dtsearch_core.seeds import seed_word
from othello import Board
from othello.evaluator import Evaluator
from othello.search import PrincipalVariationSearch

_TABLE_BITS = 19


class Adviser(Contestant):
    """The player that a spec names, with one seed for all its moves. None draws a fresh one."""

    def __init__(self, spec: str, seed: int | None = None) -> None:
        self.name = " ".join(spec.split())
        self.seed = int(seed_word(seed)) if seed is not None else secrets.randbelow(SEEDS)
        super().__init__(spec, make_player)

    def analyze(self, board: Board) -> Analysis:
        """A legal move in an unfinished game, with values if the player gives any."""
        if len(moves := board.legal_moves()) == 1:
            return Analysis(moves[0], 0, "forced")
        if not hasattr(self.agent, "analyze"):
            return Analysis(*self.turn(board, self.seed)[:2], "unknown")
        analyses = []

        def choose(board: Board, seed: int) -> tuple[int, int]:
            analyses.append(self.agent.analyze(board, seed=seed))
            return analyses[0].move, analyses[0].nodes

        self.turn(board, self.seed, choose)
        return analyses[0]

    def move_values(self, board: Board, analysis: Analysis) -> dict[int, float]:
        """The values in an analysis. Alpha-beta proves only its own move's, so the rest are searched to its depth."""
        player = self.agent
        if isinstance(player, AlphaBeta) and player.nodes is None and analysis.stop_reason != "forced":
            values = PrincipalVariationSearch(player.evaluator, _TABLE_BITS).move_values(board, player.depth)
            if max(values.values()) == values[analysis.move] == analysis.values[analysis.move]:  # ProbCut may differ
                return values
        return analysis.values


def ranked_moves(board: Board, analysis: Analysis) -> list[tuple[int, float]]:
    """The chosen move, then the other moves that have a value, best first. Values are discs for the mover.

    If the player gave its choice no value, the shared evaluator's view of the position after it stands in.
    """
    values = dict(analysis.values)
    chosen = values.pop(analysis.move, None)
    if chosen is None:
        chosen = -static_value(board.play(analysis.move))
    return [(analysis.move, chosen), *sorted(values.items(), key=lambda entry: -entry[1])]


def static_value(board: Board) -> float:
    """For the side to move, and exact once the game is over."""
    if board.is_over():
        return board.result() if board.black_to_move else -board.result()
    return Evaluator.shipped()(board)
