"""The games that the general constants are tuned on, each with positions of its train split and their labels."""

import dataclasses
import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dtsearch_core.jit import kernel
from dtsearch_core.jit.machine import stack_record
from dtsearch_core.seeds import Bits, mix
from dtsearch_core.storage import StoredArrays, save_arrays
from dtsearch_env.calibration.statistics import Calibration, Traits
from dtsearch_env.calibration.traits import measure_traits
from dtsearch_env.games.compiled import CompiledGame, rules_of
from dtsearch_env.games.noisy_tree import NoisyTree
from dtsearch_env.games.othello.game import Othello
from dtsearch_env.games.random_tree import RandomTree
from dtsearch_env.growth.expansion import best_move, expand, start_tree
from dtsearch_env.growth.loop import Search, call_priority
from dtsearch_env.growth.rules import MOVES, copy_row, list_moves, place_of, state_at
from dtsearch_env.measuring.calibrating import calibration_for
from dtsearch_env.positions.sets import positions_for
from dtsearch_env.search.tree import NODE, ROOT
from train.fitting.general.board_games import Lines, Sowing
from train.fitting.pipeline import is_done

MOST_NODES = 1_500
_KIND, _FORMAT_VERSION = "tuning positions", 1


class Entry(NamedTuple):
    make: Callable[[], CompiledGame]
    ordering: str = "random"
    oracle_nodes: int = 0  # for a game that has no true values and no bank


MIX = {
    "four-by-playouts": Entry(lambda: Lines(8, 6, 4, gravity=True, playouts=8), oracle_nodes=3_000),
    "four-by-lines": Entry(lambda: Lines(8, 6, 4, gravity=True), oracle_nodes=10_000),
    "free-four-by-playouts": Entry(lambda: Lines(5, 5, 4, gravity=False, playouts=12), oracle_nodes=5_000),
    "free-five-by-lines": Entry(lambda: Lines(8, 7, 5, gravity=False, softness=150), oracle_nodes=15_000),
    "sowing": Entry(Sowing, oracle_nodes=10_000),
    "othello": Entry(Othello),
    "othello-ranked": Entry(Othello, "plausible"),
    "random-3": Entry(lambda: RandomTree(3, 21)),
    "random-12": Entry(lambda: RandomTree(12, 11)),
    "random-48": Entry(lambda: RandomTree(48, 9)),
    "random-160": Entry(lambda: RandomTree(160, 7)),
    "noisy-8": Entry(lambda: NoisyTree(8)),
    "noisy-60-ranked": Entry(lambda: NoisyTree(60, prior_noise=1.0), "plausible"),
    "dice-6": Entry(lambda: NoisyTree(4, outcomes=6)),
    "dice-21-ranked": Entry(lambda: NoisyTree(16, prior_noise=1.0, outcomes=21, free=True), "plausible"),
}


class Bench:
    """One game of the mix. Its calibration and labels are kept in `folder`."""

    def __init__(self, name: str, folder: Path, positions: int) -> None:
        entry, game = MIX[name], MIX[name].make()
        self.name, self.ordering, self.rules = name, entry.ordering, rules_of(game)
        self.has_strong_oracle, game.oracle_nodes = not entry.oracle_nodes, max(entry.oracle_nodes, 1)
        count = positions if self.has_strong_oracle else math.ceil(positions / 3)
        calibration_file, labels_file = (folder / f"{name}-{kind}.npz" for kind in ("calibration", "labels"))
        if not is_done(labels_file, about := {"positions": count}, _KIND):
            sample = positions_for(game, None if isinstance(game, Othello) else count, "train", "search")
            sample = sample.take(np.arange(min(count, len(sample))))
            arrays = {"states": sample.rows(self.rules), "labels": np.nan_to_num(sample.label_table())}
            save_arrays(labels_file, _KIND, _FORMAT_VERSION, arrays, about)
        stored = StoredArrays(labels_file, _KIND, _FORMAT_VERSION)
        self.states = stored.array("states", np.uint64, (None, self.rules.words))
        self._labels = stored.array("labels", np.float32, (len(self.states), None))
        if not calibration_file.exists():
            self._calibrate(game).save(calibration_file)
        self.calibration = Calibration.load(calibration_file)
        capacity = 1 + self._labels.shape[1] + self.rules.nodes_a_step * MOST_NODES
        self._nodes, self._rows = np.zeros(capacity, NODE), self.rules.new_rows(capacity)

    def _calibrate(self, game: CompiledGame) -> Calibration:
        """Othello is given traits here, to stand for the games that have a good evaluator."""
        calibration = calibration_for(game)
        if calibration.traits:
            return calibration
        traits = measure_traits(self.rules, calibration.model(), self.states, has_priors=True)
        return dataclasses.replace(calibration, traits=Traits(**traits))

    def outcomes(self, search: Search, bars: np.ndarray, positions: np.ndarray, seed: Bits) -> tuple[np.ndarray, ...]:
        """For each position and each of some falling bars: the gain over stopping at once, and the nodes.

        Gains are in tree units. The search's own stopping rule is not used.
        """
        places, nodes = np.zeros((2, len(positions), 1 + len(bars)), np.int64)
        tree, bars = (self._nodes, self._rows), np.array([np.inf, *bars])
        _search_each(search.record, tree, self.states[positions], seed, bars, places, nodes)
        values = np.take_along_axis(self._labels[positions], places, 1) / self.calibration.unit
        return values[:, 1:] - values[:, :1], nodes[:, 1:]


@kernel
def _search_each(
    searches: np.ndarray,
    tree: tuple[np.ndarray, np.ndarray],
    states: np.ndarray,
    seed: Bits,
    bars: np.ndarray,
    places: np.ndarray,
    made: np.ndarray,
) -> None:
    search, (nodes, rows), moves = searches[0], tree, stack_record(MOVES)
    for number in range(len(states)):
        copy_row(states[number], rows[ROOT])
        list_moves(search.kind.rules, state_at(rows, ROOT), moves)
        start_tree(search.kind, nodes, rows)
        count, (index, priority, _) = 0, call_priority(search.priority, (nodes,))
        for level in range(len(bars)):
            while priority > bars[level] and count < MOST_NODES and not nodes[ROOT].solved:
                expand(search.kind, nodes, rows, index, mix(seed, number))
                count, (index, priority, _) = count + 1, call_priority(search.priority, (nodes,))
            places[number, level], made[number, level] = place_of(moves, nodes[ROOT].tried, best_move(nodes)), count
