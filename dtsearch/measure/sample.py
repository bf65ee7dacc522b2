"""`Sample`: the episodes that every policy meets, each a position and a seed."""

import copy
import hashlib
from typing import Any, Self

import numpy as np

from dtsearch.measure.contestant import SEEDS
from dtsearch_core.errors import check_integer
from dtsearch_core.seeds import seed_word
from dtsearch_env import Game
from dtsearch_env.games.othello.bank import Positions
from dtsearch_env.positions.sets import MAX_POSITIONS, has_bank, positions_for

DEFAULT_EPISODES, DEFAULT_OWN_EPISODES, MAX_EPISODES = 4_000, 500, 1_000_000


class Sample:
    """Positions in a random order without replacement, and again with new seeds if more episodes are wanted.

    A slice of it is a sample too.

    Args:
        bank: a `PositionSet`, or None for whole games, which need only seeds.
        count: of episodes. By default up to 4,000, or 500 if they are whole games or need labels.

    Attributes:
        bank: the positions that are used. `positions` counts them.
        units, seeds: each episode's index in the bank, and its seed.
    """

    def __init__(self, bank: Any, count: int | None = None, seed: int = 0) -> None:
        if count is None:
            usual = DEFAULT_EPISODES if bank is not None and bank.prelabelled else DEFAULT_OWN_EPISODES
            count = usual if bank is None else min(len(bank), usual)
        count = check_integer("episodes", count, 1, MAX_EPISODES)
        rng = np.random.default_rng(seed_word(seed))
        self.positions = count if bank is None else min(count, len(bank))
        self.prelabelled = bank is None or bank.prelabelled
        self.bank: Any = None if bank is None else bank.take(rng.permutation(len(bank))[:count])
        self.units, self.seeds = np.arange(count) % self.positions, rng.integers(SEEDS, size=count)

    def __len__(self) -> int:
        return len(self.seeds)

    def __getitem__(self, episodes: slice) -> Self:
        part = copy.copy(self)
        used, part.units = np.unique(self.units[episodes], return_inverse=True)
        part.seeds, part.positions = self.seeds[episodes], len(used)
        part.bank = None if self.bank is None else self.bank.take(used)
        return part

    def by_position(self, values: np.ndarray) -> np.ndarray:
        """The mean for each position of a value for each episode. Intervals are over these."""
        return np.bincount(self.units, values) / np.bincount(self.units)

    def digest(self, game: Game | None = None) -> str:
        """For a run's folder. `game` is needed unless it is Othello."""
        if isinstance(self.bank, Positions):
            boards, labels = self.bank.boards[self.units], self.bank.labels[self.units]
            if not self.prelabelled:  # whatever has been labelled by now
                labels = Positions(boards).labels
            fields = [boards["mover"].tobytes(), boards["other"].tobytes(), labels.tobytes()]
        elif self.bank is not None:
            assert game
            fields = [game.format(self.bank.state(at)).encode(errors="replace") for at in range(self.positions)]
            fields += [self.bank.label_table().tobytes()] if self.prelabelled else []
        else:
            fields = []
        return hashlib.sha256(b"".join([*fields, self.seeds.tobytes()])).hexdigest()[:16]


def bank_for(game: Game, positions: Any, split: str, oracle: str, episodes: int | None) -> Any:
    """What `positions` names. A game that samples its own gives one for each episode, if it has that many."""
    if positions is None and episodes is not None and not has_bank(game, split, oracle):
        positions = min(check_integer("episodes", episodes, 1, MAX_EPISODES), MAX_POSITIONS)
    return positions_for(game, positions, split, oracle)
