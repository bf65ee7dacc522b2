"""Tuning the search's constants in self-play, by simultaneous perturbation (Spall's SPSA)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.recfunctions import repack_fields

from dtsearch_env.growth.search_model import CONSTANTS
from othello.bitboard import Bits
from train.fitting.search.selfplay import Workers, Workspace, play_pair

# Where each constant starts, from earlier tuning, and how far it is perturbed.
_STARTS: dict[str, tuple[Any, float]] = {
    "discount": (0.71, 0.04),
    "doubt_scale": (-0.37, 0.1),
    "doubt_shrinking": (0.09, 0.03),
    "root_slope": (0.95, 0.13),
    "root_curve": (0.03, 0.025),
    "root_best": (1.15, 0.22),
    "root_doubt": (0.25, 0.2),
    "root_rival": (0.22, 0.12),
    "lead_slope": ((2.4, 3.3), 0.45),
    "lead_shift": ((0.2, -0.2), 0.35),
    "size": ((-0.48, -0.21), 0.07),
    "parent_size": ((-0.05, -0.05), 0.07),
    "best": ((-0.35, -0.5), 0.18),
    "best_size": ((0.1, -0.05), 0.05),
    "implausibility": ((0, 0), 0.07),
    "relative_doubt": ((0, 0.13), 0.22),
    "spread_power": (0.7, 0.18),
    "own_doubt": (0, 0.25),
    "leaf": ((0, -0.45), 0.22),
    "unseen": ((0.05, -1.2), 0.3),
    "unseen_chance": ((1.5, 1.3), 0.22),
    "unseen_size": ((0.09, -0.08), 0.1),
    "earliness": ((0.6, -0.5, -0.2), 0.25),
    "decided_slope": (1.55, 0.25),
    "decided_limit": (4.2, 0.6),
    "decided_width": (1.7, 0.17),
    "decided_earliness": (0.1, 0.15),
    "decided_doubt": (0.18, 0.17),
    "tree_size": (0.32, 0.07),
}
_FIRST_BAR = -11.4
NODES_A_GAME = 4_000
PAIRS_A_STEP = 32
_FIRST_RATE, _LAST_RATE, _BAR_RATE = 0.03, 0.01, 0.004
_AVERAGED_SHARE = 0.4  # of the steps, at the end
_CLEAR_WIN = 4  # discs: a narrower win counts in proportion, which lowers the noise
_SCORE_A_LOG_NODE = 0.22  # what more nodes buy in self-play, and so what a player pays for them
_SETTLING_PAIRS, _BAR_A_LOG_NODE = (4, 32), 2.2
_MICROSECONDS_A_PAIR = 40_000


def starting_model() -> np.ndarray:
    """The paper's backup, with a doubt that shrinks as a subtree grows."""
    models = np.zeros(1, CONSTANTS)
    for name, (start, _) in _STARTS.items():
        models[name] = start
    models["win_bar"] = models["discs_bar"] = _FIRST_BAR
    models["bar_slope"] = 1.0
    models["hidden_weights"][0, 0, 0], models["output_weights"][0, 1, 0], models["output_biases"][0, 1] = 1, -0.2, 0.35
    return models


def settle_bar(workers: Workers, models: np.ndarray, rng: np.random.Generator) -> None:
    """Set the bar for winning, in an array of one record, so that a game takes about `NODES_A_GAME`."""
    for pairs in _SETTLING_PAIRS:
        models["win_bar"] += _BAR_A_LOG_NODE * np.log(_play(workers, np.tile(models, (pairs, 2)), rng)[1].mean())


def tune_constants(
    workers: Workers, models: np.ndarray, steps: int, rng: np.random.Generator, done: Callable[[int], None]
) -> None:
    """Change the constants in an array of one record. The bar is moved along, to hold `NODES_A_GAME`."""
    history = []
    for rate in np.linspace(_FIRST_RATE, _LAST_RATE, steps):
        players = np.tile(models, (PAIRS_A_STEP, 2))
        shifts = {
            name: width * rng.choice([-1.0, 1.0], (PAIRS_A_STEP, *CONSTANTS[name].shape))
            for name, (_, width) in _STARTS.items()
        }
        for name, shift in shifts.items():
            players[name] += np.stack([shift, -shift], axis=1)
        scores, spent = _play(workers, players, rng)
        gains = scores - _SCORE_A_LOG_NODE * np.clip(spent[:, 0] - spent[:, 1], -3, 3)
        for name, shift in shifts.items():
            models[name] += rate * gains @ shift
        models["win_bar"] += _BAR_RATE * np.minimum(spent.mean(axis=1) - 1, 3).sum()
        history.append(repack_fields(models[[*_STARTS, "win_bar"]]))
        done(1)
    last = np.concatenate(history[int(steps * (1 - _AVERAGED_SHARE)) :])
    for name in [*_STARTS, "win_bar"]:
        models[name] = last[name].mean(axis=0)


def _play(workers: Workers, players: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """For each pair of players: the first one's score less a half, and the nodes of each over `NODES_A_GAME`."""
    discs, nodes = np.zeros((2, len(players), 2))
    keys = rng.integers(2**63, size=len(players)).astype(Bits)

    searches = [[workers.search_to_win(pair[side : side + 1]) for side in range(2)] for pair in players]
    records = [np.concatenate([search.record for search in pair]) for pair in searches]

    def one_pair(workspace: Workspace, pair: int) -> None:
        play_pair(workspace, records[pair], keys[pair], discs[pair], nodes[pair])

    workers.share(one_pair, len(players), _MICROSECONDS_A_PAIR)
    return np.clip(discs / _CLEAR_WIN, -1, 1).mean(axis=1) / 2, nodes / (2 * NODES_A_GAME)
