"""Best-first minimax (Korf and Chickering, 1996): always expand the leaf at the end of the principal variation."""

from typing import Any

import numpy as np

from agents.base.player import Analysis, SearchPlayer
from dtsearch_core.errors import check_integer
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, stack_record
from dtsearch_core.seeds import Bits
from dtsearch_env.games.compiled import rules_of
from dtsearch_env.games.specs import game_with
from dtsearch_env.growth.rules import MOVES, list_moves, score_moves, state_at
from dtsearch_env.minimax.tree import MAX_NODES, PlainTree, add_move, best_child, expected_value, most_owed_outcome
from dtsearch_env.search.tree import NO_NODE, ROOT


class BestFirstMinimax(SearchPlayer):
    """Expands whole nodes while they fit in `nodes`, and the root in any case.

    It stops early when the principal variation reaches the end of the game, since no leaf is then left to expand. At a
    chance node that line takes each outcome as often as it is likely. `evaluator` and `game` are as for `MGSS2`.
    """

    def __init__(self, nodes: int = 1000, evaluator: Any = None, game: Any = None) -> None:
        self.nodes = check_integer("nodes", nodes, 1, MAX_NODES)
        self.game = game_with(game, evaluator)
        self.evaluator = getattr(self.game, "evaluator", None)
        self._tree = PlainTree(rules_of(self.game), self.nodes)

    def _search(self, state: Any, moves: list[Any], seed: Bits) -> Analysis:
        tree = self._tree
        reason = "end of game" if _grow(*tree.plant(state)) else "budget"
        children = tree.root_children()
        move = tree.move_of(children["move"][children["value"].argmax()])
        return Analysis(move, tree.made, reason, tree.values_of(children))


@inline_kernel
def _back_up(nodes: np.ndarray, index: int, has_chance: bool) -> int:
    """Revise values towards the root. Returns the node from which to go down again."""
    while index != ROOT:
        node = nodes[index]
        value = node.sign * (
            expected_value(nodes, index) if node.is_chance else nodes[best_child(nodes, index, False)].value
        )
        if value == node.value and not has_chance:
            break
        node.value, index = value, as_int(node.parent)
    return index


@kernel
def _grow(every_rules: np.ndarray, nodes: np.ndarray, rows: np.ndarray, tallies: np.ndarray) -> bool:
    """Returns whether the principal variation reached the end of the game."""
    rules, tally, moves, leaf, has_chance = every_rules[0], tallies[0], stack_record(MOVES), as_int(ROOT), False
    while nodes[leaf].untried:
        count, is_chance = nodes[leaf].untried, nodes[leaf].is_chance
        if leaf != ROOT and (tally.made + count > tally.budget or tally["size"] + count > len(nodes)):
            return False
        list_moves(rules, state_at(rows, leaf), moves)
        if is_chance:
            score_moves(rules, state_at(rows, leaf), moves)
        for place in range(count):
            add_move(rules, nodes, rows, tally, leaf, moves.codes[place], moves.scores[place] if is_chance else 1.0)
        has_chance |= is_chance
        leaf = _back_up(nodes, leaf, has_chance)
        while nodes[leaf]["first_child"] != NO_NODE:
            leaf = most_owed_outcome(nodes, leaf) if nodes[leaf].is_chance else best_child(nodes, leaf, False)
            nodes[leaf].visits += 1
    return True
