"""MGSSX: MGSS2's tree, searched by influence, which goes on where myopic VOC has run out."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from agents.base.player import only_for
from agents.base.tree_player import TreePlayer, TreePolicy
from agents.mgssx_constants import DEFAULT_COST, SHIPPED_FILES, tuned_model
from dtsearch_core.errors import InputError, check_choice, check_flag, check_integer
from dtsearch_core.storage import StrPath
from dtsearch_env import Calibration, TreeLayout
from dtsearch_env.core.arguments import DEFAULT_NODE_CAP
from dtsearch_env.core.settings import read_setting
from dtsearch_env.games.compiled import data_file
from dtsearch_env.growth.bursts import LONGEST_BURST, USUAL_BURST
from dtsearch_env.growth.paired_search import PAIRED_FILE, load_paired, paired_search
from dtsearch_env.growth.priorities import VOC_SHARE
from dtsearch_env.growth.search_model import BACKUPS
from dtsearch_env.measuring.calibrating import search_model_for
from dtsearch_env.meta.layout import from_log_scale

MOST_MYOPIC = 4096
MAX_NODES = 1_000_000


class MGSSX(TreePlayer, TreePolicy):
    """Expands the most influential node until none is worth `cost`. It is the strongest search here that is not
    learned.

    As a meta-policy (`predict`) it searches the environment's tree, and takes only `cost`. As a player (`choose`) it
    has a tree of its own.

    Args:
        cost: of a node, in the game's units. By default it is the environment's, or 0.0001 discs, or the like share of
            another game's scale, or 0.0003 points in Go and 0.000001 in backgammon.
        nodes: a fixed number of new nodes a move, up to 1,000,000.
        ordering: "plausible" by default, or "random" in a game that has no priors.
        q: "rich" by default.
        backup: "fitted", the default for Othello; "paired", the default for backgammon, which has a search of its own;
            "blended", the default elsewhere; or "paper".
        goal: "discs" values every point alike. "win" thinks most where a point is likeliest to change the result; it is
            the default unless there is an `env` or the game has chance.
        myopic: VOC has a say in trees of up to this many nodes: by default 32, or 0 with the fitted backup.
        reuse: whether to keep the subtree between the moves of a game. Kept nodes are not counted again.
        evaluator, calibration, env, game: as for `MGSS2`.
        model: for the fitted backup, a file from `dtsearch tune`.
        constants: in Othello, a file from `dtsearch tune --part mgssx`, or for the blended backup `--part blend`.
        tuned: with the goal "win", on Othello's shipped tree, the constants are those that were tuned for its budget.
            False keeps the model's own at every budget, as the goal "discs" does.
        share: for the fitted backup, whether a position that comes again copies the subtree of its twin, for no nodes.
            It is true by default with the goal "win" and the shipped model.
        burst: for the fitted backup, how many nodes it may make below one subtree before it backs up to the root: from
            1 to 16, and by default 4 where `share` is true by default, or else 1.
        prove: for the fitted backup, whether one proven win solves a node. Its value then has only the right sign.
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
        evaluator: Any = None,
        calibration: Any = None,
        env: Any = None,
        model: StrPath | None = None,
        game: Any = None,
        constants: StrPath | None = None,
        tuned: bool = True,
        share: bool | None = None,
        burst: int | None = None,
        prove: bool = False,
    ) -> None:
        if read_setting(env, "backup") and ordering is None and q is None:  # the whole-tree environment's own tree
            tree = read_setting(env, "ordering"), read_setting(env, "q")
        else:
            tree = "plausible" if ordering is None else ordering, "rich" if q is None else q
        tree_options = (
            nodes,
            ordering,
            q,
            backup,
            goal,
            myopic,
            evaluator,
            model,
            constants,
            share,
            burst,
            prove or None,
        )
        self._read_from(env, cost, tree_options, "belief", game)
        self.reuse = check_flag("reuse", reuse)
        myopic = None if myopic is None else check_integer("myopic", myopic, 0, MOST_MYOPIC)
        has_cost = cost is not None or (env is not None and nodes is None)
        given = cost if has_cost else 0.0
        super().__init__(given, DEFAULT_NODE_CAP, *tree, evaluator, calibration, env, game)
        if not has_cost and nodes is None:
            self.cost = getattr(self.game, "playing_cost", None) or DEFAULT_COST * self.calibration.unit
        if calibration is not None:
            self._prefer(self.calibration)
        if ordering is None and not self.calibration.has_priors:
            self.ordering, self._q_model = "random", self.calibration.model("random", self.q)
        if goal is None:
            goal = "win" if env is None and self.calibration.luck is None else "discs"
        self.max_nodes = MAX_NODES if nodes is None else check_integer("nodes", nodes, 1, MAX_NODES)
        if backup is None and model is None and (ordering, q, myopic, evaluator) == (None,) * 4:
            backup, model = read_setting(env, "backup"), read_setting(env, "model")
        is_plain = (ordering, q, myopic, calibration, model, constants) == (None,) * 6 and goal != "win"
        paired_file = _paired_file(self.game, backup, is_plain)
        self.is_paired, backup = paired_file is not None, None if paired_file else backup
        to_win = check_choice("goal", goal, ("win", "discs")) == "win"
        self.search_model = search_model_for(self.game, self.calibration, self.ordering, self.q, backup, model, myopic)
        self._take_constants(constants, check_flag("tuned", tuned), to_win and (model, myopic) == (None, None))
        is_thrifty = to_win and self.search_model.name == "fitted" and model is None
        share = is_thrifty if share is None else check_flag("share", share)
        burst = check_integer("burst", (USUAL_BURST if is_thrifty else 1) if burst is None else burst, 1, LONGEST_BURST)
        if check_flag("prove", prove) or share or burst > 1:
            self.search_model = self.search_model.thrifty(share, burst, prove)
        if paired_file:
            self.search = paired_search(load_paired(paired_file), self._rules, self._q_model, self.cost)
        else:
            kind = self.search_model.kind(self._rules, self._q_model)
            self.search = self.search_model.search(kind, self.cost, to_win, myopic)

    def _take_constants(self, file: StrPath | None, tuned: bool, may_be_shipped: bool) -> None:
        """Those for its budget. The shipped ones are for Othello's shipped tree alone."""
        if file is not None:
            only_for("othello", self.game, "constants")
            if not tuned:
                raise InputError("give constants, or tuned=false, not both")
        elif tuned and may_be_shipped and (self.game.name, self.ordering, self.q) == ("othello", "plausible", "rich"):
            is_shipped = self.calibration.fingerprint == Calibration.shipped().fingerprint
            file = SHIPPED_FILES.get(self.search_model.name) if is_shipped else None
        if file is not None:
            self.search_model = tuned_model(self.search_model, file, self.tree_cost, self.max_nodes)

    def _actions(self, observation: Any) -> Any:
        if isinstance(self._layout, TreeLayout):
            return self._actions_on_the_whole_tree(self._layout, observation)
        influence, benefit, cost = (
            from_log_scale(self._layout.column(observation, name)) for name in ("influence", "benefit", "cost")
        )
        priorities, bar = influence + VOC_SHARE * benefit, cost if self._fixed_cost is None else self.tree_cost
        return (priorities.argmax(-1) + 1) * (priorities.max(-1) > bar)

    def _actions_on_the_whole_tree(self, layout: TreeLayout, observation: Any) -> Any:
        """The observation has the player's next node, and its margin over the bar at the episode's cost."""
        margin = layout.column(observation, "margin").astype(float)
        if self._fixed_cost is not None:
            with np.errstate(divide="ignore", invalid="ignore"):
                cheaper_by = np.log(from_log_scale(layout.column(observation, "cost")) / self.tree_cost)
                margin = 2 * margin / (1 - abs(margin)) + self.search_model.constants["bar_slope"].item() * cheaper_by
        return layout.column(observation, "suggested").argmax(-1) * (margin > 0)

    @property
    def bar(self) -> float:
        """The influence that a node needed when the last search stopped."""
        return math.exp(self.search.bar()) * self.calibration.unit

    def new_game(self) -> None:
        self.search.forget()


def _paired_file(game: Any, backup: str | None, is_plain: bool) -> Path | None:
    """The constants of the paired search, if that is the one to use. `is_plain` is whether no option rules it out."""
    if backup is not None:
        check_choice("backup", backup, (*BACKUPS, "paired"))
    file = data_file(game, PAIRED_FILE) if is_plain and backup in (None, "paired") else None
    if backup == "paired" and file is None:
        raise InputError(
            f"backup=paired needs a game that `dtsearch fit` gave a {PAIRED_FILE}, such as backgammon, and takes no "
            "ordering, q, myopic, calibration, model, constants or goal=win"
        )
    return file
