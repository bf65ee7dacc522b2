"""A search tree for each row of a batch: what every environment whose actions are computations has."""

import abc
import math
import mmap
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from gymnasium.error import ResetNeeded

from dtsearch_core.errors import InputError
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.seeds import Bits, fraction, mix
from dtsearch_env.core.batch import Batch
from dtsearch_env.core.rows import UNSTARTED, Draw
from dtsearch_env.growth.expansion import expand, start_tree
from dtsearch_env.growth.move_order import next_move
from dtsearch_env.meta.options import SearchOptions
from dtsearch_env.meta.view import TreeView
from dtsearch_env.search.tree import NODE, ROOT

STOP = 0

EPISODE = np.dtype(
    [
        ("least_cost", np.float64),  # the range that its cost is drawn from
        ("greatest_cost", np.float64),
        ("cost", np.float64),  # in the game's units
        ("seed", Bits),
        ("cap", np.int64),
        ("nodes", np.int64),  # evaluated for this decision
    ],
    align=True,
)
AnyOptions = TypeVar("AnyOptions", bound=SearchOptions)


class Trees(NamedTuple):
    nodes: np.ndarray  # a tree for each row, and its states
    states: np.ndarray
    episodes: np.ndarray
    kinds: np.ndarray  # one for all rows


class TreeBatch(Batch, Generic[AnyOptions]):
    def __init__(self, options: AnyOptions, actions: int, capacity: int, strict: bool) -> None:
        super().__init__(actions, options.space, strict)
        self.options, self.rules, self._capacity = options, options.rules, capacity

    @abc.abstractmethod
    def action_nodes(self, row: int) -> np.ndarray:
        """The node that each action from 1 on expands, or NO_NODE."""

    def bytes_a_row(self) -> int:
        return self._capacity * (NODE.itemsize + 8 * self.rules.words) + 8 * self.actions

    def allocate(self, size: int) -> None:
        self.nodes = lazy_zeros((size, self._capacity), NODE)
        self.states = lazy_zeros((size, self._capacity, self.rules.words), np.uint64)
        self.episodes = np.zeros(size, EPISODE)
        self.episodes["cap"] = self.options.max_nodes
        self.set_cost(slice(None), self.options.cost_range)
        self.rows.masks[:, STOP] = 1

    def tree_arrays(self) -> Trees:
        return Trees(self.nodes, self.states, self.episodes, self.options.kind.record)

    def set_cost(self, row: int | slice, cost_range: tuple[float, float]) -> None:
        """For episodes that have not started yet."""
        self.episodes["least_cost"][row], self.episodes["greatest_cost"][row] = cost_range

    def cost_range(self) -> tuple[float, float]:
        return self.episodes["least_cost"].min().item(), self.episodes["greatest_cost"].max().item()

    def cost(self, row: int) -> float:
        return self.episodes["least_cost" if self.rows.statuses.item(row) == UNSTARTED else "cost"].item(row)

    def allows_threads(self) -> bool:
        return self.rules.allows_threads

    def upcoming_move(self, row: int, index: int) -> int:
        """The code of the move that expanding a node will play."""
        seed = Bits(self.episodes["seed"].item(row))
        return _upcoming_move(self.options.kind.record, self.nodes[row], self.states[row], index, seed)

    def paper_tree(self, row: int) -> np.ndarray:
        """A row's nodes as the paper would back them up."""
        return self.nodes[row]

    def tree(self, row: int) -> TreeView:
        if self.rows.statuses.item(row) == UNSTARTED:
            raise ResetNeeded("there is no tree before reset")
        nodes, states = self.nodes[row], self.states[row]
        root = self.rules.read(states[ROOT])
        return TreeView(
            nodes, root, self.action_nodes(row), self.cost(row), self.options.kind, states, self.paper_tree(row)
        )


def lazy_zeros(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Pages are mapped lazily, so unused nodes take no memory. NumPy would ask for huge pages, and take all of it."""
    length = math.prod(shape) * np.dtype(dtype).itemsize
    try:
        pages = mmap.mmap(-1, max(length, 1), access=mmap.ACCESS_COPY)
    except OSError:
        raise InputError(
            f"there is no room for {length / 2**30:.1f} GiB of trees: lower num_envs or max_nodes"
        ) from None
    return np.frombuffer(pages, dtype, math.prod(shape)).reshape(shape)


@inline_kernel
def begin_episode(episode: np.record, seed: Bits) -> None:
    cost = episode.least_cost
    if cost < episode.greatest_cost:
        share = fraction(mix(seed, Draw.COST.value))
        cost = math.exp((1 - share) * math.log(cost) + share * math.log(episode.greatest_cost))
    episode.seed, episode.cost = seed, cost


@inline_kernel
def plant(trees: Trees, row: int) -> None:
    """Start a row's tree at the state that has been written to its root."""
    start_tree(trees.kinds[0], trees.nodes[row], trees.states[row])
    trees.episodes[row].nodes = trees.nodes[row, ROOT].tried


@inline_kernel
def compute(trees: Trees, row: int, index: int) -> int:
    """Expand a node. Returns the newest."""
    newest: int = expand(trees.kinds[0], trees.nodes[row], trees.states[row], index, trees.episodes[row].seed)
    trees.episodes[row].nodes += 1
    return newest


@kernel
def _upcoming_move(kinds: np.ndarray, nodes: np.ndarray, states: np.ndarray, index: int, seed: Bits) -> int:
    return next_move(kinds[0].rules, nodes, states, index, kinds[0].order, seed)[0]
