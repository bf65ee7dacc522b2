"""`TreeView`: the search tree as users see it. It is read-only, and holds nothing from the oracle."""

import math
from typing import NamedTuple

import numpy as np

from dtsearch_core.errors import check_integer
from dtsearch_env.search.influence import log_influence
from dtsearch_env.search.integral import value_of_computation
from dtsearch_env.search.relevance import Verdict, can_pass_threshold, is_reached, verdict_on
from dtsearch_env.search.tree import NO_NODE, ROOT
from dtsearch_env.search.voc import EXACT, benefit_of
from othello import Board


class NodeView(NamedTuple):
    parent: int  # -1 for the root
    move: int  # the move that led here; a forced pass after it has been played too
    board: Board
    depth: int
    value: float  # in discs, for the root's mover
    q_mean: float  # for the side that moves here
    q_sd: float
    untried: int
    benefit: float
    verdict: Verdict
    influence: float


def root_values(nodes: np.ndarray) -> dict[int, float]:
    """Each root move's backed-up value, in discs."""
    children = (nodes["parent"][: nodes["size"][ROOT]] == ROOT).nonzero()[0]  # by column: whole records copy slowly
    values = nodes["sign"][children] * nodes["value"][children]
    return dict(zip(nodes["move"][children].tolist(), values.tolist(), strict=True))


class TreeView:
    """The tree at one step: `view[0]` is the root, and nodes are numbered as they were made."""

    def __init__(self, nodes: np.ndarray, board: Board, slots: np.ndarray, node_cost: float) -> None:
        self._nodes = nodes[: nodes["size"][ROOT]].view(np.uint8).copy().view(nodes.dtype)
        self.board = board
        self.slots = [None if index == NO_NODE else index for index in slots.tolist()]  # action i + 1 expands slots[i]
        self.node_cost = node_cost
        self.root_values = root_values(self._nodes)
        self.best_move = int(self._nodes["move"][self._nodes["best_child"][ROOT]])

    def __len__(self) -> int:
        return len(self._nodes)

    def __getitem__(self, index: int) -> NodeView:
        index = range(len(self))[index]
        node = self._nodes[index]
        depth, side, ancestor = 0, 1, index
        while ancestor != ROOT:
            depth, side = depth + 1, side * int(self._nodes["sign"][ancestor])
            ancestor = self._nodes["parent"][ancestor]
        return NodeView(
            parent=int(node["parent"]),
            move=int(node["move"]),
            board=Board.from_bits(node["mover"], node["other"], self.board.black_to_move == (side > 0)),
            depth=depth,
            value=side * float(node["value"]),
            q_mean=float(node["q_mean"]),
            q_sd=float(node["q_sd"]),
            untried=int(node["untried"]).bit_count(),
            benefit=benefit_of(self._nodes, index, EXACT)[0],
            verdict=Verdict.RELEVANT if index == ROOT else Verdict(verdict_on(self._nodes, index)),
            influence=math.exp(log_influence(self._nodes, index)),
        )

    def voc(self, index: int, successors: int) -> float:
        """VOC(j, s): the expected gain, in discs, from evaluating that many more successors of a node."""
        index = range(len(self))[index]
        successors = check_integer("successors", successors, 1, int(self._nodes["remaining"][index]))
        relevant = is_reached(self._nodes, index) and can_pass_threshold(self._nodes[index])
        return value_of_computation(self._nodes, index, successors, False) if relevant else 0.0
