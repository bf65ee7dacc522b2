"""Fitting the network from nothing, in rounds: it plays some games, and then learns from its latest ones."""

import collections
from pathlib import Path

import numpy as np

from dtsearch_core.console import progress_bar
from dtsearch_core.seeds import Bits, mix
from dtsearch_core.storage import StoredArrays, save_arrays
from dtsearch_env.games.go import hooks, rules
from train.fitting.any_game import is_fitted
from train.fitting.go.descent import Adam, untaught_weights
from train.fitting.go.selfplay import play_lessons

GAMES_A_ROUND, ROUNDS_A_CHECKPOINT = 50, 100
RATES = (0.006, 0.0045, 0.0)  # at the start, halfway and at the end, with straight lines between
TRACE = 0.75  # λ
_WARM_UP_GAMES = 2_000  # these learn from their results alone, as the network's own guesses are not yet worth having
_ROUNDS_KEPT = 4  # half of a round's lessons are its own, and half are drawn again from this many
_KIND, _FORMAT_VERSION = "go checkpoint", 1


def fit_weights(size: int, games: int, seed: int, checkpoint: Path) -> np.ndarray:
    """An array of one `WEIGHTS`. A fit that goes on from its `checkpoint` file ends with the same weights."""
    data, adam = hooks.make_data(untaught_weights(np.random.default_rng(seed)), size, 0.0), Adam.fresh()
    arrays = {"weights": data.view(np.float32)[: len(adam.paces)], "gradients": adam.gradients, "squares": adam.squares}
    settings, played, start = {"size": size, "seed": seed, "games": games}, 0, rules.empty_board(size)
    if is_fitted(checkpoint, _KIND, _FORMAT_VERSION, settings):
        stored = StoredArrays(checkpoint, _KIND, _FORMAT_VERSION)
        played = stored.about["played"]
        for name, array in arrays.items():
            array[...] = stored.array(name, array.dtype, array.shape)
    kept: collections.deque[np.ndarray] = collections.deque(maxlen=_ROUNDS_KEPT)
    with progress_bar("learning Go", games) as advance:
        advance(played)
        while played < games:
            count, key = min(GAMES_A_ROUND, games - played), Bits(mix(Bits(seed), played))
            rng, rate = np.random.default_rng(key), float(np.interp(played / games, (0, 0.5, 1), RATES))
            kept.append(play_lessons(data, start, count, 1.0 if played < _WARM_UP_GAMES else TRACE, key))
            adam.teach(data, kept[-1], rng.permutation(len(kept[-1])), rate)
            for lessons in kept:
                adam.teach(data, lessons, rng.permutation(len(lessons))[:: len(kept)].copy(), rate)
            played += count
            advance(count)
            if played % (GAMES_A_ROUND * ROUNDS_A_CHECKPOINT) == 0:
                save_arrays(checkpoint, _KIND, _FORMAT_VERSION, arrays, {"fit": settings, "played": played})
                kept.clear()
    return data["weights"].copy()
