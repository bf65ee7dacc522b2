"""A batch of `GameSearch-v0` episodes, and its kernel."""

import math
from typing import Any, NamedTuple

import numpy as np

from dtsearch_core.errors import InputError
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.hooks import HOOK
from dtsearch_core.jit.machine import as_int
from dtsearch_core.seeds import Bits
from dtsearch_env.core.rows import ENDED, PLACED_RESET, RUNNING, SKIP, Rows, take_seed
from dtsearch_env.growth.loop import call_priority
from dtsearch_env.growth.rules import OWN_WORD
from dtsearch_env.growth.search_model import REFERENCE_COST
from dtsearch_env.meta.referee import (
    CAPPED,
    GOING_ON,
    INVALID,
    STOPPED,
    Decisions,
    Referee,
    RefereedBatch,
    finish_decision,
    pay_for_choice,
    start_decision,
)
from dtsearch_env.meta.trees import STOP, Trees, compute, lazy_zeros
from dtsearch_env.search.tree import NO_NODE, NODE, ROOT
from dtsearch_env.whole_tree.features import PATH, write_analytic, write_belief, write_local, write_raw
from dtsearch_env.whole_tree.options import TreeOptions
from dtsearch_env.whole_tree.paper_tree import copy_expansion, copy_start

_MICROSECONDS_A_STEP, _MICROSECONDS_A_NODE = 3.0, 0.1

_SETTINGS = np.dtype(
    [
        ("priority", HOOK),  # of `mgssx`, with its bar at REFERENCE_COST and that bar's slope
        ("bar", np.float64),
        ("bar_slope", np.float64),
        *((group, np.int64) for group in ("analytic", "belief", "state")),  # their first columns, or -1
        ("state_words", np.int64),
        ("nodes_a_step", np.int64),
        ("is_paper", np.bool_),  # whether the tree itself has the paper's backup
    ],
    align=True,
)


class Views(NamedTuple):
    """What is observed of each row's tree, and the room to work that out in."""

    settings: np.ndarray  # one record for all rows, like `paper_kinds`
    paper_kinds: np.ndarray
    paper: np.ndarray
    paths: np.ndarray
    sizes: np.ndarray  # how many rows are written
    shared: np.ndarray
    features: np.ndarray
    parents: np.ndarray


class WholeTreeBatch(RefereedBatch[TreeOptions]):
    def __init__(
        self, options: TreeOptions, positions: Any, split: str, oracle: str, reward: str, strict: bool
    ) -> None:
        super().__init__(options, 2 * options.max_nodes + 1, options.max_nodes + 1, strict)
        self._shape = options.max_nodes + 1, len(options.layout.node_features)
        self.has_python_step = self._encodes = bool(options.layout.state_size and not options.state_words)
        self.referee = Referee(self, positions, split, oracle, reward)

    def bytes_a_row(self) -> int:
        return super().bytes_a_row() + self._shape[0] * (NODE.itemsize + PATH.itemsize + 2 * (4 * self._shape[1] + 8))

    def allocate(self, size: int) -> None:
        super().allocate(size)
        by_node = size, self._shape[0]
        self._paper, self._paths = lazy_zeros(by_node, NODE), lazy_zeros(by_node, PATH)
        self._sizes, self._encoded = np.zeros((2, size), np.int64)
        self._shared = np.zeros((size, len(self.options.layout.global_features)), np.float32)
        self._features, self._parents = lazy_zeros((size, *self._shape), np.float32), np.full(by_node, NO_NODE)

    def kernel_call(self) -> tuple[Any, ...]:
        options, bars = self.options, self.options.search_model.constants[0]
        starts = map(options.layout.start_of, ("analytic", "belief", "state"))
        facts = *starts, options.state_words, self.rules.nodes_a_step, options.paper_kind is options.kind
        settings = np.array([(options.priority.hook(), bars["discs_bar"], bars["bar_slope"], *facts)], _SETTINGS)
        observed = self._sizes, self._shared, self._features, self._parents
        views = Views(settings, options.paper_kind.record, self._paper, self._paths, *observed)
        return _run, self.tree_arrays(), views, self.referee.arrays()

    def action_nodes(self, row: int) -> np.ndarray:
        return np.where(self.rows.masks[row, 1 : self._shape[0]], np.arange(1, self._shape[0]), NO_NODE)

    def paper_tree(self, row: int) -> np.ndarray:
        return self.nodes[row] if self.options.paper_kind is self.options.kind else self._paper[row]

    def microseconds(self, commands: np.ndarray) -> float:
        return float((_MICROSECONDS_A_STEP + _MICROSECONDS_A_NODE * self._sizes)[commands != SKIP].sum())

    def refuse_masked(self, row: int, action: int) -> None:
        if action > self.options.max_nodes:
            raise InputError(f"action {action} is masked: the root has {self.nodes['tried'].item(row, ROOT)} moves")
        reason = "has no successor left" if action < self._sizes[row] else "does not exist yet"
        raise InputError(f"action {action} is masked: node {action} {reason}")

    def after_kernel(self, row: int, command: int) -> None:
        if self._encodes:
            first, size = 0 if command < 0 else self._encoded.item(row), self._sizes.item(row)
            for index in range(first, size):
                columns = self.options.encode(self.rules.read(self.states[row, index]))
                self._features[row, index, -len(columns) :] = columns
            self._encoded[row] = size

    def observation(self, row: int) -> dict[str, np.ndarray]:
        size, nodes = self._sizes.item(row), np.zeros(self._shape, np.float32)
        nodes[:size] = self._features[row, :size]
        return {"globals": self._shared[row].copy(), "nodes": nodes, "parents": self._parents[row].copy()}

    def observations(self) -> dict[str, np.ndarray]:
        size, nodes = self._sizes.max(), np.zeros(self._features.shape, np.float32)
        nodes[:, :size] = self._features[:, :size]
        return {"globals": self._shared.copy(), "nodes": nodes, "parents": self._parents.copy()}


@inline_kernel
def _clear(views: Views, row: int, mask: np.ndarray, cap: int) -> None:
    for index in range(views.sizes[row]):
        views.parents[row, index], mask[index], mask[cap + index] = NO_NODE, 0, 0
        for column in range(views.features.shape[2]):
            views.features[row, index, column] = 0.0
    views.sizes[row], mask[STOP] = 0, 1


@inline_kernel
def _write_new_rows(trees: Trees, views: Views, row: int, mask: np.ndarray, cap: int) -> None:
    """What never changes in a node's row."""
    nodes, settings = trees.nodes[row], views.settings[0]
    for index in range(views.sizes[row], nodes[ROOT].size):
        views.parents[row, index] = nodes[index].parent
        if nodes[index].parent == ROOT:
            mask[cap + index] = 1
        for bit in range(64 * settings.state_words):
            word = trees.states[row, index, OWN_WORD + (bit >> 6)]
            views.features[row, index, settings.state + bit] = word >> Bits(bit & 63) & Bits(1)
    views.sizes[row] = nodes[ROOT].size


@kernel
def _observe(trees: Trees, views: Views, row: int, mask: np.ndarray) -> None:
    kind, episode, settings, nodes = trees.kinds[0], trees.episodes[row], views.settings[0], trees.nodes[row]
    paper, cost = nodes if settings.is_paper else views.paper[row], episode.cost / kind.q_model.unit
    paths, shared, features = views.paths[row], views.shared[row], views.features[row]
    _write_new_rows(trees, views, row, mask, episode.cap)
    write_raw(paper, paths, (cost, episode.cap), shared, features)
    if settings.analytic >= 0:
        write_analytic(views.paper_kinds[0].influence, paper, paths, np.float64(shared[0]), features, settings.analytic)
    if settings.belief >= 0:
        suggested, priority, _ = call_priority(settings.priority, (nodes,))
        bar = settings.bar + settings.bar_slope * math.log(cost / REFERENCE_COST)
        write_belief(kind.influence, nodes, paths, (suggested, priority, bar), shared, features, settings.belief)
    for index in range(nodes[ROOT].size):
        write_local(nodes, index, features[index])
        mask[index] = index == STOP or nodes[index].remaining > 0


@kernel
def _run(rows: Rows, trees: Trees, views: Views, decisions: Decisions, low: int, high: int) -> None:
    settings, paper_kind = views.settings[0], views.paper_kinds[0]
    for row in range(low, high):
        command, episode, mask, nodes = rows.commands[row], trees.episodes[row], rows.masks[row], trees.nodes[row]
        if command == SKIP:
            continue
        reason, reward = GOING_ON, 0.0
        if command < 0:
            _clear(views, row, mask, episode.cap)
            start_decision(trees, decisions, row, take_seed(rows.seeds, row), command == PLACED_RESET)
            if not settings.is_paper:
                copy_start(paper_kind, nodes, views.paper[row])
            _observe(trees, views, row, mask)
        elif command == STOP or not mask[command]:
            reason = STOPPED if command == STOP else INVALID
        elif command > episode.cap:
            reason, reward = STOPPED, pay_for_choice(trees, decisions, row, command - episode.cap, 0.0)
        else:
            newest = compute(trees, row, command)
            if not settings.is_paper:
                copy_expansion(paper_kind, nodes, views.paper[row], command, newest)
            reward = pay_for_choice(trees, decisions, row, as_int(nodes[ROOT].best_child), episode.cost)
            reason = CAPPED if newest + settings.nodes_a_step > episode.cap else GOING_ON
            _observe(trees, views, row, mask)
        if reason != GOING_ON:
            reward += finish_decision(trees, decisions, row, reason, rows.outcomes[row])
        rows.statuses[row], rows.rewards[row] = RUNNING if reason == GOING_ON else ENDED, reward
