"""Compiled games between fitted searches, which play to win and keep their subtrees."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from agents.fitted.belief import FITTED_NODE
from agents.fitted.search import complete_root, start_tree, think
from dtsearch.measure.tournament import OPENING_PLIES
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, count_bits, lowest_bit
from dtsearch_core.seeds import mix
from dtsearch_core.threads import share_rows
from dtsearch_env import Calibration
from dtsearch_env.expansion import best_move, find_position, new_tree
from dtsearch_env.search.reuse import keep_subtree
from dtsearch_env.search.tree import NO_NODE, ROOT
from othello.bitboard import NONE, SQUARES, START_BLACK, START_WHITE, Bits, advance, final_score, legal_moves
from othello.evaluator import Evaluator
from othello.hashing import random_square

TREE_SIZE = 16_000


class Desk(NamedTuple):
    """What one thread works with."""

    trees: np.ndarray  # two of them
    model: np.void
    knowledge: np.void


class Workers:
    def __init__(self, threads: int) -> None:
        model, knowledge = Calibration.shipped().model("plausible", "rich")[0], Evaluator.shipped().knowledge
        self._threads = threads
        self._free = [
            Desk(np.stack([new_tree(TREE_SIZE + SQUARES, FITTED_NODE)] * 2), model, knowledge) for _ in range(threads)
        ]

    def share(self, work: Callable[[Desk, int], None], count: int, microseconds_each: float) -> None:
        """Call `work` for each number below `count`, with a desk that no other thread is using."""

        def on_a_desk(low: int, high: int) -> None:
            desk = self._free.pop()
            for number in range(low, high):
                work(desk, number)
            self._free.append(desk)

        share_rows(on_a_desk, count, count * microseconds_each, self._threads)


@inline_kernel
def random_opening(key: Bits) -> tuple[Bits, Bits, Bits]:
    mover, other = START_BLACK, START_WHITE
    moves = legal_moves(mover, other)
    for ply in range(OPENING_PLIES):
        mover, other, moves, _ = advance(mover, other, random_square(mix(key, ply), moves))
    return mover, other, moves


@kernel
def decide(nodes: np.ndarray, desk: Desk, fitted: np.void, bits: tuple[Bits, Bits], bar: float) -> tuple[int, int]:
    """The move, and how many new nodes it took."""
    known, kept = find_position(nodes, bits[0], bits[1]), 1
    if known == NO_NODE:
        start_tree(nodes, desk.model, desk.knowledge, fitted, bits)
    else:
        keep_subtree(nodes, known)
        kept = as_int(nodes[ROOT].size)
        complete_root(nodes, desk.model, desk.knowledge, fitted)
    think(nodes, desk.model, desk.knowledge, fitted, bar, True, TREE_SIZE)
    return best_move(nodes), nodes[ROOT].size - kept


@kernel
def play_pair(desk: Desk, players: np.ndarray, key: Bits, discs: np.ndarray, nodes: np.ndarray) -> None:
    """One opening with both colours, at the reference cost. Writes the first player's results, and adds up nodes."""
    for game in range(2):
        (mover, other, moves), side = random_opening(key), game
        desk.trees[0, ROOT].size = desk.trees[1, ROOT].size = 0
        while moves != NONE:
            square = lowest_bit(moves)
            if count_bits(moves) > 1:
                square, used = decide(desk.trees[side], desk, players[side], (mover, other), players[side]["win_bar"])
                nodes[side] += used
            mover, other, moves, sign = advance(mover, other, square)
            side = side if sign > 0 else 1 - side
        discs[game] = final_score(mover, other) * (1 - 2 * side)
