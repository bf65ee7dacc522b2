"""A copy of a tree that is backed up as in the paper. VOC and the raw features are defined on that backup alone."""

import numpy as np

from dtsearch_core.jit import kernel
from dtsearch_core.jit.machine import as_int
from dtsearch_env.search.parts import call_update
from dtsearch_env.search.tree import NO_NODE, ROOT


@kernel
def copy_start(paper_kind: np.record, nodes: np.ndarray, paper: np.ndarray) -> None:
    """Of a tree that has only its root's successors."""
    for index in range(nodes[ROOT].size - 1, ROOT - 1, -1):
        paper[index] = nodes[index]
        call_update(paper_kind.backup, (paper, index, index))
        call_update(paper_kind.keep_influence, (paper, index, index))


@kernel
def copy_expansion(paper_kind: np.record, nodes: np.ndarray, paper: np.ndarray, expanded: int, newest: int) -> None:
    for index in range(paper[ROOT].size, newest + 1):
        paper[index] = nodes[index]
    value = paper[expanded].value  # the backup goes on up for as long as values change
    paper[expanded] = nodes[expanded]
    paper[expanded].value = value
    index = as_int(nodes[expanded].parent)
    while index != NO_NODE:
        paper[index].size = nodes[index].size
        index = as_int(nodes[index].parent)
    call_update(paper_kind.backup, (paper, newest, ROOT))
    call_update(paper_kind.keep_influence, (paper, newest, ROOT))
