"""An episode's compiled steps. Each ends by choosing the slots and writing the observation and the mask."""

import numpy as np

from dtsearch_core.jit import kernel
from dtsearch_env.expansion import best_move, complete_root, expand, plant_root
from dtsearch_env.meta.features import write_observation
from dtsearch_env.search.influence import rank_by_influence, update_influence
from dtsearch_env.search.tree import NO_NODE, ROOT
from dtsearch_env.search.voc import EXACT, assess, rank_by_benefit
from othello.bitboard import Bits

EPISODE = np.dtype([("seed", Bits), ("cost", float), ("cap", int), ("every_node", bool)], align=True)


@kernel
def start_tree(nodes: np.ndarray, models: np.ndarray, knowledge: np.void, mover: Bits, other: Bits) -> None:
    plant_root(nodes, models[0], knowledge, mover, other)
    complete_root(nodes, models[0], knowledge)


@kernel
def grow_tree(nodes: np.ndarray, models: np.ndarray, knowledge: np.void, episodes: np.ndarray, index: int) -> None:
    update_influence(nodes, expand(nodes, models[0], knowledge, index, episodes[0].seed))


@kernel
def _choose_slots(nodes: np.ndarray, every_node: bool, slots: np.ndarray) -> None:
    if every_node:
        assess(nodes, EXACT)
        for slot in range(len(slots)):
            slots[slot] = slot + 1 if slot + 1 < nodes[ROOT].size and nodes[slot + 1].remaining else NO_NODE
    else:
        rank_by_influence(nodes, slots, rank_by_benefit(nodes, EXACT, 0.0, slots[: (len(slots) + 1) // 2]))


@kernel
def observe(
    nodes: np.ndarray, episodes: np.ndarray, slots: np.ndarray, observation: np.ndarray, mask: np.ndarray
) -> tuple[int, float, int]:
    """Returns the best move, its value and the node count."""
    episode = episodes[0]
    _choose_slots(nodes, episode.every_node, slots)
    write_observation(nodes, slots, episode.cost, episode.cap, observation)
    mask[0] = 1
    for slot in range(len(slots)):
        mask[slot + 1] = slots[slot] != NO_NODE
    return best_move(nodes), nodes[ROOT].best, nodes[ROOT].size - 1
