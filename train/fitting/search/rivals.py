"""The rivals of `mgssx`, in compiled games."""

from typing import Any

import numpy as np

from agents import uct
from dtsearch_core.constants import Values
from dtsearch_core.jit import kernel
from dtsearch_core.seeds import Bits
from dtsearch_env.growth.rules import copy_row
from dtsearch_env.minimax.tree import PLAIN_NODE, PlainTree, plant_row
from dtsearch_env.search.tree import ROOT
from train.fitting.search.games import NOW, Tunable, play_games
from train.fitting.search.selfplay import TunableMGSSX


@kernel
def _uct_turn(side: tuple[Any, ...], game: np.ndarray, is_first: bool, seed: Bits) -> tuple[int, int]:
    rules, nodes, rows, tallies, budget, exploration, reluctance = side
    copy_row(game[NOW], rows[ROOT])
    plant_row(nodes, rows, tallies, budget)
    return uct.grow(rules, nodes, rows, tallies, exploration, reluctance), tallies[0].made


@kernel
def _play_uct(pairing: tuple[Any, ...], sides: tuple[Any, Any]) -> None:
    play_games(_uct_turn, pairing, sides)


class TunableUCT(Tunable):
    name, table, share, pair_kernel = "uct", uct.TABLE, TunableMGSSX.share, _play_uct

    def bytes_a_side(self) -> int:
        return round(self.nodes) * (PLAIN_NODE.itemsize + 8 * self.rules.words)

    def new_memory(self) -> PlainTree:
        return PlainTree(self.rules, round(self.nodes))

    def side(self, memory: PlainTree, values: Values) -> Any:
        constants = float(values["exploration"]), float(values["reluctance"])
        return self.rules.record, memory.nodes, memory.rows, memory.tally, memory.budget, *constants
