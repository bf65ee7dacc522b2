"""What Python and a batch's kernel say to each other about each row."""

import enum
from typing import NamedTuple

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.seeds import Bits, mix

# A command is an action or one of these. A placed reset starts from what `Batch.place` has written.
RESET, PLACED_RESET, SKIP = -1, -2, -3
UNSTARTED, RUNNING, ENDED = range(3)
NO_ROW = -1


class Draw(enum.IntEnum):
    """Everything random in an episode is `mix(seed, one of these)`, so its seed alone repeats it."""

    NEXT_SEED = 0
    POSITION = 1
    COST = 2
    COLOUR = 3
    MOVES = 4


class Rows(NamedTuple):
    commands: np.ndarray
    statuses: np.ndarray
    seeds: np.ndarray  # of each row's next episode
    rewards: np.ndarray
    masks: np.ndarray  # int8, a column for each action
    outcomes: np.ndarray  # records whose fields are the keys of an episode's last `info`

    @classmethod
    def empty(cls, size: int, actions: int, outcome: np.dtype) -> "Rows":
        return cls(
            commands=np.full(size, SKIP, np.int64),
            statuses=np.full(size, UNSTARTED, np.int8),
            seeds=np.zeros(size, Bits),
            rewards=np.zeros(size),
            masks=np.zeros((size, actions), np.int8),
            outcomes=np.zeros(size, outcome),
        )


@inline_kernel
def take_seed(seeds: np.ndarray, row: int) -> Bits:
    seed = seeds[row]
    seeds[row] = mix(seed, Draw.NEXT_SEED.value)
    return seed


@kernel
def plan_step(
    commands: np.ndarray, chosen: np.ndarray, statuses: np.ndarray, masks: np.ndarray, strict: bool, restart: bool
) -> int:
    """Turn actions into commands, in place. Returns the first row that cannot take its action, or NO_ROW."""
    for row in range(len(commands)):
        action = commands[row]
        if not chosen[row]:
            commands[row] = SKIP
        elif restart and statuses[row] == ENDED:
            commands[row] = RESET
        elif statuses[row] != RUNNING or not 0 <= action < masks.shape[1] or (strict and not masks[row, action]):
            return row
    return NO_ROW
