"""The weakest player."""

from typing import Any

from agents.base.player import Analysis, SearchPlayer
from dtsearch_core.seeds import Bits
from dtsearch_env.games.compiled import rules_of
from dtsearch_env.games.specs import game_with


class RandomMove(SearchPlayer):
    """Plays any legal move of `game`, by default Othello, and looks at no node."""

    def __init__(self, game: Any = None) -> None:
        self.game = game_with(game, None)
        self._rules = rules_of(self.game)
        self._row = self._rules.new_rows(1)[0]

    def _search(self, state: Any, moves: list[Any], seed: Bits) -> Analysis:
        return Analysis(moves[self._rules.hash(state, self._row, seed) % len(moves)], 0, "no search")
