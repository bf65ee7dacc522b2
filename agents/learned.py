"""`Learned`: a trained scorer as a meta-policy and as a compiled player. It needs no torch."""

import dataclasses
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from agents.base.player import Analysis, only_for
from agents.base.tree_player import TreePlayer, TreePolicy, setting
from agents.scorer import NETWORK, Scorer, choose_actions, top_slot
from dtsearch_core.errors import InputError, check_flag
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.seeds import Bits
from dtsearch_core.storage import StrPath
from dtsearch_env import Layout, TreeLayout
from dtsearch_env.core.arguments import DEFAULT_NODE_CAP
from dtsearch_env.core.settings import read_setting
from dtsearch_env.growth.kind import TreeKind
from dtsearch_env.growth.loop import PRIORITY, Search
from dtsearch_env.growth.stopping import FixedBar
from dtsearch_env.meta.features import GLOBAL_FEATURES, observe, surplus, write_budget
from dtsearch_env.search.influence import INFLUENCE, MAX_RANKED
from dtsearch_env.search.parts import Part, record_of
from dtsearch_env.search.tree import NO_NODE, ROOT
from dtsearch_env.search.voc import log_scale

SHIPPED_FILE = Path(__file__).parent / "data" / "learned.npz"

_SCORING = np.dtype(
    [
        ("cost", np.float64),  # in tree units
        *((name, np.int64) for name in ("cap", "slot_count", "length", "budget", "budget_left")),
        ("influence", INFLUENCE),
        ("slots", np.int64, MAX_RANKED),
        ("observation", np.float32, Layout(MAX_RANKED, game=True).full_size),  # with every column
        ("network", NETWORK),
    ],
    align=True,
)


@inline_kernel
def score_slots(scoring: np.record, nodes: np.ndarray) -> tuple[int, float]:
    """Observe the tree as the environment would. Returns the top action and its score."""
    observation, root = scoring.observation[: scoring.length], nodes[ROOT]
    observe(
        scoring.influence, nodes, (scoring.cost, scoring.cap, False), scoring.slots[: scoring.slot_count], observation
    )
    if scoring.budget:
        spent = root.size - 1 - root.tried
        write_budget(root, (scoring.budget, scoring.budget_left - spent, spent), observation)
    return top_slot(scoring.network, observation)


@kernel
def _by_scorer(scoring: np.record, nodes: np.ndarray) -> tuple[int, float, int]:
    action, score = score_slots(scoring, nodes)
    return scoring.slots[action - 1] if action else NO_NODE, score, 1


class ByScorer(Part):
    """A scorer as the search loop's priority, on a kind of tree. It goes with a bar of zero."""

    hook_type, code = PRIORITY, _by_scorer

    def __init__(self, scorer: Scorer, kind: TreeKind, tree_cost: float, max_nodes: int = DEFAULT_NODE_CAP) -> None:
        layout = dataclasses.replace(scorer.layout, raw=False)
        sizes = {"cap": max_nodes, "slot_count": layout.slots, "length": layout.size}
        budgets = {"cost": tree_cost, "budget": scorer.budget, "budget_left": scorer.budget}
        parts = {"influence": kind.influence.constants, "network": scorer.network(layout, max_nodes)}
        super().__init__(record_of(_SCORING, {**sizes, **budgets, **parts}))


class Learned(TreePlayer, TreePolicy):
    """A model from `dtsearch train`. It can act in an environment or play a game, and picks the same nodes either way.

    A model from `OthelloMetaGame-v0` plays on its budget and not on a cost. `new_game` restores that budget.

    Args:
        model: a `.npz` file, or a `Scorer`. By default it is the shipped one.
        cost: of a node, in the game's units. By default `predict` reads it from the observation. `choose` takes the
            environment's, or else the cost nearest to the game's default that the model was trained at.
        max_nodes: the most nodes for one move, as a player.
        env: an environment, or a vector or wrapper of one, to take the layout and the other options from.
        game: a `Game` or its spec. By default it is the environment's, or Othello.
        transfer: whether the model may play another game than the one that it was trained on.
    """

    def __init__(
        self,
        model: Scorer | StrPath | None = None,
        cost: float | None = None,
        max_nodes: int | None = None,
        env: Any = None,
        game: Any = None,
        transfer: bool = False,
    ) -> None:
        if not isinstance(model, Scorer | str | os.PathLike | None):
            raise InputError(f"model must be a Scorer or its file, got {model!r}")
        self.scorer = scorer = model if isinstance(model, Scorer) else Scorer.load(model or SHIPPED_FILE)
        if not check_flag("transfer", transfer):
            what = "this model, unless it is given transfer=true,"
            only_for(scorer.game, read_setting(env, "game", "othello") if game is None else game, what)
        self._read_from(env, cost, (max_nodes,), "raw", game)
        if env is None or isinstance(self._layout, TreeLayout):  # which has no slots, so there it can only play
            self.plays_only, self._layout, self.env_options = (
                self.plays_only or env is not None,
                scorer.layout,
                self.env_options if env is None else {},
            )
        tree = scorer.ordering, scorer.q
        if tree != (setting(None, env, "ordering", tree[0]), setting(None, env, "q", tree[1])):
            self.plays_only = True  # on the kind of tree that it was trained on
        if scorer.layout.game and not self._layout.game:
            self.plays_only, self._layout = True, scorer.layout
        low, high = scorer.costs
        super().__init__(cost, max_nodes, *tree, env=env, game=game)
        if setting(cost, env, "node_cost", None) is None and self.game.name == scorer.game:
            self.cost = min(max(self.cost, low), high)
        if not (scorer.layout.game or transfer or low / 2 <= self.cost <= 2 * high):
            warnings.warn(f"a model trained at costs {low:g} to {high:g} is used at {self.cost:g}", stacklevel=2)
        own = {"node_cost": self.cost, "slots": self._layout.slots, "ordering": scorer.ordering, "q": scorer.q}
        self.env_options = own | {"observation": "raw" if self._layout.raw else "analytic"} | self.env_options
        self._network = scorer.network(self._layout, self.max_nodes)
        kind = TreeKind(self._rules, self._q_model)
        self.search = Search(kind, ByScorer(scorer, kind, self.tree_cost, self.max_nodes), FixedBar(0.0))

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
        rows[:, GLOBAL_FEATURES.index("cost")] = cost = log_scale(self.tree_cost)
        if not self._layout.raw:
            present, benefit = (self._layout.column(rows, name) for name in ("present", "benefit"))
            self._layout.column(rows, "surplus")[:] = present * surplus.py_func(benefit.astype(float), float(cost))  # type: ignore[attr-defined]

    def new_game(self) -> None:
        self.search.priority.constants["budget_left"] = self.scorer.budget

    def _search(self, state: Any, moves: list[Any], seed: Bits, most: int | None = None) -> Analysis:
        if not self.scorer.budget:
            return super()._search(state, moves, seed)
        left = self.search.priority.constants["budget_left"]
        analysis = super()._search(state, moves, seed, min(self.max_nodes, len(moves) + left.item()))
        left -= analysis.nodes - len(moves)
        return analysis
