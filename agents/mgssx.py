"""MGSSX: MGSS2's tree, searched by influence, which goes on where myopic VOC has run out."""

import math
from typing import Any

import numpy as np

from agents.player import Analysis
from agents.tree_player import TreePlayer, TreePolicy, setting
from dtsearch_env.expansion import best_move, complete_root, expand, new_tree
from dtsearch_env.meta.layout import from_log_scale
from dtsearch_env.meta.view import root_values
from dtsearch_env.search.influence import refresh, update_influence
from dtsearch_env.search.reuse import keep_subtree
from dtsearch_env.search.tree import NO_NODE, ROOT
from othello import Board
from othello.bitboard import SQUARES, Bits
from othello.errors import check_flag, check_integer
from othello.evaluator import EvaluatorLike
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


class MGSSX(TreePlayer, TreePolicy):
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
        self._read_from(env, cost, (nodes, ordering, q, evaluator))
        self.nodes = MAX_NODES if nodes is None else check_integer("nodes", nodes, 1, MAX_NODES)
        self.reuse = check_flag("reuse", reuse)
        if cost is None:
            cost = setting(None, env, "node_cost", DEFAULT_COST) if nodes is None else 0.0
        ordering = "plausible" if ordering is None else ordering
        super().__init__(cost, None, ordering, "rich" if q is None else q, evaluator, calibration)
        self._env_ordering = setting(None, env, "ordering", "random")
        self._log_bar = math.log(influence_bar(cost, ordering)) if cost else -math.inf

    def _actions(self, observation: Any) -> Any:
        influences = self._layout.column(observation, "influence")
        cost = from_log_scale(self._layout.column(observation, "cost")) if self._fixed_cost is None else self.cost
        worthwhile = from_log_scale(influences.max(-1)) > influence_bar(cost, self._env_ordering)
        return (influences.argmax(-1) + 1) * worthwhile

    def new_game(self) -> None:
        self._nodes["size"][ROOT] = 0

    def _search(self, board: Board, seed: Bits) -> Analysis:
        kept = self._start(board)
        while True:
            last = min(kept + self.nodes, len(self._nodes))
            move, size = _think(self._nodes, self.models[0], self.evaluator.knowledge, seed, self._log_bar, last)
            if size < len(self._nodes) or size >= kept + self.nodes:
                reason = "node_cap" if size >= kept + self.nodes else "stop"
                return Analysis(move, size - kept, reason, root_values(self._nodes))
            self._make_room(min(2 * size, kept + self.nodes))

    def _start(self, board: Board) -> int:
        """Get a tree with a fully expanded root. Returns how many of its nodes are already paid for."""
        known = _find(self._nodes, *board.bits) if self.reuse else NO_NODE
        if known == NO_NODE:
            self._plant(board)
            return 1
        keep_subtree(self._nodes, known)
        kept = int(self._nodes["size"][ROOT])
        self._make_room(kept + SQUARES)
        complete_root(self._nodes, self.models[0], self.evaluator.knowledge)
        refresh(self._nodes, ROOT)
        return kept

    def _make_room(self, capacity: int) -> None:
        if capacity > len(self._nodes):
            old, self._nodes = self._nodes, new_tree(capacity)
            self._nodes[: len(old)] = old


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
