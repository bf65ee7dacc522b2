"""MGSSX: MGSS2's tree, searched by influence, which goes on where myopic VOC has run out."""

import math
from typing import Any

import numpy as np

from agents.player import Analysis, SearchPlayer
from dtsearch_env import Layout, arguments
from dtsearch_env.expansion import best_move, complete_root, expand, new_tree
from dtsearch_env.meta.layout import from_log_scale
from dtsearch_env.meta.stepping import start_tree
from dtsearch_env.meta.view import root_values
from dtsearch_env.search.influence import refresh, update_influence
from dtsearch_env.search.reuse import keep_subtree
from dtsearch_env.search.tree import NO_NODE, ROOT
from othello import Board, InputError
from othello.bitboard import SQUARES, Bits
from othello.errors import check_flag, check_integer
from othello.evaluator import Evaluator, EvaluatorLike
from othello.jit import kernel
from othello.jit.machine import check_signals

DEFAULT_COST = 0.0002
MAX_NODES = 1_000_000
# Fitted to the bars that gave the best return on the train split, at costs from 0.0003 to 0.01.
_BAR_AT_UNIT_COST, _BAR_EXPONENT, _RANKED_FACTOR = 1.2, 0.55, 1.6
_SIGNAL_INTERVAL = 2**14


def influence_bar(cost: Any, ordering: str) -> Any:
    """The least influence that is worth a node at this cost."""
    return _BAR_AT_UNIT_COST * cost**_BAR_EXPONENT * (_RANKED_FACTOR if ordering == "plausible" else 1.0)


class MGSSX(SearchPlayer):
    """Expands the most influential node until none is worth `cost`, or until it has made `nodes` for this move.

    As a meta-policy it searches the environment's tree, at the environment's cost unless given one. As a player it by
    default takes plausible moves first, refits q as they come, and keeps its subtree between the moves of a game.
    """

    def __init__(
        self,
        cost: float | None = None,
        nodes: int | None = None,
        ordering: str | None = None,
        q: str | None = None,
        reuse: bool = True,
        evaluator: EvaluatorLike = None,
        calibration: Any = None,
        env: Any = None,
    ) -> None:
        self._layout = Layout.of(env)
        if self._layout.raw:
            raise InputError("MGSSX reads the influence feature, which observation='raw' leaves out")
        self.cost = None if cost is None else arguments.check_cost("cost", cost)
        self.nodes = MAX_NODES if nodes is None else check_integer("nodes", nodes, 1, MAX_NODES)
        self.reuse = check_flag("reuse", reuse)
        self.plays_only = any(given is not None for given in (nodes, ordering, q, evaluator))
        if cost is None:
            cost = getattr(getattr(env, "unwrapped", None), "node_cost", DEFAULT_COST) if nodes is None else 0.0
        ordering = "plausible" if ordering is None else ordering
        self._env_ordering = getattr(getattr(env, "unwrapped", None), "ordering", "random")
        self._log_bar = math.log(influence_bar(cost, ordering)) if cost else -math.inf
        self.evaluator = Evaluator.of(evaluator)
        calibration = arguments.calibration_for(self.evaluator, calibration)
        self._models = calibration.model(ordering, "rich" if q is None else q)
        self._tree = new_tree(arguments.DEFAULT_NODE_CAP)

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, None]:
        """The action for one observation or a batch, with Stable-Baselines3's signature."""
        if self.plays_only:
            raise InputError("this MGSSX has options for the player only; give tree options to the environment instead")
        influences = self._layout.column(observation, "influence")
        cost = from_log_scale(self._layout.column(observation, "cost")) if self.cost is None else self.cost
        worthwhile = from_log_scale(influences.max(-1)) > influence_bar(cost, self._env_ordering)
        return (influences.argmax(-1) + 1) * worthwhile, None

    def new_game(self) -> None:
        self._tree["size"][ROOT] = 0

    def _search(self, board: Board, seed: Bits) -> Analysis:
        kept = self._start(board)
        while True:
            last = min(kept + self.nodes, len(self._tree))
            move, size = _think(self._tree, self._models[0], self.evaluator.knowledge, seed, self._log_bar, last)
            if size < len(self._tree) or size >= kept + self.nodes:
                reason = "node_cap" if size >= kept + self.nodes else "stop"
                return Analysis(move, size - kept, reason, root_values(self._tree))
            self._make_room(min(2 * size, kept + self.nodes))

    def _start(self, board: Board) -> int:
        """Get a tree with a fully expanded root. Returns how many of its nodes are already paid for."""
        known = _find(self._tree, *board.bits) if self.reuse else NO_NODE
        if known == NO_NODE:
            start_tree(self._tree, self._models, self.evaluator.knowledge, *board.bits)
            return 1
        keep_subtree(self._tree, known)
        kept = int(self._tree["size"][ROOT])
        self._make_room(kept + SQUARES)
        complete_root(self._tree, self._models[0], self.evaluator.knowledge)
        refresh(self._tree, ROOT)
        return kept

    def _make_room(self, capacity: int) -> None:
        if capacity > len(self._tree):
            old, self._tree = self._tree, new_tree(capacity)
            self._tree[: len(old)] = old


@kernel
def _find(nodes: np.ndarray, mover: Bits, other: Bits) -> int:
    """The node below the root that holds this position and has the largest subtree."""
    found, largest = NO_NODE, 0
    for index in range(1, nodes[ROOT].size):
        node = nodes[index]
        if node.mover == mover and node.other == other and node.size > largest:
            found, largest = index, node.size
    return found


@kernel
def _think(
    nodes: np.ndarray, model: np.void, knowledge: np.void, seed: Bits, log_bar: float, last: int
) -> tuple[int, int]:
    while nodes[ROOT].size < last and nodes[ROOT].reach > log_bar:
        index = ROOT
        while nodes[index].lead_child != NO_NODE:
            index = nodes[index].lead_child
        update_influence(nodes, expand(nodes, model, knowledge, index, seed))
        if nodes[ROOT].size % _SIGNAL_INTERVAL == 0:
            check_signals()
    return best_move(nodes), nodes[ROOT].size
