"""The paper's algorithm, MGSS2, and its predecessor MGSS*."""

from typing import Any

import numpy as np

from agents.base.tree_player import TreePlayer, TreePolicy
from dtsearch_core.errors import InputError, check_choice, check_flag
from dtsearch_env import TreeLayout
from dtsearch_env.growth.kind import NoInfluence, TreeKind
from dtsearch_env.growth.loop import Search
from dtsearch_env.growth.priorities import ByVoc
from dtsearch_env.growth.stopping import FixedBar
from dtsearch_env.search.tree import ROOT
from dtsearch_env.search.voc import CRITICAL, EXACT, SINGLE_STEP, WHOLE_PLY, log_scale


class _VocPlayer(TreePlayer):
    """Expands the node with the most benefit until none is worth its cost."""

    method = EXACT

    def _search_by(self, method: int) -> None:
        self.method, self._scaled_cost = method, log_scale(self.tree_cost)
        kind = TreeKind(self._rules, self._q_model, influence=NoInfluence())
        self.search = Search(kind, ByVoc(method, self.tree_cost), FixedBar(self._scaled_cost))


class MGSS(_VocPlayer):
    """MGSS*, which came before MGSS2. It expands a leaf by a whole ply, and so backs up by minimax.

    It is a player only. `cost`, `max_nodes`, `ordering`, `q`, `evaluator`, `calibration`, `env` and `game` are as for
    `MGSS2`.
    """

    def __init__(
        self,
        cost: float | None = None,
        max_nodes: int | None = None,
        ordering: str | None = None,
        q: str | None = None,
        evaluator: Any = None,
        calibration: Any = None,
        env: Any = None,
        game: Any = None,
    ) -> None:
        super().__init__(cost, max_nodes, ordering, q, evaluator, calibration, env, game)
        self._search_by(WHOLE_PLY)


class MGSS2(_VocPlayer, TreePolicy):
    """MGSS2: evaluate the successor with the most value of computation (VOC), until none is worth its cost.

    It can act in an environment (`predict`) or play a game (`choose`), and picks the same nodes either way.

    Args:
        cost: of a node, in the game's units. By default `predict` reads it from the observation, and `choose` takes the
            environment's, or the default of `GameMeta-v0`.
        f: "exact", or "critical" for the paper's shortcut in the integral.
        max_nodes: as in `GameMeta-v0`, like `ordering`, `q`, `evaluator` and `calibration`. These and `f` are for the
            player alone, as a meta-policy gets its tree from the environment.
        env: an environment, or a vector or wrapper of one, to take the layout and all other options from.
        game: a `Game` or its spec. By default it is the environment's, or Othello.
        single_step: whether to weigh one successor at a time, and never the gain from several. For the player alone.

    >>> cheap, dear = (MGSS2(cost).choose("f5 d6 c3 d3 c4", seed=0) for cost in (0.001, 1.0))
    >>> cheap.nodes > dear.nodes
    True
    """

    def __init__(
        self,
        cost: float | None = None,
        f: str = "exact",
        max_nodes: int | None = None,
        ordering: str | None = None,
        q: str | None = None,
        evaluator: Any = None,
        calibration: Any = None,
        env: Any = None,
        game: Any = None,
        single_step: bool = False,
    ) -> None:
        self._read_from(env, cost, (max_nodes, ordering, q, evaluator), "analytic", game)
        super().__init__(cost, max_nodes, ordering, q, evaluator, calibration, env, game)
        if calibration is not None:
            self._prefer(self.calibration)
        is_exact = check_choice("f", f, ("exact", "critical")) == "exact"
        if check_flag("single_step", single_step) and not is_exact:
            raise InputError("single_step is for f=exact")
        self.plays_only |= single_step or not is_exact
        self._search_by(SINGLE_STEP if single_step else EXACT if is_exact else CRITICAL)

    def _actions(self, observation: Any) -> Any:
        benefits = self._layout.column(observation, "benefit")
        cost = self._layout.column(observation, "cost") if self._fixed_cost is None else self._scaled_cost
        if not isinstance(layout := self._layout, TreeLayout):
            return (benefits.argmax(-1) + 1) * (benefits.max(-1) > cost)
        # The paper's backup picks the move, whatever the environment's is.
        is_best = (layout.column(observation, "is_best") > 0) & (np.asarray(observation["parents"]) == ROOT)
        return np.where(benefits.max(-1) > cost, benefits.argmax(-1), layout.play(is_best.argmax(-1)))[()]
