"""Small random games given by tables, which `mctx` can search as well as we can."""

import numpy as np

import dtsearch_env

# Moves, depth, visits, and then considered, value_scale, visit_offset and least_range.
CASES = [
    (2, 6, 24, 16, 0.1, 50.0, 1e-8),
    (3, 3, 50, 16, 0.1, 50.0, 1e-8),
    (5, 4, 7, 4, 0.1, 50.0, 1e-8),
    (7, 4, 100, 16, 0.1, 50.0, 1e-8),
    (20, 3, 64, 16, 1.0, 50.0, 1e-8),
    (6, 5, 150, 3, 0.3, 10.0, 2.0),
]
TREES_A_CASE = 12


class TabledTree(dtsearch_env.Game):
    """State n's moves lead to n × width + 1 and on. A side moves again one time in five. Logits are in 24ths."""

    def __init__(self, width, depth, seed, scale):
        rng, self.width, self.scale = np.random.RandomState(seed), width, scale  # its stream never changes
        self.inner = sum(width**ply for ply in range(depth))
        size = self.inner * width + 1
        self.players, self.worth = np.zeros(size, int), rng.normal(size=size)
        changes = rng.random_sample(size) < 0.8
        for state in range(1, size):
            self.players[state] = self.players[(state - 1) // width] ^ changes[state]
            self.worth[state] = self.worth[(state - 1) // width] + self.worth[state] / 2
        self.logits = rng.random_sample((self.inner, 96)).argsort(axis=1)[:, :width] / 24

    def start(self, rng):
        return 0

    def mover(self, state):
        return int(self.players[state])

    def moves(self, state):
        return list(range(self.width)) if state < self.inner else []

    def play(self, state, move):
        return state * self.width + 1 + move

    def value(self, state):
        return float(self.worth[state])

    def priors(self, state):
        return np.exp(self.logits[state])


def trees_of(case, scale=1.0):
    return [TabledTree(*case[:2], seed, scale) for seed in range(TREES_A_CASE)]
