"""`TreeView`: the search tree as users see it. It is read-only, and holds nothing from the oracle."""

import math
from typing import Any, NamedTuple

import numpy as np

from dtsearch_core.errors import InputError, check_integer
from dtsearch_env.growth.kind import TreeKind
from dtsearch_env.search.influence import log_influence
from dtsearch_env.search.integral import value_of_computation
from dtsearch_env.search.relevance import Verdict, can_pass_threshold, is_reached, verdict_on
from dtsearch_env.search.tree import NO_NODE, ROOT
from dtsearch_env.search.voc import EXACT, assess, benefit_of


class NodeView(NamedTuple):
    """One node of a `TreeView`. Values, VOC and influence are in the game's units.

    Attributes:
        parent: its parent's index, or -1 for the root.
        move: the move that led here. In Othello, a forced pass after it has been played too.
        board: its state, which is also `state`.
        depth: 0 for the root.
        value: its backed-up value, for the side that moves at the root.
        q_mean: the mean of q, the distribution of its unseen successors, for the side that moves here.
        q_sd: q's standard deviation.
        untried: how many of its successors are unseen.
        benefit: the most value of computation (VOC) a successor that expanding it offers, by the paper's backup.
        verdict: whether it is relevant, by that backup.
        influence: a smooth estimate of how much it matters to the decision.
    """

    parent: int
    move: Any
    board: Any
    depth: int
    value: float
    q_mean: float
    q_sd: float
    untried: int
    benefit: float
    verdict: Verdict
    influence: float

    @property
    def state(self) -> Any:
        return self.board


def root_values(kind: TreeKind, nodes: np.ndarray, rows: np.ndarray) -> dict[Any, float]:
    """Each root move's backed-up value for the mover. A move that cannot be hashed stands as its `repr`."""
    children = (nodes["parent"][: nodes["size"][ROOT]] == ROOT).nonzero()[0]  # by column: whole records copy slowly
    values = kind.in_game_units(nodes["sign"][children] * nodes["value"][children], rows[ROOT])
    return kind.rules.by_move(rows[ROOT], nodes["move"][children].tolist(), values.tolist())


class TreeView:
    """A read-only copy of the search tree. `env.unwrapped.tree()` makes one.

    `view[i]` is a `NodeView`. The root is `view[0]`, and nodes are numbered as they were made.

    Attributes:
        state: the root's state, which is also `board`.
        slots: action i + 1 expands node `slots[i]`, or is masked if that is None.
        node_cost: this episode's.
        unit: one tree unit, in the game's. The game's scale is 2.5 of them.
        root_values: each root move's backed-up value for the mover.
        best_move: the one that stopping would play.

    >>> import gymnasium as gym
    >>> env = gym.make("OthelloMeta-v0", reward="belief")
    >>> _ = env.reset(seed=0, options={"board": "f5"})
    >>> tree = env.unwrapped.tree()
    >>> [node.depth for node in tree]  # the root, and White's three moves
    [0, 1, 1, 1]
    """

    def __init__(
        self,
        nodes: np.ndarray,
        board: Any,
        slots: np.ndarray,
        node_cost: float,
        kind: TreeKind | None = None,
        rows: np.ndarray | None = None,
        paper: np.ndarray | None = None,
    ) -> None:
        size = nodes["size"].item(ROOT)
        trees = nodes, nodes if paper is None else paper
        self._nodes, self._paper = (tree[:size].view(np.uint8).copy().view(tree.dtype) for tree in trees)
        assess(self._paper, EXACT)
        if kind is None or rows is None:
            raise InputError("a TreeView needs its tree's states: take it from env.unwrapped.tree()")
        self._kind, self._rows = kind, rows[:size].copy()
        self._rules = kind.rules.frozen(self._rows)
        self.board = self.state = board
        self.slots = [None if index == NO_NODE else index for index in slots.tolist()]
        self.node_cost, self.unit = node_cost, kind.unit
        self.root_values = root_values(kind, self._nodes, self._rows)
        self.best_move = self._move_to(self._nodes["best_child"].item(ROOT))

    def __len__(self) -> int:
        return len(self._nodes)

    def __getitem__(self, index: int) -> NodeView:
        index = range(len(self))[index]
        node, kind = self._nodes[index], self._kind
        depth, side, ancestor = 0, 1, index
        while ancestor != ROOT:
            depth, side = depth + 1, side * int(self._nodes["sign"][ancestor])
            ancestor = self._nodes["parent"][ancestor]
        return NodeView(
            parent=int(node["parent"]),
            move=self._move_to(index),
            board=self._rules.read(self._rows[index]),
            depth=depth,
            value=kind.in_game_units(side * float(node["value"]), self._rows[ROOT]),
            q_mean=kind.in_game_units(float(node["q_mean"]), self._rows[index]),
            q_sd=kind.unit * float(node["q_sd"]),
            untried=int(node["untried"]),
            benefit=kind.unit * benefit_of(self._paper, index, EXACT)[0],
            verdict=Verdict.RELEVANT if index == ROOT else Verdict(verdict_on(self._paper, index)),
            influence=kind.unit * math.exp(log_influence(kind.influence.constants[0], self._nodes, index)),
        )

    def probability(self, index: int) -> float:
        """The probability of the chance outcome that led to node `index`. It is 1 after a player's move."""
        return self._nodes["probability"].item(range(len(self))[index])

    def voc(self, index: int, successors: int) -> float:
        """The value of computation: the expected gain from evaluating more `successors` of node `index`."""
        index = range(len(self))[index]
        successors = check_integer("successors", successors, 1, int(self._nodes["remaining"][index]))
        relevant = is_reached(self._paper, index) and can_pass_threshold(self._paper[index])
        return self._kind.unit * value_of_computation(self._paper, index, successors, False) if relevant else 0.0

    def _move_to(self, index: int) -> Any:
        parent, code = self._nodes["parent"].item(index), self._nodes["move"].item(index)
        return self._rules.no_move if index == ROOT else self._rules.move_of(self._rows[parent], code)
