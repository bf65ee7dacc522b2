"""MGSSX: MGSS2's tree, searched by influence, which goes on where myopic VOC has run out."""

import os
from typing import Any

import numpy as np

from agents.base.player import Analysis
from agents.base.tree_player import TreePlayer, TreePolicy, setting
from agents.fitted.model import load_model, shipped_model
from agents.fitted.search import FittedSearch
from agents.influence_search import VOC_SHARE, InfluenceSearch
from dtsearch_core.errors import InputError, check_choice, check_flag, check_integer
from dtsearch_core.storage import StrPath
from dtsearch_env import Calibration
from dtsearch_env.arguments import DEFAULT_NODE_CAP
from dtsearch_env.expansion import find_position, new_tree
from dtsearch_env.meta.layout import from_log_scale
from dtsearch_env.search.reuse import keep_subtree
from dtsearch_env.search.tree import NO_NODE, ROOT
from othello import Board
from othello.bitboard import SQUARES, Bits
from othello.evaluator import Evaluator, EvaluatorLike

DEFAULT_COST = 0.0001
DEFAULT_MYOPIC, MOST_MYOPIC = 32, 4096
MAX_NODES = 1_000_000
BACKUPS = ("fitted", "blended", "paper")


class MGSSX(TreePlayer, TreePolicy):
    """Expands the most influential node until none is worth `cost`, or until it has made `nodes` for this move.

    As a meta-policy it searches the environment's tree, at the environment's cost unless given one. As a player it by
    default takes plausible moves first, refits q as they come, backs up by a fitted `model`, and keeps its subtree
    between the moves of a game. With `goal="win"`, the default unless it is made with `env`, it thinks most where a
    disc is likeliest to change the result.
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
        model: StrPath | None = None,
    ) -> None:
        self._read_from(env, cost, (nodes, ordering, q, backup, goal, myopic, evaluator, model))
        self.reuse = check_flag("reuse", reuse)
        if goal is None:
            goal = "win" if env is None else "discs"
        to_win = check_choice("goal", goal, ("win", "discs")) == "win"
        if cost is None:
            cost = setting(None, env, "node_cost", DEFAULT_COST) if nodes is None else 0.0
        ordering, q = "plausible" if ordering is None else ordering, "rich" if q is None else q
        super().__init__(cost, DEFAULT_NODE_CAP, ordering, q, evaluator, calibration, env)
        if calibration is not None:
            self._prefer(self.calibration)
        self.max_nodes = MAX_NODES if nodes is None else check_integer("nodes", nodes, 1, MAX_NODES)
        if myopic is not None:
            myopic = check_integer("myopic", myopic, 0, MOST_MYOPIC)
        is_shipped = calibration is None and self.calibration.fingerprint == Calibration.shipped().fingerprint
        is_shipped &= self.evaluator.matches(Evaluator.shipped().fingerprint)
        backup = _choose_backup(backup, model, is_shipped and (ordering, q) == ("plausible", "rich") and not myopic)
        self.search: FittedSearch | InfluenceSearch
        if backup == "fitted":
            models = shipped_model() if model is None else load_model(os.path.expanduser(model))
            self.search = FittedSearch(self.models, self.evaluator, self.cost, to_win, models)
        else:
            self.models["blended"] = backup == "blended"
            myopic = DEFAULT_MYOPIC if myopic is None else myopic
            self.search = InfluenceSearch(self.models, self.evaluator, self.cost, to_win, myopic)
        self._nodes = new_tree(len(self._nodes), self.search.node)

    def _actions(self, observation: Any) -> Any:
        influence, benefit, cost = (
            from_log_scale(self._layout.column(observation, name)) for name in ("influence", "benefit", "cost")
        )
        priorities = influence + VOC_SHARE * benefit
        return (priorities.argmax(-1) + 1) * (priorities.max(-1) > (cost if self._fixed_cost is None else self.cost))

    @property
    def bar(self) -> float:
        """The influence that a node needed when the last search stopped."""
        return self.search.bar(self._nodes)

    def new_game(self) -> None:
        self._nodes["size"][ROOT] = 0

    def _search(self, board: Board, seed: Bits) -> Analysis:
        kept = self._start(board)
        last = kept + self.max_nodes
        while self.search.think(self._nodes, seed, min(last, len(self._nodes))) == len(self._nodes) < last:
            self._make_room(min(2 * len(self._nodes), last))
        return self._analysis(kept)

    def _start(self, board: Board) -> int:
        """Get a tree with a fully expanded root. Returns how many of its nodes are already paid for."""
        known = find_position(self._nodes, *board.bits) if self.reuse else NO_NODE
        if known == NO_NODE:
            self.search.start(self._nodes, board)
            return 1
        keep_subtree(self._nodes, known)
        kept = int(self._nodes["size"][ROOT])
        self._make_room(kept + SQUARES)
        self.search.resume(self._nodes)
        return kept

    def _make_room(self, capacity: int) -> None:
        if capacity > len(self._nodes):
            old, self._nodes = self._nodes, new_tree(capacity, self._nodes.dtype)
            self._nodes.view(np.uint8)[: old.nbytes] = old.view(np.uint8)  # far quicker than field by field


def _choose_backup(backup: str | None, model: Any, can_be_fitted: bool) -> str:
    if not isinstance(model, str | os.PathLike | None):
        raise InputError(f"model must be a file from `dtsearch tune`, got {model!r}")
    if backup is None:
        backup = "fitted" if can_be_fitted or model is not None else "blended"
    if check_choice("backup", backup, BACKUPS) != "fitted" and model is not None:
        raise InputError(f"model is for backup=fitted, not {backup}")
    if backup == "fitted" and not can_be_fitted:
        raise InputError("the fitted backup needs the default ordering, q, evaluator and calibration, and no myopic")
    return backup
