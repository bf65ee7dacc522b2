"""The search loop: expand the node of the highest priority, until that is no more than the bar."""

import functools
from typing import Any

import numba
import numpy as np
from numba import types

from dtsearch_core.jit import kernel
from dtsearch_core.jit.hooks import HOOK, HookType
from dtsearch_core.jit.machine import as_int, check_signals
from dtsearch_core.seeds import Bits
from dtsearch_env.growth.expansion import best_move, complete_root, expand, start_tree
from dtsearch_env.growth.kind import KIND, TreeKind
from dtsearch_env.search.parts import Part
from dtsearch_env.search.reuse import keep_subtree
from dtsearch_env.search.tree import NO_NODE, NODE, NODES, ROOT

# A priority gives a node, its priority, and how many of its successors to evaluate. A stopping rule gives the bar.
PRIORITY = HookType(types.Tuple([types.int64, types.float64, types.int64]), NODES)
BAR = HookType(types.float64, NODES)
# A growth gives a node its next successor, and may go on to make up to so many nodes. It returns how many it made.
_ROWS = types.uint64[:, ::1]
GROWTH = HookType(types.int64, numba.from_dtype(KIND), NODES, _ROWS, types.int64, types.uint64, types.int64)
call_priority, call_bar, _call_growth = PRIORITY.call, BAR.call, GROWTH.call
SEARCH = np.dtype(
    [("priority", HOOK), ("bar", HOOK), ("growth", HOOK), ("room", np.int64, 2), ("kind", KIND)], align=True
)

_SIGNAL_INTERVAL = 256
_FIRST_CAPACITY = 1024


@kernel
def _evaluate_next(
    unused: np.record, kind: np.record, nodes: np.ndarray, rows: np.ndarray, index: int, seed: Bits, most: int
) -> int:
    expand(kind, nodes, rows, index, seed)
    return as_int(1)


class Growth(Part):
    """Evaluates one successor. `room` is what a step may need beyond that: a multiple of the tree, and more nodes."""

    hook_type, code, room = GROWTH, _evaluate_next, (1, 0)


class Search:
    """A kind of tree, a priority, a stopping rule and a growth, with a tree that gets room as they need."""

    def __init__(self, kind: TreeKind, priority: Part, stopping: Part, growth: Growth | None = None) -> None:
        self.kind, self.priority, self.stopping, self.growth = kind, priority, stopping, growth or Growth()
        self.nodes, self.rows = np.zeros(_FIRST_CAPACITY, NODE), kind.rules.new_rows(_FIRST_CAPACITY)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "record"}

    @functools.cached_property
    def record(self) -> np.ndarray:
        """An array of one `SEARCH`, good in this process while this object is alive."""
        record = np.zeros(1, SEARCH)
        record["priority"], record["bar"], record["kind"] = self.priority.hook(), self.stopping.hook(), self.kind.record
        record["growth"], record["room"] = self.growth.hook(), self.growth.room
        return record

    def nodes_made(self) -> np.ndarray:
        return self.nodes[: self.nodes["size"].item(ROOT)]

    def forget(self) -> None:
        self.nodes["size"][ROOT] = 0

    def run(self, state: Any, moves: int, seed: Bits, most: int, reuse: bool = False) -> tuple[Any, int]:
        """Search a state that has that many moves, on about `most` new nodes at most. Returns the move and the nodes.

        With `reuse`, a subtree of the last search that starts at the state is kept, and is not counted again.
        """
        rules = self.kind.rules
        try:
            known = rules.find(state, self.nodes, self.rows) if reuse else NO_NODE
            if known == NO_NODE:
                rules.write(state, self.rows[ROOT])
            self._make_room(1 + moves + (0 if known == NO_NODE else self.nodes["size"].item(known)))
            if rules.evaluates_in_batches and known == NO_NODE:
                rules.prefetch(self.rows[:1], [None])
            made, room, code = _begin(self.record, self.nodes, self.rows, known, seed, most)
            while room:
                self._make_room(room)
                more, room, code = _begin(self.record, self.nodes, self.rows, ROOT, seed, most - made)
                made += more
        except BaseException:
            self.forget()  # a user's game or Ctrl-C has left it half grown
            raise
        return rules.move_of(self.rows[ROOT], code), made

    def bar(self) -> float:
        """The stopping rule's, on the tree as it is."""
        return _bar(self.record, self.nodes)

    def _make_room(self, capacity: int) -> None:
        if capacity > len(self.nodes):
            nodes, rows, capacity = self.nodes_made(), self.rows, max(capacity, 2 * len(self.nodes))
            self.nodes, self.rows = np.zeros(capacity, NODE), self.kind.rules.new_rows(capacity)
            self.nodes.view(np.uint8)[: nodes.nbytes] = nodes.view(np.uint8)  # far quicker than field by field
            self.rows[: len(rows)] = rows


@kernel
def think(search: np.record, nodes: np.ndarray, rows: np.ndarray, seed: Bits, most: int) -> tuple[int, int]:
    """Grow a started tree. Returns the new nodes, and the capacity that it needs to go on, or 0 if it has finished."""
    made = steps = 0
    while made < most and not nodes[ROOT].solved:
        index, priority, successors = call_priority(search.priority, (nodes,))
        if not priority > call_bar(search.bar, (nodes,)):
            break
        room = search.room[0] * nodes[ROOT].size + search.room[1] + 2 * successors
        if room > len(nodes):
            return made, room
        while successors and nodes[index].remaining:
            made += _call_growth(search.growth, (search.kind, nodes, rows, index, seed, most - made))
            successors, steps = successors - 1, steps + 1
            if steps % _SIGNAL_INTERVAL == 0:
                check_signals()
    return made, 0


@kernel
def decide(
    search: np.record, nodes: np.ndarray, rows: np.ndarray, known: int, seed: Bits, most: int
) -> tuple[int, int]:
    """As `think`, from the subtree at `known`, or for NO_NODE from the state in the first row."""
    if known == NO_NODE:
        start_tree(search.kind, nodes, rows)
        made = np.int64(nodes[ROOT].tried)
    elif known == ROOT:
        made = np.int64(0)
    else:
        keep_subtree(nodes, rows, known)
        made = np.int64(nodes[ROOT].untried)
        complete_root(search.kind, nodes, rows)
    more, room = think(search, nodes, rows, seed, most - made)
    return made + more, room


@kernel
def _begin(
    searches: np.ndarray, nodes: np.ndarray, rows: np.ndarray, known: int, seed: Bits, most: int
) -> tuple[int, int, int]:
    made, room = decide(searches[0], nodes, rows, known, seed, most)
    return made, room, best_move(nodes)


@kernel
def _bar(searches: np.ndarray, nodes: np.ndarray) -> float:
    return call_bar(searches[0].bar, (nodes,))
