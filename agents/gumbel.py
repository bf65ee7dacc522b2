"""Gumbel search with sequential halving (Danihelka and others, 2022), as a player of any game."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from agents.base.player import Analysis, SearchPlayer, only_for
from dtsearch_core.constants import Constant, TunedConstants, Values
from dtsearch_core.errors import InputError, check_flag, check_integer, check_number
from dtsearch_core.seeds import Bits
from dtsearch_env.games.compiled import is_othello, rules_of
from dtsearch_env.games.specs import game_with
from dtsearch_env.growth.rules import MAX_MOVES, Rules
from dtsearch_env.measuring.calibrating import unit_of
from dtsearch_env.minimax.halving import CONSTANTS, HALVING_NODE, grow, keep_subtree
from dtsearch_env.minimax.tree import PlainTree
from dtsearch_env.search.parts import record_of
from dtsearch_env.search.tree import NO_NODE, ROOT

MAX_NODES = 1_000_000
SHIPPED_FILE = Path(__file__).parent / "data" / "gumbel.npz"
PUBLISHED = {
    "considered": 16,
    "value_scale": 0.1,
    "visit_offset": 50.0,
    "least_range": 1e-8,
    "prior_power": 1.0,
    "pessimism": 0.0,
}
_LIMITS = {
    "value_scale": (0, 1e6),
    "visit_offset": (0, 1e6),
    "least_range": (1e-12, 1e6),
    "prior_power": (0, 10),
    "pessimism": (-1000, 1000),
    "noise": (0, 100),
}
# The starts come from earlier tuning. The first slope is `value_scale` times `visit_offset`, which trade off.
TABLE = {
    "log_considered": Constant(math.log(12), 0.35, math.log(2), math.log(64)),
    "log_first_slope": Constant(math.log(18), 0.4, -10, 10),
    "log_visit_offset": Constant(math.log(300), 0.9, -10, 10),
    "log_least_range": Constant(math.log(20), 0.4, -10, 10),
    "prior_power": Constant(0.3, 0.12, *_LIMITS["prior_power"]),
    "pessimism": Constant(-0.2, 1.0),
}


def options_in(values: Values) -> dict[str, float]:
    """From the values of `TABLE`."""
    options = {
        name.removeprefix("log_"): math.exp(value) if name.startswith("log_") else float(value)
        for name, value in values.items()
    }
    options["value_scale"] = options.pop("first_slope") / options["visit_offset"]
    return options


def new_tree(rules: Rules, nodes: int) -> PlainTree:
    """With room for a kept subtree of as many nodes as a search makes."""
    return PlainTree(rules, 2 * max(nodes, rules.most_moves), HALVING_NODE)


class Gumbel(SearchPlayer):
    """Gumbel MuZero's search, with the game's own rules for a model, its evaluator for values and its priors.

    A move's score is its logit + σ(q), where σ(q) = (`visit_offset` + the most visits of a sibling) × `value_scale`
    × q / the range of the siblings' q. An option that is not given is tuned in Othello, and in another game is the
    published one, as the `mctx` package has it.

    Args:
        nodes: visits a move, up to 1,000,000. Each makes one node, unless it ends in a finished game.
        considered: how many of the root's moves sequential halving starts with. Published: 16.
        value_scale, visit_offset: the paper's c_scale and c_visit. Published: 0.1 and 50.
        least_range: the range of q counts as at least this, in tree units, which in Othello are discs. Published: 1e-8.
        prior_power: multiplies the logits. Published: 1.
        pessimism: is taken from an untried move's q, in tree units. Published: 0.
        noise: the scale of the Gumbel noise at the root. 1 explores, for training; 0 plays best.
        reuse: whether to keep the subtree between the moves of a game. Kept nodes are not counted again.
        tuned: false gives the published constants in Othello too.
        constants: in Othello, a file from `dtsearch tune --part gumbel` in place of the shipped one.
        evaluator, game: as for `MGSS2`.
    """

    def __init__(
        self,
        nodes: int = 1000,
        *,
        considered: int | None = None,
        value_scale: float | None = None,
        visit_offset: float | None = None,
        least_range: float | None = None,
        prior_power: float | None = None,
        pessimism: float | None = None,
        noise: float = 0.0,
        reuse: bool = True,
        tuned: bool = True,
        constants: Any = None,
        evaluator: Any = None,
        game: Any = None,
    ) -> None:
        self.nodes, self.reuse = check_integer("nodes", nodes, 1, MAX_NODES), check_flag("reuse", reuse)
        self.game = game_with(game, evaluator)
        self.evaluator = getattr(self.game, "evaluator", None)
        self.options = self._defaults(check_flag("tuned", tuned), constants)
        if considered is not None:
            self.options["considered"] = check_integer("considered", considered, 1, MAX_MOVES)
        given = value_scale, visit_offset, least_range, prior_power, pessimism, noise
        for (name, limits), value in zip(_LIMITS.items(), given, strict=True):
            if value is not None:
                self.options[name] = check_number(name, value, *limits)
        self._settings, unit = record_of(CONSTANTS, self.options), unit_of(self.game)
        self._settings["least_range"] *= unit
        self._settings["pessimism"] *= unit
        self._tree = new_tree(rules_of(self.game), self.nodes)

    def _defaults(self, tuned: bool, file: Any) -> dict[str, float]:
        if file is not None:
            only_for("othello", self.game, "constants")
            if not tuned:
                raise InputError("give constants, or tuned=false, not both")
        if not (tuned and is_othello(self.game)):
            return dict(PUBLISHED)
        return options_in(TunedConstants.load(SHIPPED_FILE if file is None else file, "gumbel", TABLE).at(self.nodes))

    def new_game(self) -> None:
        self._tree.nodes["size"][ROOT] = 0

    def _search(self, state: Any, moves: list[Any], seed: Bits) -> Analysis:
        tree = self._tree
        known = tree.rules.find(state, tree.nodes, tree.rows) if self.reuse else NO_NODE
        self.new_game()  # so that a search that a user's game or Ctrl-C breaks off is not built on
        if known == NO_NODE or not keep_subtree(tree.nodes, tree.rows, tree.tally, known, len(tree.nodes) // 2 - 1):
            tree.plant(state, self.nodes)
        code = grow(tree.rules.record, tree.nodes, tree.rows, tree.tally, self._settings, seed)
        return Analysis(tree.move_of(code), tree.made, "budget", tree.values_of(tree.root_children()))

    def root_visits(self) -> dict[Any, int]:
        """How often each move has been visited, after a search."""
        children: np.ndarray = self._tree.root_children()
        visits = self._tree.rules.by_move(self._tree.rows[ROOT], children["move"].tolist(), children["visits"].tolist())
        return {move: int(count) for move, count in visits.items()}
