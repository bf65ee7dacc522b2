"""A batch whose trees are seen through slots: what `GameMeta-v0` and `OthelloMetaGame-v0` share."""

from typing import Any, NamedTuple

import numpy as np
from gymnasium.vector.utils import concatenate, create_empty_array

from dtsearch_core.errors import InputError
from dtsearch_core.jit import inline_kernel
from dtsearch_env.core.rows import ENDED, PLACED_RESET, SKIP
from dtsearch_env.meta.features import observe
from dtsearch_env.meta.options import SlotOptions
from dtsearch_env.meta.trees import TreeBatch, Trees
from dtsearch_env.search.tree import NO_NODE

_MICROSECONDS_A_STEP, _MICROSECONDS_A_SLOT = 3.0, 0.2


class Slots(NamedTuple):
    nodes: np.ndarray  # for each row and slot
    features: np.ndarray  # observations with every column
    every_node: bool


class SlotBatch(TreeBatch[SlotOptions]):
    def __init__(self, options: SlotOptions, strict: bool) -> None:
        capacity = 1 + options.rules.nodes_a_step * options.max_nodes
        super().__init__(options, options.layout.slots + 1, capacity, strict)
        self.has_python_step = options.function is not None

    def bytes_a_row(self) -> int:
        return super().bytes_a_row() + 4 * self.options.layout.full_size

    def allocate(self, size: int) -> None:
        super().allocate(size)
        self._slots = np.zeros((size, self.options.layout.slots), np.int64)
        self._features = np.zeros((size, self.options.layout.full_size), np.float32)
        self._own_observations: list[Any] = [None] * size

    def slot_arrays(self) -> Slots:
        return Slots(self._slots, self._features, self.options.every_node)

    def action_nodes(self, row: int) -> np.ndarray:
        return self._slots[row]

    def microseconds(self, commands: np.ndarray) -> float:
        return (_MICROSECONDS_A_STEP + _MICROSECONDS_A_SLOT * self.actions) * int(np.count_nonzero(commands != SKIP))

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


@inline_kernel
def observe_row(trees: Trees, slots: Slots, row: int, mask: np.ndarray) -> None:
    """Choose the slots, and write the observation and the mask."""
    kind, episode, chosen = trees.kinds[0], trees.episodes[row], slots.nodes[row]
    settings = episode.cost / kind.q_model.unit, episode.cap, slots.every_node
    observe(kind.influence, trees.nodes[row], settings, chosen, slots.features[row])
    for slot in range(len(chosen)):
        mask[slot + 1] = chosen[slot] != NO_NODE
