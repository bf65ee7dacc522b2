"""A search tree for each row of a batch: what `OthelloMeta-v0` and `OthelloMetaGame-v0` share."""

import math
import mmap
from collections.abc import Callable
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector.utils import concatenate, create_empty_array

from dtsearch_core.errors import InputError, check_choice, check_integer
from dtsearch_core.jit import inline_kernel
from dtsearch_core.seeds import fraction, mix
from dtsearch_env import arguments
from dtsearch_env.core.batch import Batch, knowledge_array
from dtsearch_env.core.rows import ENDED, PLACED_RESET, SKIP, UNSTARTED, Draw
from dtsearch_env.expansion import NODE, new_tree
from dtsearch_env.meta.layout import Layout
from dtsearch_env.meta.stepping import EPISODE, grow_tree, observe, start_tree
from dtsearch_env.meta.view import TreeView
from dtsearch_env.search.influence import MAX_RANKED
from dtsearch_env.search.tree import ROOT
from othello import Board
from othello.bitboard import Bits
from othello.evaluator import Evaluator, EvaluatorLike

STOP = 0
MAX_NODES_AS_ACTIONS = 16_384
_MICROSECONDS_A_STEP, _MICROSECONDS_A_SLOT = 3.0, 0.2

ROOT_STATE = np.dtype(
    [
        ("least_cost", np.float64),  # the range that an episode's cost is drawn from
        ("greatest_cost", np.float64),
        ("belief", np.float64),  # at the last `look`: the best move's value, that move, and the node count
        ("move", np.int64),
        ("nodes", np.int64),
        ("black_to_move", np.bool_),
    ],
    align=True,
)


class Trees(NamedTuple):
    nodes: np.ndarray  # a tree for each row
    episodes: np.ndarray
    roots: np.ndarray
    slots: np.ndarray
    features: np.ndarray  # observations with every column
    models: np.ndarray  # one for all rows, like `knowledge`
    knowledge: np.ndarray


class SearchOptions:
    """The checked options that say how a tree is grown and seen."""

    def __init__(
        self,
        *,
        node_cost: Any,
        slots: int | str,
        max_nodes: int,
        observation: str | Callable[[TreeView], Any],
        observation_space: gym.Space[Any] | None,
        evaluator: EvaluatorLike,
        calibration: Any,
        ordering: str,
        q: str,
        game: bool,
    ) -> None:
        self.cost_range = check_cost_range(node_cost)
        self.max_nodes = arguments.check_node_cap(max_nodes)
        self.every_node = isinstance(slots, str) and slots == "all"
        if callable(observation) != isinstance(observation_space, gym.Space):
            raise InputError("an observation function and its observation_space must be given together")
        self.function = observation if callable(observation) else None
        raw = not callable(observation) and check_choice("observation", observation, ("analytic", "raw")) == "raw"
        self.layout = Layout(self._check_slots(slots), raw, game)
        built_in = gym.spaces.Box(-1.0, 1.0, (self.layout.size,), np.float32)
        self.space = built_in if observation_space is None else observation_space
        self.evaluator = Evaluator.of(evaluator)
        self.calibration = arguments.calibration_for(self.evaluator, calibration)
        self.models = self.calibration.model(ordering, q)
        self.ordering, self.q = ordering, q

    def _check_slots(self, slots: Any) -> int:
        if self.every_node:
            name = "with slots='all', max_nodes"
            return check_integer(name, self.max_nodes, arguments.LEAST_NODE_CAP, MAX_NODES_AS_ACTIONS)
        return check_integer("slots, unless it is 'all',", slots, 1, MAX_RANKED)


def check_cost_range(cost: Any) -> tuple[float, float]:
    if not isinstance(cost, tuple | list):
        return (arguments.check_cost("node_cost", cost),) * 2
    ends = [arguments.check_cost("node_cost", end) for end in cost]
    if len(ends) != 2 or not 0 < ends[0] <= ends[1]:
        raise InputError(f"a range of node_cost must be (low, high) with 0 < low <= high, got {cost!r}")
    return ends[0], ends[1]


class TreeBatch(Batch):
    def __init__(self, options: SearchOptions, strict: bool) -> None:
        super().__init__(options.layout.slots + 1, options.space, strict)
        self.options = options
        self.has_python_step = options.function is not None
        self._capacity = len(new_tree(options.max_nodes))

    def bytes_a_row(self) -> int:
        return self._capacity * NODE.itemsize + 4 * self.options.layout.full_size + 8 * self.actions

    def allocate(self, size: int) -> None:
        options = self.options
        self.nodes = _untouched_trees(size, self._capacity)
        self.episodes = np.zeros(size, EPISODE)
        self.episodes["cap"], self.episodes["every_node"] = options.max_nodes, options.every_node
        self._roots = np.zeros(size, ROOT_STATE)
        self.set_cost(slice(None), options.cost_range)
        self._slots = np.zeros((size, options.layout.slots), np.int64)
        self._features = np.zeros((size, options.layout.full_size), np.float32)
        self._own_observations: list[Any] = [None] * size
        self.rows.masks[:, STOP] = 1

    def tree_arrays(self) -> Trees:
        models, knowledge = self.options.models, knowledge_array(self.options.evaluator)
        return Trees(self.nodes, self.episodes, self._roots, self._slots, self._features, models, knowledge)

    def set_cost(self, row: int | slice, cost_range: tuple[float, float]) -> None:
        """For episodes that have not started yet."""
        self._roots["least_cost"][row], self._roots["greatest_cost"][row] = cost_range

    def cost_range(self) -> tuple[float, float]:
        return self._roots["least_cost"].min().item(), self._roots["greatest_cost"].max().item()

    def cost(self, row: int) -> float:
        started = self.rows.statuses.item(row) != UNSTARTED
        return (self.episodes["cost"] if started else self._roots["least_cost"]).item(row)

    def microseconds(self, commands: np.ndarray) -> float:
        return (_MICROSECONDS_A_STEP + _MICROSECONDS_A_SLOT * self.actions) * int(np.count_nonzero(commands != SKIP))

    def allows_threads(self) -> bool:
        return self.options.evaluator.function is None

    def refuse_masked(self, row: int, action: int) -> None:
        raise InputError(f"action {action} is masked: its slot is empty")

    def after_kernel(self, row: int, command: int) -> None:
        never_began = command == PLACED_RESET and self.rows.statuses.item(row) == ENDED
        if self.options.function is not None and not never_began:
            self._own_observations[row] = self.options.function(self.tree(row))

    def observation(self, row: int) -> Any:
        if self.options.function is not None:
            return self._own_observations[row]
        layout = self.options.layout
        return self._features[row][layout.kept] if layout.raw else self._features[row].copy()

    def observations(self) -> Any:
        if self.options.function is not None:
            empty: Any = create_empty_array(self.observation_space, self.size)
            return concatenate(self.observation_space, self._own_observations, empty)
        layout = self.options.layout
        return self._features.compress(layout.kept, axis=1) if layout.raw else self._features.copy()

    def tree(self, row: int) -> TreeView:
        if self.rows.statuses.item(row) == UNSTARTED:
            raise ResetNeeded("there is no tree before reset")
        root = self.nodes[row, ROOT]
        board = Board.from_bits(root["mover"], root["other"], self._roots["black_to_move"][row])
        return TreeView(self.nodes[row], board, self._slots[row], self.cost(row))


def _untouched_trees(size: int, capacity: int) -> np.ndarray:
    """Zeros that take memory only as the trees grow. NumPy would ask for huge pages, and so take all of it."""
    length = size * capacity * NODE.itemsize
    try:
        pages = mmap.mmap(-1, length, access=mmap.ACCESS_COPY)
    except OSError:
        raise InputError(
            f"there is no room for {length / 2**30:.1f} GiB of trees: lower num_envs or max_nodes"
        ) from None
    return np.frombuffer(pages, NODE).reshape(size, capacity)


@inline_kernel
def begin_episode(episode: np.record, root: np.record, seed: Bits) -> None:
    cost = root.least_cost
    if cost < root.greatest_cost:
        share = fraction(mix(seed, Draw.COST.value))
        cost = math.exp((1 - share) * math.log(cost) + share * math.log(root.greatest_cost))
    episode.seed, episode.cost = seed, cost


@inline_kernel
def plant(trees: Trees, row: int, position: np.record) -> None:
    start_tree(trees.nodes[row], trees.models, trees.knowledge[0], position.mover, position.other)
    trees.roots[row].black_to_move = position.black_to_move


@inline_kernel
def compute(trees: Trees, row: int, action: int) -> None:
    """Carry out an action that is neither masked nor STOP."""
    index = trees.slots[row, action - 1]
    grow_tree(trees.nodes[row], trees.models, trees.knowledge[0], trees.episodes[row : row + 1], index)


@inline_kernel
def look(trees: Trees, row: int, mask: np.ndarray) -> None:
    """Choose the slots, and write the observation and the mask."""
    root, features = trees.roots[row], trees.features[row]
    features[:] = 0.0
    root.move, root.belief, root.nodes = observe(
        trees.nodes[row], trees.episodes[row : row + 1], trees.slots[row], features, mask
    )
