"""Alpha-beta as a player: the textbook search, or the engineered one."""

import math
from typing import Any

import numpy as np

from agents.base.player import Analysis, SearchPlayer, only_for, start_game
from dtsearch_core.errors import InputError, check_choice, check_flag, check_integer
from dtsearch_core.seeds import Bits
from dtsearch_env import Game
from dtsearch_env.games.compiled import is_othello, rules_of
from dtsearch_env.games.interface import move_key
from dtsearch_env.games.specs import game_with
from dtsearch_env.minimax import deepening, tree
from dtsearch_env.minimax.textbook import ORDERINGS, TextbookSearch

SEARCHES = ("textbook", "pvs")
MAX_DEPTH, MAX_OTHELLO_NODES = 60, 10**12
_DEFAULT_DEPTH = 4
_MOST_NODES_FOR_VALUES = 1_000_000


class AlphaBeta(SearchPlayer):
    """Alpha-beta, to a depth or on a budget of nodes. In a game of chance it is expectiminimax, with Star1 pruning.

    Args:
        depth: in plies; 4 by default, or 60 with `nodes`.
        ordering: for the textbook search. "none" is the paper's, with moves as the game lists them. "evaluator", the
            default, sorts successors by their values but for the last ply, "whole" makes and sorts that one too, and
            "plausible" sorts by the game's priors.
        evaluator, game: as for `MGSS2`.
        nodes: the most for one move. It turns on `search="pvs"`, and in Othello ProbCut.
        search: "textbook", or "pvs": iterative deepening that makes no successor twice, and gives the same values. In
            Othello it also has a transposition table that lasts for the game.
        probcut: in Othello, a threshold in standard deviations past which lines are left out; 0 is off.
        model, keep_successors: in Othello, as for `othello.search.PrincipalVariationSearch`.
        paced: in Othello, play to win, and spend by the score, the phase and how settled the best move is. `nodes` is
            then about the mean over a game, and one move may take 30 times that.
        constants: for `paced`, a file from `dtsearch tune --part alphabeta` in place of the shipped one. Otherwise,
            with `nodes`, ProbCut's threshold and margins from `--part flat`.
    """

    def __init__(
        self,
        depth: int | None = None,
        ordering: str | None = None,
        evaluator: Any = None,
        *,
        nodes: int | None = None,
        search: str | None = None,
        probcut: float | None = None,
        model: Any = None,
        keep_successors: bool | None = None,
        game: Any = None,
        paced: bool = False,
        constants: Any = None,
    ) -> None:
        self.game = game_with(game, evaluator)
        self.evaluator: Any = getattr(self.game, "evaluator", None)
        most_nodes = MAX_OTHELLO_NODES if is_othello(self.game) else tree.MAX_NODES
        self.nodes = None if nodes is None else check_integer("nodes", nodes, 1, most_nodes)
        usual_depth = MAX_DEPTH if self.nodes else _DEFAULT_DEPTH
        self.depth = check_integer("depth", usual_depth if depth is None else depth, 1, MAX_DEPTH)
        self.ordering = check_choice("ordering", "evaluator" if ordering is None else ordering, ORDERINGS)
        for_othello = probcut, model, keep_successors
        is_engineered = _is_engineered(search, ordering, (nodes, *for_othello))
        self._engine: Any
        if check_flag("paced", paced):
            only_for("othello", self.game, "paced")
            if self.nodes is None or (depth, probcut, keep_successors) != (None, None, None):
                raise InputError("paced needs nodes, and takes no depth, probcut or keep_successors")
            from agents.othello_alphabeta import OthelloPaced

            assert self.evaluator
            self._engine = OthelloPaced(self.evaluator, self.nodes, model, constants)
        elif constants is not None and not (is_othello(self.game) and self.nodes and probcut is None):
            raise InputError("constants is for othello, with nodes and no probcut")
        elif is_othello(self.game):
            from agents.othello_alphabeta import OthelloEngineered, OthelloTextbook  # other games need no `othello`

            assert self.evaluator
            if is_engineered:
                self._engine = OthelloEngineered(self.evaluator, self.depth, self.nodes, *for_othello, constants)
            else:
                self._engine = OthelloTextbook(self.evaluator, self.depth, self.ordering)
        elif any(option is not None for option in for_othello):
            raise InputError(f"probcut, model and keep_successors are for othello alone, not for {self.game.name}")
        elif is_engineered:
            self._engine = _Deepening(self.game, self.depth, self.nodes or tree.MAX_NODES)
        else:
            self._engine = _Textbook(self.game, self.depth, self.ordering)

    def new_game(self) -> None:
        start_game(self._engine)

    def move_values(self, state: Any) -> dict[Any, float]:
        """Every move's value for the mover of `state`, by a search of its own. Empty if that would be too large."""
        if is_othello(self.game):
            from agents.othello_alphabeta import move_values

            return move_values(self.evaluator, state, self.depth)
        plain = tree.PlainTree(rules_of(self.game), _MOST_NODES_FOR_VALUES)
        children = np.arange(1, len(list(self.game.moves(state))) + 1)
        finished, _ = deepening.deepen_moves(*plain.plant(state), _bounds_of(self.game), children, self.depth - 1)
        return plain.values_of(plain.nodes[children]) if finished else {}

    def _search(self, state: Any, moves: list[Any], seed: Bits) -> Analysis:
        return self._engine.search(state)


class _Textbook:
    def __init__(self, game: Game, depth: int, ordering: str) -> None:
        self._depth, self._search = depth, TextbookSearch(rules_of(game), ordering, game.value_range)

    def search(self, state: Any) -> Analysis:
        move, value, nodes = self._search.run(state, self._depth)
        return Analysis(move, nodes, "depth", {move_key(move): value})


class _Deepening:
    def __init__(self, game: Game, depth: int, nodes: int) -> None:
        self._depth, self._tree = depth, tree.PlainTree(rules_of(game), nodes)
        self._bounds = _bounds_of(game)

    def search(self, state: Any) -> Analysis:
        code, value, reason = deepening.best_move(*self._tree.plant(state), self._bounds, self._depth)
        move = self._tree.move_of(code)
        return Analysis(move, self._tree.made, deepening.STOP_REASONS[reason], {move_key(move): value})


def _bounds_of(game: Game) -> tuple[float, ...]:
    return tuple(map(float, game.value_range or (-math.inf, math.inf)))


def _is_engineered(search: str | None, ordering: str | None, engine_options: tuple[object, ...]) -> bool:
    asked = any(option is not None for option in engine_options)
    engineered = asked if search is None else check_choice("search", search, SEARCHES) == "pvs"
    if asked and not engineered:
        raise InputError("nodes, probcut, model and keep_successors need search=pvs")
    if engineered and ordering is not None:
        raise InputError("ordering is for the textbook search; search=pvs, nodes and probcut order moves their own way")
    return engineered
