"""The search of backgammon programs: expectimax over the few moves that pass a filter."""

import math
from typing import Any

import numpy as np

from agents.base.player import Analysis, SearchPlayer
from dtsearch_core.errors import InputError, check_flag, check_integer, check_number
from dtsearch_core.seeds import Bits
from dtsearch_env.games.compiled import has_priors, rules_of
from dtsearch_env.games.specs import game_with
from dtsearch_env.growth.q_model import VOLATILITY_UNITS
from dtsearch_env.growth.rules import CHANCE_TURN, MAX_MOVES, STATE
from dtsearch_env.minimax.filtering import deepen_moves
from dtsearch_env.minimax.tree import MAX_NODES, PlainTree

MAX_PLIES = 4
_FIRST_ROOM = 20_000
# After one ply and after two, the weight of the change that each ply made. They are fitted to backgammon's oracle.
_MIXES = {1: (0.85,), 2: (1.08, 0.93)}


class MoveFilter(SearchPlayer):
    """Evaluates every move, searches the best few one ply deeper, then the best of those another, and so on.

    A ply is the mean over all rolls, each with the reply that looks best unsearched. It plays as soon as one move is
    left. The defaults are tuned for backgammon, but it plays any game.

    Args:
        plies: 0 to 4, counted as GNU Backgammon does: at 0 it plays the evaluator's choice.
        moves, margin: the first filter keeps at most so many moves, within so much of the best in the game's units.
        narrowing: each later filter has this share of the margin before it.
        replies, gap: for each roll it evaluates at most so many replies, the most plausible first, and within so many
            logits of the first. `replies=all` evaluates every one, and so does a game that has no priors.
        evaluator, game: as for `MGSS2`.
        later_replies: in place of `replies` after the first ply. By default it is 1, or all with `replies=all`.
        scaled: whether a margin is multiplied by the mean of the two moves' volatility, in a game that predicts that.
        mixed: whether a move's value after one or two plies is a weighted sum of its values so far.
    """

    def __init__(
        self,
        plies: int = 2,
        moves: int = 8,
        margin: float = 0.1,
        narrowing: float = 0.35,
        replies: int | str = 4,
        gap: float = 3.0,
        evaluator: Any = None,
        game: Any = None,
        later_replies: int | None = None,
        scaled: bool = True,
        mixed: bool = True,
    ) -> None:
        self.game = game_with(game, evaluator)
        self.plies, self.moves = (
            check_integer("plies", plies, 0, MAX_PLIES),
            check_integer("moves", moves, 1, MAX_MOVES),
        )
        self.margin, self.narrowing = check_number("margin", margin, 0, 1e9), check_number("narrowing", narrowing, 0, 1)
        width = (
            check_integer("replies", 1 if replies == "all" else replies, 1, MAX_MOVES),
            check_number("gap", gap, 0, 40),
        )
        self._width = (MAX_MOVES, math.inf) if replies == "all" or not has_priors(self.game) else width
        self._later_width = self._width if self._width[1] == math.inf else (1, width[1])
        if later_replies is not None:
            self._later_width = check_integer("later_replies", later_replies, 1, MAX_MOVES), self._width[1]
        self.scaled, self.mixed = check_flag("scaled", scaled), check_flag("mixed", mixed)
        self._tree = PlainTree(rules_of(self.game), _FIRST_ROOM)

    def _search(self, state: Any, moves: list[Any], seed: Bits) -> Analysis:
        while (analysis := self._filter(state, len(moves))) is None:
            if self._tree.budget == MAX_NODES:
                raise InputError(f"plies={self.plies} needs more than {MAX_NODES:,} nodes here; narrow the filter")
            self._tree = PlainTree(self._tree.rules, min(8 * self._tree.budget, MAX_NODES))
        return analysis

    def _volatility(self, count: int) -> np.ndarray:
        """Of the root and its moves, as `q_model.volatility` has it."""
        states = self._tree.rows[: count + 1, : STATE.itemsize // 8].copy().view(STATE)[:, 0]
        return np.exp(states["mobility"] * (self.scaled & (states["turn"] == CHANCE_TURN)) / VOLATILITY_UNITS)

    def _filter(self, state: Any, count: int) -> Analysis | None:
        """None if the tree is too small."""
        tree, left = self._tree.plant(state), np.arange(1, count + 1)
        deepen_moves(*tree, left[:0], self._width)
        values, kept, volatility = self._tree.nodes["value"], left, self._volatility(count)
        by_ply = [values[: count + 1].copy()]
        for ply in range(self.plies):
            kept = left[np.argsort(-values[left], kind="stable")[: self.moves]]
            margins = self.margin * self.narrowing**ply * (volatility[kept] + volatility[kept[0]]) / 2
            kept = kept[values[kept] >= values[kept[0]] - margins]
            if len(kept) == 1:
                break
            if not deepen_moves(*tree, left := kept, self._later_width if ply else self._width):
                return None
            by_ply.append(values[: count + 1].copy())
            if self.mixed and ply + 1 in _MIXES:
                values[left] = (by_ply[0] + _MIXES[ply + 1] @ np.diff(by_ply, axis=0))[left]
        move = self._tree.move_of(self._tree.nodes["move"][kept[values[kept].argmax()]])
        reason = "clear best move" if len(kept) == 1 else "depth"
        return Analysis(move, self._tree.made, reason, self._tree.values_of(self._tree.nodes[left]))
