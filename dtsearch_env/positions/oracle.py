"""The oracle of any game: what each move of a decision is worth, by a far larger search than those that it judges."""

from typing import Any

import numpy as np

from dtsearch_core.errors import InputError, check_choice
from dtsearch_env.games.compiled import CompiledGame, rules_of
from dtsearch_env.games.interface import CHANCE, Game, as_state, call, checked_value, fault, offers, shorten
from dtsearch_env.games.selfplay import turn_of
from dtsearch_env.minimax.deepening import MAX_DEPTH, deepen_moves
from dtsearch_env.minimax.tree import MAX_NODES, PlainTree

ORACLES = ("search", "deep", "exact")
_DEEPER = 5
_LEAST_NODES_A_MOVE = 40
_FIRST_CONTENDERS, _LAST_CONTENDERS = 24, 8


def check_decision(game: Game, position: Any) -> Any:
    """A state, or its text, in which a player has two or more moves."""
    state = as_state(game, position)
    mover, moves = turn_of(game, state)
    if len(moves) < 2 or mover == CHANCE:
        reason = "the game is over" if not moves else "chance moves" if mover == CHANCE else "its move is forced"
        raise InputError(f"a position needs two or more legal moves, but {reason}: {shorten(game.format(state))}")
    return state


class Oracle:
    """The game's own oracle or true values, if it has them. Else alpha-beta on its evaluator, with iterative deepening.

    "search" deepens for about the game's `oracle_nodes`, and "deep" for five times as many. The best 24 moves are
    searched a ply further, the best 12 of those another, and the best 8 from then on.
    """

    def __init__(self, game: Game, name: str) -> None:
        self._game, self.name = game, check_choice("oracle", name, ORACLES)
        self._tree: PlainTree | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_tree": None}

    def move_values(self, state: Any) -> np.ndarray:
        """For the mover, in the order of `game.moves(state)`."""
        game = self._game
        if isinstance(game, CompiledGame) and (known := game.known_move_values(state, self.name)) is not None:
            return known
        mover, moves = turn_of(game, state)
        if offers(game, "true_values"):
            values = [checked_value(game, "true_values", state, value) for value in call(game, "true_values", state)]
            if len(values) != len(moves):
                raise fault(game, "true_values", state, f"returned {len(values)} values for {len(moves)} moves")
            return np.array(values) * (-1 if mover else 1)
        if self.name == "exact":
            raise InputError(f"{game.name} has no true_values, so it has no exact oracle")
        return self._searched(state, len(moves))

    def _searched(self, state: Any, moves: int) -> np.ndarray:
        nodes = max(self._game.oracle_nodes, _LEAST_NODES_A_MOVE * moves) * (_DEEPER if self.name == "deep" else 1)
        budget = 2 * nodes
        while (values := self._deepened(state, moves, nodes // 2, min(budget, MAX_NODES))) is None:
            if budget >= MAX_NODES:
                raise InputError(
                    f"{self._game.name} is too wide for the oracle's {MAX_NODES:,} nodes; give it true_values"
                )
            budget *= 4
        return values

    def _deepened(self, state: Any, moves: int, enough: int, budget: int) -> np.ndarray | None:
        """No iteration starts once `enough` nodes are made. None if the budget does not cover even the first."""
        if self._tree is None or self._tree.budget < budget:
            self._tree = PlainTree(rules_of(self._game), budget)
        self._tree.rules.remember_values()  # a state that two lines lead to is evaluated once
        bounds = tuple(map(float, self._game.value_range or (-np.inf, np.inf)))
        tree, children = self._tree.plant(state, budget), self._tree.nodes[1 : moves + 1]
        deepen_moves(*tree, bounds, np.arange(1, moves + 1), 0)
        values, contenders = children["value"].copy(), np.arange(moves)
        for depth in range(1, MAX_DEPTH):
            kept = np.argsort(-values[contenders], kind="stable")[
                : max(_FIRST_CONTENDERS >> depth - 1, _LAST_CONTENDERS)
            ]
            contenders = contenders[kept]
            finished, proven = deepen_moves(*tree, bounds, contenders + 1, depth)
            if not finished and depth == 1:
                return None
            if finished:
                deeper = children["value"][contenders]
                # Each ply favours the side that moved last, so the other moves follow the contenders' mean change.
                values = np.minimum(values + (deeper - values[contenders]).mean(), deeper.max())
                values[contenders] = deeper
            if not finished or proven or self._tree.made >= enough:
                break
        low, high = (-bounds[1], -bounds[0]) if self._game.mover(state) else bounds
        return values.clip(low, high)[np.argsort(children["move"])]
