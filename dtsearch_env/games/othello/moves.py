"""Openings, moves and the opponent's replies, compiled. A forced pass is a ply like any other."""

from typing import NamedTuple

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import call_python, count_bits, lowest_bit
from dtsearch_core.seeds import below, mix
from dtsearch_env.core.rows import Draw
from othello.bitboard import NONE, PASS, START_BLACK, START_WHITE, Bits, count_empties, final_score, legal_moves, play
from othello.hashing import random_square
from othello.search.alphabeta import SEARCH, search_to_depth

SELF_PLAY, RANDOM, SEARCHER, PYTHON = range(4)
WHITE, BLACK, EITHER = range(3)  # as a flag, a colour says whether it is Black

RULES = np.dtype(
    [
        ("opponent", np.int64),
        ("depth", np.int64),
        ("colour", np.int64),
        ("opening_plies", np.int64),
        ("on_new_game", np.uint64),  # for a Python opponent, the ids of two functions of a row and a seed
        ("on_turn", np.uint64),
        ("pays_discs", np.bool_),
    ],
    align=True,
)
GAME = np.dtype(
    [
        ("mover", Bits),
        ("other", Bits),
        ("moves", Bits),
        ("key", Bits),  # of the random moves
        ("search", SEARCH),
        ("black_to_move", np.bool_),
        ("agent_is_black", np.bool_),
    ],
    align=True,
)


class Games(NamedTuple):
    states: np.ndarray  # a GAME for each row
    rules: np.ndarray  # one RULES
    tables: np.ndarray  # the searching opponent's


@inline_kernel
def make_move(game: np.record, square: int) -> None:
    mover, other = (game.other, game.mover) if square == PASS else play(game.mover, game.other, square)
    game.mover, game.other, game.moves = mover, other, legal_moves(mover, other)
    game.black_to_move = not game.black_to_move


@inline_kernel
def is_over(game: np.record) -> bool:
    return game.moves == NONE and legal_moves(game.other, game.mover) == NONE


@inline_kernel
def is_opponents_turn(game: np.record, rules: np.record) -> bool:
    return rules.opponent != SELF_PLAY and game.black_to_move != game.agent_is_black


@inline_kernel
def disc_difference(game: np.record, for_black: bool) -> int:
    return final_score(game.mover, game.other) * (1 if game.black_to_move == for_black else -1)


@inline_kernel
def payment(rules: np.record, discs: int) -> float:
    return float(discs if rules.pays_discs else min(max(discs, -1), 1))


@inline_kernel
def _draw(game: np.record) -> Bits:
    return mix(game.key, count_empties(game.mover, game.other))


@inline_kernel
def opponents_move(game: np.record, rules: np.record, tables: np.void, row: int) -> int:
    if count_bits(game.moves) < 2:
        return lowest_bit(game.moves)  # PASS if there is none
    if rules.opponent == RANDOM:
        return random_square(_draw(game), game.moves)
    if rules.opponent == SEARCHER:
        return search_to_depth(game.search, tables, game.mover, game.other, rules.depth)[1]
    return call_python(rules.on_turn, Bits(row), _draw(game) >> Bits(1))


@kernel
def open_game(game: np.record, rules: np.record, row: int, seed: Bits, attempt: int, placed: bool) -> None:
    """Settle the colours and, unless a board was placed, play the opening. Each attempt has other random moves."""
    game.key = mix(mix(seed, Draw.MOVES.value), attempt)
    if not placed:
        game.mover, game.other, game.black_to_move = START_BLACK, START_WHITE, True
    game.moves = legal_moves(game.mover, game.other)
    for _ in range(0 if placed else rules.opening_plies):
        make_move(game, random_square(_draw(game), game.moves))
    if rules.colour != EITHER:
        game.agent_is_black = rules.colour == BLACK
    else:
        game.agent_is_black = game.black_to_move if placed else below(mix(seed, Draw.COLOUR.value), 2) == BLACK
    if rules.opponent == PYTHON:
        call_python(rules.on_new_game, Bits(row), seed)
