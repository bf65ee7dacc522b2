"""Choosing a bank's positions: one from each game, and none twice under any symmetry."""

from collections.abc import Iterable, Iterator

import numpy as np

from dtsearch_core.seeds import mix
from othello import Board
from othello.bitboard import Bits, canonical
from othello.evaluator import Evaluator
from othello.search.selfplay import play_games

FIRST_PLY, LAST_PLY = 8, 54
MAX_DEPTH = 3
EXPLORATION = 0.04
_GAMES_A_BATCH = 1_000


def self_play_positions(evaluator: Evaluator, seed: Bits) -> Iterator[Board]:
    """One position from each of endless games. Taking only one keeps positions independent, as intervals assume."""
    rng = np.random.default_rng(seed)
    for batch in range(2**32):
        games = play_games(evaluator, _GAMES_A_BATCH, Bits(mix(seed, batch)), MAX_DEPTH, EXPLORATION)
        plies = rng.integers(FIRST_PLY, LAST_PLY + 1, _GAMES_A_BATCH)
        for position in games[np.arange(_GAMES_A_BATCH), plies]:
            yield Board.from_bits(*position)


def distinct_decisions(boards: Iterable[Board], seen: set[tuple[Bits, Bits]]) -> Iterator[Board]:
    """The boards with a choice of moves, each once under the symmetries. `seen` remembers them."""
    for board in boards:
        key = canonical(*board.bits)
        if key not in seen and len(board.legal_moves()) > 1:
            seen.add(key)
            yield board
