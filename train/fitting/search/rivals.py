"""The rivals of `mgssx`, in compiled games."""

from typing import Any

import numpy as np

from agents import gumbel, uct
from agents.othello_alphabeta import TUNED_PROBCUT, table_bits
from dtsearch_core.constants import Values
from dtsearch_core.jit import kernel
from dtsearch_core.jit.hooks import as_record
from dtsearch_core.seeds import Bits
from dtsearch_env.games.othello.hooks import STATE
from dtsearch_env.growth.rules import copy_row, find_state
from dtsearch_env.minimax import halving
from dtsearch_env.minimax.tree import PLAIN_NODE, PlainTree, plant_row
from dtsearch_env.search.parts import record_of
from dtsearch_env.search.tree import NO_NODE, ROOT
from othello.evaluator import Evaluator
from othello.search import PrincipalVariationSearch, paced, selective
from othello.search.common import MAX_DEPTH
from othello.search.deepening import deepen
from othello.search.probcut import ProbCutModel
from othello.search.selective import Tools
from othello.search.successors import SUCCESSOR
from othello.search.table import ENTRY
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


@kernel
def _gumbel_turn(side: tuple[Any, ...], game: np.ndarray, is_first: bool, seed: Bits) -> tuple[int, int]:
    rules, nodes, rows, tallies, budget, settings = side
    known = NO_NODE if is_first else find_state(rules[0], game[NOW], nodes, rows)
    if known == NO_NODE or not halving.keep_subtree(nodes, rows, tallies, known, len(nodes) // 2 - 1):
        copy_row(game[NOW], rows[ROOT])
        plant_row(nodes, rows, tallies, budget)
    return halving.grow(rules, nodes, rows, tallies, settings, seed), tallies[0].made


@kernel
def _play_gumbel(pairing: tuple[Any, ...], sides: tuple[Any, Any]) -> None:
    play_games(_gumbel_turn, pairing, sides)


class TunableGumbel(Tunable):
    name, table, share, pair_kernel = "gumbel", gumbel.TABLE, TunableMGSSX.share, _play_gumbel

    def bytes_a_side(self) -> int:
        return 2 * round(self.nodes) * (halving.HALVING_NODE.itemsize + 8 * self.rules.words)

    def new_memory(self) -> PlainTree:
        return gumbel.new_tree(self.rules, round(self.nodes))

    def side(self, memory: PlainTree, values: Values) -> Any:
        settings = record_of(halving.CONSTANTS, gumbel.options_in(values))
        return self.rules.record, memory.nodes, memory.rows, memory.tally, round(self.nodes), settings


@kernel
def _alphabeta_turn(tools: Tools, game: np.ndarray, is_first: bool, seed: Bits) -> tuple[int, int]:
    tools[0]["generation"] += Bits(is_first)
    state = as_record(game[NOW], STATE)
    return paced.think(tools, (state.mover, state.other))[0], tools[0]["nodes"]


@kernel
def _play_alphabeta(pairing: tuple[Any, ...], sides: tuple[Any, Any]) -> None:
    play_games(_alphabeta_turn, pairing, sides)


class TunableAlphaBeta(Tunable):
    name, table, pair_kernel = "alphabeta", paced.TABLE, _play_alphabeta

    def bytes_a_side(self) -> int:
        return paced.table_bytes(round(self.nodes))

    def new_memory(self) -> paced.PacedSearch:
        return paced.PacedSearch(round(self.nodes), Evaluator.shipped(), ProbCutModel.shipped(), self.starts())

    def side(self, memory: paced.PacedSearch, values: Values) -> Any:
        memory.use(values)
        return memory.tools


@kernel
def _flat_turn(tools: Tools, game: np.ndarray, is_first: bool, seed: Bits) -> tuple[int, int]:
    search, state = tools[0], as_record(game[NOW], STATE)
    search["generation"] += Bits(is_first)
    search["nodes"], search["stopped"] = 0, False
    return deepen((tools, (state.mover, state.other)), state.moves, MAX_DEPTH)[0], search["nodes"]


@kernel
def _play_flat(pairing: tuple[Any, ...], sides: tuple[Any, Any]) -> None:
    play_games(_flat_turn, pairing, sides)


class TunableFlat(Tunable):
    """Alpha-beta with the same budget for every move."""

    name, table, pair_kernel = "flat", selective.TABLE, _play_flat

    def bytes_a_side(self) -> int:
        return (ENTRY.itemsize + SUCCESSOR.itemsize) << table_bits(round(self.nodes))

    def new_memory(self) -> PrincipalVariationSearch:
        search = PrincipalVariationSearch(None, table_bits(round(self.nodes)), TUNED_PROBCUT)
        search.tools[0]["budget"], search.tools[0]["thrifty"] = round(self.nodes), True
        return search

    def side(self, memory: PrincipalVariationSearch, values: Values) -> Any:
        memory.use(values)
        return memory.tools
