"""The paper's backup: a node is worth the expected best of its successors, seen or not."""

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int
from dtsearch_env.search.backup import back_up
from dtsearch_env.search.chance import average_outcomes
from dtsearch_env.search.doubt import STANDARD_SHRINKING, doubt_record, shrink_doubt
from dtsearch_env.search.parts import UPDATE, Part
from dtsearch_env.search.tree import NO_NODE, note_children, value_to_parent, within_range


@inline_kernel
def revalue(nodes: np.ndarray, index: int) -> None:
    """Back up a node that has children from them."""
    node = nodes[index]
    if node.is_chance:
        average_outcomes(nodes, index)
        return
    best, second, best_child = -np.inf, -np.inf, NO_NODE
    solved, child = node.remaining == 0, node.first_child
    while child != NO_NODE:
        value = value_to_parent(nodes[child])
        second, solved = max(second, min(best, value)), solved and nodes[child].solved
        if value >= best:
            best, best_child = value, child
        child = nodes[child].next_sibling
    note_children(node, best, second, best_child, solved)
    node.value = best if node.solved else within_range(node, back_up(node, best)[0])
    node.threshold = np.nan


@kernel
def propagate(doubt: np.record, nodes: np.ndarray, index: int, last: int) -> None:
    changed = True
    while True:
        node = nodes[index]
        if changed and node.first_child != NO_NODE:
            before = node.value
            revalue(nodes, index)
            is_new = node.size == 2 and nodes[node.parent].is_chance  # a roll comes with its first move
            changed = node.value != before or node.solved or is_new
        shrink_doubt(doubt, node)
        if index == last:
            return
        index = as_int(node.parent)


class PaperBackup(Part):
    """The only backup on which VOC is defined."""

    hook_type, code = UPDATE, propagate

    def __init__(self, shrinking: float = STANDARD_SHRINKING) -> None:
        super().__init__(doubt_record(shrinking))
