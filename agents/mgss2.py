"""The paper's algorithm, MGSS2, and its predecessor MGSS*."""

from typing import Any

import numpy as np

from agents.base.player import Analysis
from agents.base.tree_player import TreePlayer, TreePolicy
from dtsearch_core.errors import check_choice
from dtsearch_core.jit import kernel
from dtsearch_core.jit.machine import check_signals, stack_array
from dtsearch_env.expansion import expand
from dtsearch_env.meta.features import log_scale
from dtsearch_env.search.tree import ROOT
from dtsearch_env.search.voc import CRITICAL, EXACT, WHOLE_PLY, rank_by_benefit
from othello import Board
from othello.bitboard import Bits
from othello.evaluator import EvaluatorLike

_SIGNAL_INTERVAL = 256


class _VocPlayer(TreePlayer):
    """Expands the node with the most benefit until none is worth its cost."""

    method = EXACT

    def _search(self, board: Board, seed: Bits) -> Analysis:
        self._plant(board)
        _think(self._nodes, self.models[0], self.evaluator.knowledge, seed, self.cost, self.max_nodes, self.method)
        return self._analysis()


class MGSS(_VocPlayer):
    """MGSS*: expands a leaf by a whole ply, and so backs up by minimax. It is a player only."""

    method = WHOLE_PLY


class MGSS2(_VocPlayer, TreePolicy):
    """MGSS2, as a meta-policy (`predict`) and as a compiled player (`choose`), which make the same choices.

    With no `cost`, `predict` reads it from the observation, and `choose` takes the environment's, or 0.01.
    `f="critical"` is the paper's shortcut for the integral. It and the tree's options (`max_nodes`, `ordering`, `q`,
    `evaluator`) are for the player: a meta-policy gets its tree from the environment.
    """

    def __init__(
        self,
        cost: float | None = None,
        f: str = "exact",
        max_nodes: int | None = None,
        ordering: str | None = None,
        q: str | None = None,
        evaluator: EvaluatorLike = None,
        calibration: Any = None,
        env: Any = None,
    ) -> None:
        self._read_from(env, cost, (max_nodes, ordering, q, evaluator))
        super().__init__(cost, max_nodes, ordering, q, evaluator, calibration, env)
        if calibration is not None:
            self._prefer(self.calibration)
        if check_choice("f", f, ("exact", "critical")) == "critical":
            self.method, self.plays_only = CRITICAL, True

    def _actions(self, observation: Any) -> Any:
        benefits = self._layout.column(observation, "benefit")
        cost = self._layout.column(observation, "cost") if self._fixed_cost is None else log_scale(self.cost)
        return (benefits.argmax(-1) + 1) * (benefits.max(-1) > cost)


@kernel
def _think(
    nodes: np.ndarray, model: np.void, knowledge: np.void, seed: Bits, cost: float, max_nodes: int, method: int
) -> None:
    top = stack_array(1, np.int64)
    while nodes[ROOT].size <= max_nodes and rank_by_benefit(nodes, method, cost, top):
        # On the observation's scale, so that rounding cannot part the player from the meta-policy.
        if log_scale(nodes[top[0]].benefit) <= log_scale(cost):
            break
        expand(nodes, model, knowledge, top[0], seed)
        while method == WHOLE_PLY and nodes[top[0]].remaining:
            expand(nodes, model, knowledge, top[0], seed)
        if method == WHOLE_PLY or nodes[ROOT].size % _SIGNAL_INTERVAL == 0:
            check_signals()
