"""Fitting the oracle's network from nothing, in rounds: it plays some games, and then learns from them once."""

from pathlib import Path

import numpy as np

from dtsearch_core.console import progress_bar
from dtsearch_core.errors import InputError
from dtsearch_core.seeds import mix
from dtsearch_core.storage import StoredArrays, save_arrays
from othello.bitboard import Bits
from othello.oracle.network import Network
from train.fitting.oracle.descent import Student
from train.fitting.oracle.games import play_lessons

GAMES_A_ROUND = 2_000
ROUNDS_A_CHECKPOINT = 25
BLOCK_RATE, HEAD_RATE = 0.3, 0.012  # at first; both fall in a line to nothing
DEEPER_FROM = (0.25, 0.75)  # the shares of the games after which the search goes from one ply to two, and to three
_KIND, _FORMAT_VERSION = "oracle checkpoint", 1


def fit_network(games: int, seed: int, checkpoint: Path) -> Network:
    """Learn from `games` games. A fit that goes on from its `checkpoint` file ends with the same weights."""
    student, played = Student.untaught(np.random.default_rng(seed)), 0
    settings = {"seed": seed, "games": games}
    if checkpoint.exists():
        played = _restore(student, checkpoint, settings)
    with progress_bar("learning the oracle's values", games) as advance:
        advance(played)
        while played < games:
            count, share, key = min(GAMES_A_ROUND, games - played), played / games, Bits(mix(Bits(seed), played))
            depth = 1 + sum(share >= start for start in DEEPER_FROM)
            lessons = np.random.default_rng(key).permutation(play_lessons(student.rounded(), count, depth, key))
            student.study(lessons, BLOCK_RATE * (1 - share), HEAD_RATE * (1 - share), key)
            played += count
            advance(count)
            if played % (GAMES_A_ROUND * ROUNDS_A_CHECKPOINT) == 0:
                save_arrays(checkpoint, _KIND, _FORMAT_VERSION, student._asdict(), settings | {"played": played})
    return student.rounded()


def _restore(student: Student, checkpoint: Path, settings: dict[str, int]) -> int:
    """Fill the student from the file, and return how many games it has learnt from."""
    stored = StoredArrays(checkpoint, _KIND, _FORMAT_VERSION)
    played = stored.about.pop("played", 0)
    if stored.about != settings:
        raise InputError(f"{checkpoint} was fitted with {stored.about}, not {settings}; choose another folder")
    for name, array in student._asdict().items():
        array[...] = stored.array(name, array.dtype, array.shape)
    return played
