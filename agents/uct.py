"""UCT (Kocsis and Szepesvári, 2006), with the evaluator in place of random playouts."""

import math
from typing import Any

import numpy as np

from agents.base.player import Analysis, SearchPlayer
from dtsearch_core.constants import Constant, TunedConstants
from dtsearch_core.errors import InputError, check_integer, check_number
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, check_signals
from dtsearch_core.seeds import Bits
from dtsearch_env.games.compiled import rules_of
from dtsearch_env.games.specs import game_with
from dtsearch_env.growth.move_order import PLAUSIBLE
from dtsearch_env.measuring.calibrating import unit_of
from dtsearch_env.minimax.tree import MAX_NODES, PlainTree, add_leaf, add_to_means, has_room, next_outcome
from dtsearch_env.search.tree import NO_NODE, ROOT

TABLE = {"exploration": Constant(8.0, 2.0, 0, 1000), "reluctance": Constant(5.0, 1.5, -1000, 1000)}
_VISITS_A_NODE = 4  # a visit to a finished game makes no node, so visits need a limit of their own
_SIGNAL_INTERVAL = 2**12


class UCT(SearchPlayer):
    """Each visit goes down by the highest mean + `exploration` * sqrt(ln(parent's visits) / visits), and makes a node.

    A node's next untried move, the most plausible, competes as if it had one visit and a mean `reluctance` below its
    parent's; a large negative one tries every move first, as plain UCB1 does. Those two are in tree units, which in
    Othello are discs. The most visited move is played, after at most `nodes` nodes. `evaluator` and `game` are as for
    `MGSS2`. `constants` is a file from `dtsearch tune --part uct`, which gives `exploration` and `reluctance`.
    """

    def __init__(
        self,
        nodes: int = 1000,
        exploration: float = 8.0,
        reluctance: float = 5.0,
        evaluator: Any = None,
        game: Any = None,
        constants: Any = None,
    ) -> None:
        self.nodes = check_integer("nodes", nodes, 1, MAX_NODES)
        if constants is not None:
            if (exploration, reluctance) != tuple(constant.start for constant in TABLE.values()):
                raise InputError("give constants, or exploration and reluctance, not both")
            exploration, reluctance = map(float, TunedConstants.load(constants, "uct", TABLE).at(self.nodes).values())
        self.exploration = check_number("exploration", exploration, 0, 1000)
        self.reluctance = check_number("reluctance", reluctance, -1000, 1000)
        self.game = game_with(game, evaluator)
        self.evaluator, self._unit = getattr(self.game, "evaluator", None), unit_of(self.game)
        self._tree = PlainTree(rules_of(self.game), self.nodes)

    def _search(self, state: Any, moves: list[Any], seed: Bits) -> Analysis:
        tree = self._tree
        code = grow(*tree.plant(state), self.exploration * self._unit, self.reluctance * self._unit)
        children, reason = tree.root_children(), "budget" if tree.made == self.nodes else "end of game"
        return Analysis(tree.move_of(code), tree.made, reason, tree.values_of(children))


@inline_kernel
def _select(nodes: np.ndarray, parent: int, exploration: float, reluctance: float) -> int:
    """The child to visit, or NO_NODE for an untried move."""
    node = nodes[parent]
    if node.is_chance:
        return next_outcome(nodes, parent)
    bonus = exploration * math.sqrt(math.log(max(node.visits, 1)))
    best, highest = as_int(NO_NODE), node.sign * node.value - reluctance + bonus if node.untried else -math.inf
    child = as_int(node.first_child)
    while child != NO_NODE:
        bound = nodes[child].value + bonus / math.sqrt(nodes[child].visits)
        if bound > highest:
            best, highest = child, bound
        child = as_int(nodes[child].next_sibling)
    return best


@kernel
def grow(
    rules: np.ndarray, nodes: np.ndarray, rows: np.ndarray, tallies: np.ndarray, exploration: float, reluctance: float
) -> int:
    """Search a planted tree. Returns the most visited move; of equals, the best, and then the oldest."""
    tally = tallies[0]
    while has_room(nodes, tally) and nodes[ROOT].visits < _VISITS_A_NODE * tally.budget:
        if (nodes[ROOT].visits + 1) % _SIGNAL_INTERVAL == 0:
            check_signals()
        index, child = as_int(ROOT), _select(nodes, ROOT, exploration, reluctance)
        while child != NO_NODE:
            index, child = child, _select(nodes, child, exploration, reluctance)
        if nodes[index].untried:
            index = add_leaf(rules[0], nodes, rows, tally, index, PLAUSIBLE)
        add_to_means(nodes, index)
    best = child = as_int(nodes[ROOT].first_child)
    while child != NO_NODE:
        if (nodes[child].visits, nodes[child].value) >= (nodes[best].visits, nodes[best].value):
            best = child
        child = as_int(nodes[child].next_sibling)
    return as_int(nodes[best].move)
