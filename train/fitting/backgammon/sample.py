"""Positions from the evaluator's games with itself."""

from collections.abc import Iterator

import numpy as np

from dtsearch_core.jit import kernel
from dtsearch_core.jit.machine import stack_array
from dtsearch_env.games.backgammon.board import BOARD_SIZE, FIRST_DOUBLE, START, THROWS, points_lost
from dtsearch_env.games.backgammon.game import Backgammon
from dtsearch_env.games.backgammon.lookahead import play_best
from dtsearch_env.games.backgammon.networks import PRICES, write_prices

_MOST_TURNS, _MOST_TRIED = 100, 16


def games(model: np.ndarray, rng: np.random.Generator) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Without end: a game's board before each of its first 100 turns, and the roll of each."""
    while True:
        rolls = np.append(rng.integers(FIRST_DOUBLE), rng.choice(THROWS, _MOST_TURNS - 1))
        boards = np.zeros((_MOST_TURNS + 1, BOARD_SIZE), np.int8)
        boards[0] = START
        turns = _play(model, rolls, boards)
        yield boards[:turns], rolls[:turns]


def decisions(game: Backgammon, seed: int, count: int) -> list[bytes]:
    """All different, and at most one from a game. Every turn that has a choice is as likely as any other."""
    rng, found = np.random.default_rng([seed, 1]), dict[bytes, None]()
    played = games(game.data, rng)
    while len(found) < count:
        boards, rolls = next(played)
        if (turn := int(rng.integers(_MOST_TURNS))) < len(rolls):
            state = game.state_of(boards[turn], turn % 2, rolls[turn])
            found |= {state: None} if len(game.moves(state)) > 1 else {}
    return list(found)


@kernel
def _play(models: np.ndarray, rolls: np.ndarray, boards: np.ndarray) -> int:
    prices, turn = stack_array(PRICES, np.float32), 0
    while turn < len(rolls) and not points_lost(boards[turn]):
        write_prices(models[0], boards[turn], prices)
        play_best(models[0], boards[turn], rolls[turn], prices, (_MOST_TRIED, np.inf), boards[turn + 1])
        turn += 1
    return turn
