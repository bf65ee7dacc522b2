"""Asking any player for a move and its values, on behalf of a person or an interface."""

import functools
import math
import secrets
from typing import Any

from agents.alphabeta import AlphaBeta
from agents.base.player import Analysis
from agents.specs import make_player
from dtsearch.measure.contestant import SEEDS, Contestant
from dtsearch_core.seeds import seed_word
from dtsearch_env import Game
from dtsearch_env.calibration.statistics import TREE_SCALE
from dtsearch_env.games.decimals import decimals_for
from dtsearch_env.games.interface import call, move_key, values_of
from dtsearch_env.games.selfplay import turn_of


class Adviser(Contestant):
    """The player that a spec names, with one seed for all its moves. None draws a fresh one.

    With no `game` it is Othello, and a policy that brings an evaluator of its own keeps it.
    """

    def __init__(self, spec: str, seed: int | None = None, game: Game | None = None) -> None:
        self.name = " ".join(spec.split())
        self.seed = int(seed_word(seed)) if seed is not None else secrets.randbelow(SEEDS)
        super().__init__(spec, functools.partial(make_player, game=game), game or "othello")

    def analyze(self, state: Any) -> Analysis:
        """A legal move where a player is to move, with values if the agent gives any."""
        if len(moves := turn_of(self.game, state)[1]) == 1:
            return Analysis(moves[0], 0, "forced")
        if not hasattr(self.agent, "analyze"):
            return Analysis(*self.turn(state, self.seed)[:2], "unknown")
        analyses = []

        def choose(state: Any, seed: int) -> tuple[Any, int]:
            analyses.append(self.agent.analyze(state, seed=seed))
            return analyses[0].move, analyses[0].nodes

        self.turn(state, self.seed, choose)
        return analyses[0]

    def move_values(self, state: Any, analysis: Analysis) -> dict[Any, float]:
        """The values in an analysis. Alpha-beta proves only its own move's, so the rest are searched to its depth."""
        player, chosen = self.agent, move_key(analysis.move)
        if isinstance(player, AlphaBeta) and player.nodes is None and analysis.stop_reason != "forced":
            values = player.move_values(state)
            own = analysis.values[chosen]  # which ProbCut may have changed
            if values and all(math.isclose(value, own) for value in (max(values.values()), values[chosen])):
                return values
        return analysis.values

    def decimals(self, values: list[float]) -> int:
        """How many to show of the game's values, such as these."""
        if kind := getattr(self.agent, "kind", None):
            return decimals_for(kind.unit)
        spread = self.game.scale or max(values) - min(values) or abs(values[0]) or TREE_SCALE
        return decimals_for(spread / TREE_SCALE)


def ranked_moves(game: Game, state: Any, analysis: Analysis) -> list[tuple[Any, float]]:
    """The chosen move, then the other moves that have a value, best first. Moves are keys, and values for the mover.

    If the player gave its choice no value, the evaluator's value of the state after it stands in.
    """
    values, chosen = dict(analysis.values), move_key(analysis.move)
    value = values.pop(chosen) if chosen in values else static_values(game, state, [analysis.move])[0]
    return [(chosen, value), *sorted(values.items(), key=lambda entry: -entry[1])]


def static_values(game: Game, state: Any, moves: list[Any]) -> list[float]:
    """The evaluator's value after each of some moves, for their mover."""
    side = -1 if game.mover(state) else 1
    return [side * value for value in values_of(game, [call(game, "play", state, move) for move in moves])]
