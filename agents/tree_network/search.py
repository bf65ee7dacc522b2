"""The tree network at work: on a tree of its own, and on observations. Both give it the same inputs, bit for bit."""

from typing import Any

import numpy as np

from agents.tree_network.network import DOUBT, INPUTS, VALUE, TreeNetwork
from agents.tree_network.passes import CELL, UP_TRACE, advise, lift, link
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, check_signals, stack_array
from dtsearch_core.seeds import Bits
from dtsearch_env.growth.expansion import expand
from dtsearch_env.growth.kind import NoInfluence, TreeKind
from dtsearch_env.growth.loop import Search, call_bar
from dtsearch_env.growth.priorities import ByInfluence
from dtsearch_env.growth.rules import Rules
from dtsearch_env.growth.search_model import SearchModel
from dtsearch_env.search.parts import Part
from dtsearch_env.search.tree import NO_NODE, ROOT
from dtsearch_env.whole_tree.features import doubt, own_value, write_local

_SIGNAL_INTERVAL = 256


def kind_for(reads_belief: bool, model: SearchModel, rules: Rules, q_model: np.ndarray) -> TreeKind:
    """The tree that has the values which a network reads in an environment with this search model."""
    return TreeKind(
        rules, q_model, model.backup if reads_belief else None, NoInfluence(model.constants), model.ranks_root
    )


class NetworkSearch(Search):
    """A search in which a network picks the nodes and the move. `stopping` gives the logarithm of a node's cost."""

    def __init__(self, kind: TreeKind, network: TreeNetwork, stopping: Part) -> None:
        super().__init__(kind, ByInfluence(), stopping)  # never asked, as the base class only starts the tree
        self.network, self.cells = network.record(), np.zeros(len(self.nodes), CELL)

    def run(self, state: Any, moves: int, seed: Bits, most: int, reuse: bool = False) -> tuple[Any, int]:
        made = super().run(state, moves, seed, 0, reuse)[1]
        try:
            while True:
                if len(self.cells) < len(self.nodes):
                    self.cells = np.zeros(len(self.nodes), CELL)
                more, chosen = _run(self.record, self.network, self.nodes, self.rows, self.cells, seed, most - made)
                made += more
                if chosen != NO_NODE:
                    return self.kind.rules.move_of(self.rows[ROOT], self.nodes["move"].item(chosen)), made
                self._make_room(2 * len(self.nodes))
        except BaseException:
            self.forget()
            raise

    def move_values(self) -> dict[Any, float]:
        """The network's mean for each root move of the last search, in the game's units."""
        children = np.flatnonzero(self.nodes_made()["parent"] == ROOT)
        values = self.kind.in_game_units(self.cells["mean"][children].astype(float), self.rows[ROOT])
        return self.kind.rules.by_move(self.rows[ROOT], self.nodes["move"][children].tolist(), values.tolist())


@inline_kernel
def write_inputs(network: np.record, nodes: np.ndarray, index: int, inputs: np.ndarray) -> None:
    write_local(nodes, index, inputs)
    inputs[VALUE], inputs[DOUBT] = own_value(nodes[index]), doubt(nodes, index) if network.reads_belief else 1.0


@kernel
def _lift_node(network: np.record, nodes: np.ndarray, cells: np.ndarray, index: int) -> None:
    inputs = stack_array(UP_TRACE, np.float32)
    write_inputs(network, nodes, index, inputs)
    lift(network, cells, index, inputs)


@kernel
def read_tree(network: np.record, nodes: np.ndarray, cells: np.ndarray) -> None:
    for index in range(nodes[ROOT].size):
        link(cells, index, nodes[index].parent)
    for index in range(nodes[ROOT].size - 1, ROOT - 1, -1):
        _lift_node(network, nodes, cells, index)


@kernel
def grow(
    kind: np.record, network: np.record, nodes: np.ndarray, rows: np.ndarray, cells: np.ndarray, index: int, seed: Bits
) -> None:
    """Expand a node, and bring the network's messages up to date."""
    first = as_int(nodes[ROOT].size)
    index = expand(kind, nodes, rows, index, seed)
    for new in range(first, index + 1):
        link(cells, new, nodes[new].parent)
    while index != NO_NODE:
        _lift_node(network, nodes, cells, index)
        index = as_int(nodes[index].parent)


@kernel
def _run(
    searches: np.ndarray,
    networks: np.ndarray,
    nodes: np.ndarray,
    rows: np.ndarray,
    cells: np.ndarray,
    seed: Bits,
    most: int,
) -> tuple[int, int]:
    """Grow a started tree. Returns the new nodes, and the chosen move's node, or NO_NODE if it needs more room."""
    search, network, made = searches[0], networks[0], 0
    read_tree(network, nodes, cells)
    while True:
        chosen, index, price = advise(network, cells)
        if made >= most or not price > call_bar(search.bar, (nodes,)):
            return made, chosen
        if nodes[ROOT].size + 2 > len(nodes):
            return made, as_int(NO_NODE)
        grow(search.kind, network, nodes, rows, cells, index, seed)
        made += 1
        if made % _SIGNAL_INTERVAL == 0:
            check_signals()


@kernel
def advise_on_rows(
    networks: np.ndarray,
    features: np.ndarray,
    parents: np.ndarray,
    columns: np.ndarray,
    cells: np.ndarray,
    advice: np.ndarray,
) -> int:
    """Write `advise`'s answer for each observation of a batch. Returns the first that is not a tree, or -1."""
    network, inputs = networks[0], stack_array(UP_TRACE, np.float32)
    for row in range(len(advice)):
        size = 1
        link(cells, ROOT, NO_NODE)
        while size < len(cells) and 0 <= parents[row, size] < size:
            link(cells, size, parents[row, size])
            size += 1
        if size == 1 or (size < len(cells) and parents[row, size] != NO_NODE):
            return row
        for index in range(size - 1, ROOT - 1, -1):
            for place in range(INPUTS):
                inputs[place] = features[row, index, columns[place]]
                if not abs(inputs[place]) <= 1:
                    return row
            lift(network, cells, index, inputs)
        advice[row, 0], advice[row, 1], advice[row, 2] = advise(network, cells)
    return -1
