"""MGSSX: MGSS2's tree, searched by influence, which goes on where myopic VOC has run out."""

import math
from typing import Any, NamedTuple

import numpy as np

from agents.player import Analysis
from agents.tree_player import TreePlayer, TreePolicy, setting
from dtsearch_env.expansion import best_move, complete_root, expand, new_tree
from dtsearch_env.meta.layout import from_log_scale
from dtsearch_env.meta.view import root_values
from dtsearch_env.search.doubt import log_size
from dtsearch_env.search.influence import log_influence, most_influential, refresh, update_influence
from dtsearch_env.search.reuse import keep_subtree
from dtsearch_env.search.tree import NO_NODE, ROOT
from dtsearch_env.search.voc import EXACT, benefit_of, rank_by_benefit
from othello import Board
from othello.bitboard import SQUARES, Bits, count_empties
from othello.errors import check_choice, check_flag, check_integer
from othello.evaluator import EvaluatorLike
from othello.jit import inline_kernel, kernel
from othello.jit.machine import check_signals, stack_array

DEFAULT_COST = 0.0001
DEFAULT_MYOPIC, MOST_MYOPIC = 32, 4096
MAX_NODES = 1_000_000
VOC_SHARE, _VOC_CANDIDATES = 0.3, 3
_SIGNAL_INTERVAL = 2**14


class _Rule(NamedTuple):
    log_cost: float
    to_win: bool
    myopic: int


class MGSSX(TreePlayer, TreePolicy):
    """Expands the most influential node until none is worth `cost`, or until it has made `nodes` for this move.

    As a meta-policy it searches the environment's tree, at the environment's cost unless given one. As a player it by
    default takes plausible moves first, refits q as they come, blends its backups, and keeps its subtree between the
    moves of a game. With `goal="win"`, the default unless it is made with `env`, it thinks most where a disc is
    likeliest to change the result.
    """

    def __init__(
        self,
        cost: float | None = None,
        nodes: int | None = None,
        ordering: str | None = None,
        q: str | None = None,
        backup: str | None = None,
        goal: str | None = None,
        myopic: int | None = None,
        reuse: bool = True,
        evaluator: EvaluatorLike = None,
        calibration: Any = None,
        env: Any = None,
    ) -> None:
        self._read_from(env, cost, (nodes, ordering, q, backup, goal, myopic, evaluator))
        self.nodes = MAX_NODES if nodes is None else check_integer("nodes", nodes, 1, MAX_NODES)
        self.myopic = check_integer("myopic", DEFAULT_MYOPIC if myopic is None else myopic, 0, MOST_MYOPIC)
        self.reuse = check_flag("reuse", reuse)
        if goal is None:
            goal = "win" if env is None else "discs"
        self._plays_to_win = check_choice("goal", goal, ("win", "discs")) == "win"
        if cost is None:
            cost = setting(None, env, "node_cost", DEFAULT_COST) if nodes is None else 0.0
        ordering, q = "plausible" if ordering is None else ordering, "rich" if q is None else q
        super().__init__(cost, None, ordering, q, evaluator, calibration)
        self.models["blended"] = backup is None or check_choice("backup", backup, ("blended", "paper")) == "blended"

    def _actions(self, observation: Any) -> Any:
        influence, benefit, cost = (
            from_log_scale(self._layout.column(observation, name)) for name in ("influence", "benefit", "cost")
        )
        priorities = influence + VOC_SHARE * benefit
        return (priorities.argmax(-1) + 1) * (priorities.max(-1) > (cost if self._fixed_cost is None else self.cost))

    @property
    def bar(self) -> float:
        """The influence that a node needed when the last search stopped."""
        return self.cost * math.exp(_log_markup(self._nodes[ROOT]) * self._plays_to_win)

    def new_game(self) -> None:
        self._nodes["size"][ROOT] = 0

    def _search(self, board: Board, seed: Bits) -> Analysis:
        kept = self._start(board)
        rule = _Rule(math.log(self.cost) if self.cost else -math.inf, self._plays_to_win, self.myopic)
        while True:
            last = min(kept + self.nodes, len(self._nodes))
            move, size = _think(self._nodes, self.models[0], self.evaluator.knowledge, seed, rule, last)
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
            self._nodes.view(np.uint8)[: old.nbytes] = old.view(np.uint8)  # far quicker than field by field


@kernel
def _find(nodes: np.ndarray, mover: Bits, other: Bits) -> int:
    """The node below the root that holds this position and has the largest subtree."""
    found, largest = NO_NODE, 0
    for index in range(1, nodes[ROOT].size):
        node = nodes[index]
        if node.mover == mover and node.other == other and node.size > largest:
            found, largest = index, node.size
    return found


@inline_kernel
def _log_markup(root: np.record) -> float:
    """How much dearer a node is when only the result counts: in a decided game, early on, and in a large tree.

    The constants were tuned in self-play.
    """
    earliness = count_empties(root.mover, root.other) / 30 - 1
    lead = root.best * (1 + earliness / 3) / 5
    decided = min(1.35 * (math.sqrt(1 + lead * lead) - 1), 3.8)
    return decided + 0.65 * earliness * (1 - earliness) + 0.2 * (log_size(root) - math.log(100))


@kernel
def _weigh_in_voc(nodes: np.ndarray, index: int, influence: float) -> tuple[int, float]:
    """Of the most influential node and the top few by VOC, the one with the highest priority, and its logarithm."""
    candidates = stack_array(_VOC_CANDIDATES, np.int64)
    count = rank_by_benefit(nodes, EXACT, 0.0, candidates)
    highest = influence + VOC_SHARE * benefit_of(nodes, index, EXACT)[0]
    for candidate in candidates[:count]:
        priority = math.exp(log_influence(nodes, candidate)) + VOC_SHARE * nodes[candidate].benefit
        if priority > highest:
            index, highest = candidate, priority
    return index, math.log(highest)


@kernel
def _think(
    nodes: np.ndarray, model: np.void, knowledge: np.void, seed: Bits, rule: _Rule, last: int
) -> tuple[int, int]:
    while nodes[ROOT].size < last and not nodes[ROOT].solved:
        index, log_priority = most_influential(nodes)
        if nodes[ROOT].size <= rule.myopic:
            index, log_priority = _weigh_in_voc(nodes, index, math.exp(log_priority))
        if log_priority <= rule.log_cost + rule.to_win * _log_markup(nodes[ROOT]):
            break
        update_influence(nodes, expand(nodes, model, knowledge, index, seed))
        if nodes[ROOT].size % _SIGNAL_INTERVAL == 0:
            check_signals()
    return best_move(nodes), nodes[ROOT].size
