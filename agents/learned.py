"""`Learned`: a trained scorer as a meta-policy and as a compiled player. It needs no torch."""

import dataclasses
import os
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from agents.base.player import Analysis
from agents.base.tree_player import TreePlayer, TreePolicy, setting
from agents.scorer import Network, Scorer, choose_actions, top_slot
from dtsearch_core.errors import InputError
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import check_signals
from dtsearch_core.storage import StrPath
from dtsearch_env import Layout
from dtsearch_env.arguments import DEFAULT_COST, DEFAULT_NODE_CAP
from dtsearch_env.meta.features import GLOBAL_FEATURES, log_scale, surplus, write_budget
from dtsearch_env.meta.stepping import EPISODE, grow_tree, observe
from dtsearch_env.search.tree import ROOT
from othello import Board
from othello.bitboard import Bits

SHIPPED_FILE = Path(__file__).parent / "data" / "learned.npz"
_SIGNAL_INTERVAL = 1024


class Desk(NamedTuple):
    """What one compiled episode works on."""

    nodes: np.ndarray
    models: np.ndarray
    episodes: np.ndarray  # one record
    slots: np.ndarray
    observation: np.ndarray  # with every column
    mask: np.ndarray

    @classmethod
    def make(cls, nodes: np.ndarray, models: np.ndarray, layout: Layout, cost: float, cap: int) -> "Desk":
        episodes, slots = np.array([(0, cost, cap, False)], EPISODE), np.zeros(layout.slots, np.int64)
        return cls(
            nodes, models, episodes, slots, np.zeros(layout.full_size, np.float32), np.zeros(len(slots) + 1, np.int8)
        )


def full_network(scorer: Scorer, max_nodes: int = DEFAULT_NODE_CAP) -> Network:
    """For a `Desk`'s observation."""
    return scorer.network(dataclasses.replace(scorer.layout, raw=False), max_nodes)


class Learned(TreePlayer, TreePolicy):
    """A model from `dtsearch train`, by default the shipped one. `predict` and `choose` make the same choices.

    With no `cost`, `predict` reads it from the observation, and `choose` takes the environment's, or else the one
    nearest to 0.01 that the model was trained at. A model from `OthelloMetaGame-v0` plays on its budget instead, which
    `new_game` restores.
    """

    def __init__(
        self,
        model: Scorer | StrPath | None = None,
        cost: float | None = None,
        max_nodes: int | None = None,
        env: Any = None,
    ) -> None:
        if not isinstance(model, Scorer | str | os.PathLike | None):
            raise InputError(f"model must be a Scorer or its file, got {model!r}")
        self.scorer = scorer = model if isinstance(model, Scorer) else Scorer.load(model or SHIPPED_FILE)
        self._read_from(env, cost, (max_nodes,), raw=True)
        if env is None:
            self._layout = scorer.layout
        tree = scorer.ordering, scorer.q
        if tree != (setting(None, env, "ordering", tree[0]), setting(None, env, "q", tree[1])):
            self.plays_only = True  # on the kind of tree that it was trained on
        if scorer.layout.game and not self._layout.game:
            self.plays_only, self._layout = True, scorer.layout
        low, high = scorer.costs
        super().__init__(setting(cost, env, "node_cost", min(max(DEFAULT_COST, low), high)), max_nodes, *tree, env=env)
        if not (scorer.layout.game or low / 2 <= self.cost <= 2 * high):
            warnings.warn(f"a model trained at costs {low:g} to {high:g} is used at {self.cost:g}", stacklevel=2)
        own = {"node_cost": self.cost, "slots": self._layout.slots, "ordering": scorer.ordering, "q": scorer.q}
        self.env_options = own | {"observation": "raw" if self._layout.raw else "analytic"} | self.env_options
        self._network = scorer.network(self._layout, self.max_nodes)
        self._desk = Desk.make(self._nodes, self.models, scorer.layout, self.cost, self.max_nodes)
        self._full_network, self._budget_left = full_network(scorer, self.max_nodes), scorer.budget

    def _actions(self, observation: Any) -> Any:
        shape = self._layout.column(observation, "cost").shape
        rows = np.array(observation, np.float32, order="C").reshape(-1, self._layout.size)
        if not np.isfinite(rows).all():
            raise InputError("expected a finite observation")
        if self._fixed_cost is not None:
            self._restate_cost(rows)
        actions = np.zeros(len(rows), np.int64)
        choose_actions(self._network, rows, actions)
        return actions.reshape(shape)[()]

    def _restate_cost(self, rows: np.ndarray) -> None:
        """Make observations what they would be at this policy's own cost."""
        rows[:, GLOBAL_FEATURES.index("cost")] = cost = log_scale(self.cost)
        if not self._layout.raw:
            present, benefit = (self._layout.column(rows, name) for name in ("present", "benefit"))
            self._layout.column(rows, "surplus")[:] = present * surplus.py_func(benefit.astype(float), float(cost))  # type: ignore[attr-defined]

    def new_game(self) -> None:
        self._budget_left = self.scorer.budget

    def _search(self, board: Board, seed: Bits) -> Analysis:
        self._plant(board)
        self._desk.episodes["seed"] = seed
        steps = think(self._desk, self.evaluator.knowledge, self._full_network, self.scorer.budget, self._budget_left)
        self._budget_left -= min(steps, self._budget_left)
        return self._analysis()


@inline_kernel
def look(desk: Desk) -> int:
    """Write the observation. Returns the best move."""
    desk.observation[:] = 0.0
    return observe(desk.nodes, desk.episodes, desk.slots, desk.observation, desk.mask)[0]


@inline_kernel
def act(desk: Desk, knowledge: np.void, action: int) -> None:
    grow_tree(desk.nodes, desk.models, knowledge, desk.episodes, desk.slots[action - 1])


@kernel
def think(desk: Desk, knowledge: np.void, network: Network, budget: int, left: int) -> int:
    """Grow a planted tree until the policy stops. A `budget` of 0 is none. Returns the number of steps."""
    steps = 0
    while desk.nodes[ROOT].size <= desk.episodes[0].cap and (budget == 0 or steps < left):
        look(desk)
        if budget:
            write_budget(desk.nodes[ROOT], (budget, left - steps, steps), desk.observation)
        action, score = top_slot(network, desk.observation)
        if not score > 0:
            break
        act(desk, knowledge, action)
        steps += 1
        if steps % _SIGNAL_INTERVAL == 0:
            check_signals()
    return steps
