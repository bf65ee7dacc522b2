"""The paper's algorithm, MGSS2, and its predecessor MGSS*."""

from typing import Any

import numpy as np

from agents.player import Analysis, SearchPlayer
from dtsearch_env import Layout, arguments
from dtsearch_env.expansion import best_move, expand, new_tree
from dtsearch_env.meta.features import log_scale
from dtsearch_env.meta.stepping import start_tree
from dtsearch_env.meta.view import root_values
from dtsearch_env.search.tree import ROOT
from dtsearch_env.search.voc import CRITICAL, EXACT, WHOLE_PLY, rank_by_benefit
from othello import Board, InputError
from othello.bitboard import NONE, SQUARES, Bits
from othello.errors import check_choice
from othello.evaluator import Evaluator, EvaluatorLike
from othello.jit import kernel
from othello.jit.machine import check_signals, stack_array

_SIGNAL_INTERVAL = 256


class _VocPlayer(SearchPlayer):
    """Expands the node with the most benefit until none is worth its cost. What is not given is the environment's."""

    _method = EXACT

    def __init__(
        self,
        cost: float | None = None,
        max_nodes: int | None = None,
        ordering: str | None = None,
        q: str | None = None,
        evaluator: EvaluatorLike = None,
        calibration: Any = None,
        env: Any = None,
    ) -> None:
        inner = getattr(env, "unwrapped", None)

        def setting(given: Any, name: str, default: Any) -> Any:
            return getattr(inner, name, default) if given is None else given

        self.cost = None if cost is None else arguments.check_cost("cost", cost)
        self._playing_cost = setting(self.cost, "node_cost", arguments.DEFAULT_COST)
        self.max_nodes = arguments.check_node_cap(setting(max_nodes, "max_nodes", arguments.DEFAULT_NODE_CAP))
        self.evaluator = Evaluator.of(setting(evaluator, "evaluator", None))
        calibration = setting(calibration, "calibration", None) if evaluator is None else calibration
        self._models = arguments.calibration_for(self.evaluator, calibration).model(
            setting(ordering, "ordering", "random"), setting(q, "q", "paper")
        )
        # A meta-policy searches the environment's tree, so only the compiled player can honour these.
        self.plays_only = any(given is not None for given in (max_nodes, ordering, q, evaluator))
        self._nodes = new_tree(self.max_nodes + SQUARES)

    def _search(self, board: Board, seed: Bits) -> Analysis:
        nodes, knowledge = self._nodes, self.evaluator.knowledge
        start_tree(nodes, self._models, knowledge, *board.bits)
        move, count = _think(nodes, self._models[0], knowledge, seed, self._playing_cost, self.max_nodes, self._method)
        return Analysis(move, count, "node_cap" if count >= self.max_nodes else "stop", root_values(nodes))


class MGSS(_VocPlayer):
    """MGSS*: expands a leaf by a whole ply, and so backs up by minimax. It is a player only."""

    _method = WHOLE_PLY


class MGSS2(_VocPlayer):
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
        self._layout = Layout.of(env)
        if self._layout.raw:
            raise InputError("MGSS2 reads the benefit feature, which observation='raw' leaves out")
        super().__init__(cost, max_nodes, ordering, q, evaluator, calibration, env)
        if check_choice("f", f, ("exact", "critical")) == "critical":
            self._method, self.plays_only = CRITICAL, True

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, None]:
        """The action for one observation or a batch, with Stable-Baselines3's signature."""
        if self.plays_only:
            raise InputError("this MGSS2 has options for the player only; give tree options to the environment instead")
        benefits = self._layout.column(observation, "benefit")
        cost = self._layout.column(observation, "cost") if self.cost is None else log_scale(self.cost)
        return (benefits.argmax(-1) + 1) * (benefits.max(-1) > cost), None


@kernel
def _think(
    nodes: np.ndarray, model: np.void, knowledge: np.void, seed: Bits, cost: float, max_nodes: int, method: int
) -> tuple[int, int]:
    top = stack_array(1, np.int64)
    while nodes[ROOT].size <= max_nodes and rank_by_benefit(nodes, method, cost, top):
        # On the observation's scale, so that rounding cannot part the player from the meta-policy.
        if log_scale(nodes[top[0]].benefit) <= log_scale(cost):
            break
        expand(nodes, model, knowledge, top[0], seed)
        while method == WHOLE_PLY and nodes[top[0]].untried != NONE:
            expand(nodes, model, knowledge, top[0], seed)
        if method == WHOLE_PLY or nodes[ROOT].size % _SIGNAL_INTERVAL == 0:
            check_signals()
    return best_move(nodes), nodes[ROOT].size - 1
