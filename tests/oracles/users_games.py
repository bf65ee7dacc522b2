"""One small game, written in the many ways that people write theirs. Take one to three stones; the last one wins."""

import dataclasses
import enum
import math
from typing import NamedTuple

import numpy as np

import dtsearch_env
from dtsearch_env import CHANCE


class Tuples(dtsearch_env.Game):
    oracle_nodes = 200

    def pack(self, stones, player):
        return stones, player

    def unpack(self, state):
        return state

    def start(self, rng):
        return self.pack(rng.integers(6, 14), 0)

    def mover(self, state):
        return self.unpack(state)[1]

    def moves(self, state):
        return [take for take in (1, 2, 3) if take <= self.unpack(state)[0]]

    def play(self, state, move):
        stones, player = self.unpack(state)
        return self.pack(stones - move, 1 - player)

    def value(self, state):
        stones, player = self.unpack(state)
        return math.sin(stones) / 4 if stones else 2 * player - 1


class Side(enum.Enum):
    NORTH, SOUTH = 0, 1


class Heap(NamedTuple):
    stones: frozenset


@dataclasses.dataclass(frozen=True)
class Table:
    heap: Heap
    side: Side


class Dataclasses(Tuples):
    def pack(self, stones, player):
        return Table(Heap(frozenset(f"stone {number}" for number in range(stones))), Side(player))

    def unpack(self, state):
        return len(state.heap.stones), state.side.value


class Strings(Tuples):
    def pack(self, stones, player):
        return "o" * stones + "XO"[player]

    def unpack(self, state):
        return len(state) - 1, state.endswith("O")


class StringsWithNotation(Strings):
    def format(self, state):
        return "{} {:d}".format(*self.unpack(state))

    def parse(self, text):
        return self.pack(*map(int, text.split()))


class Plain:
    """It is equal only to itself, and has no repr."""

    def __init__(self, *numbers):
        self.numbers = np.array(numbers)


class Objects(Tuples):
    def pack(self, stones, player):
        return Plain(stones, player)

    def unpack(self, state):
        return state.numbers

    def moves(self, state):
        return (Plain(take) for take in super().moves(state))

    def play(self, state, move):
        return super().play(state, move.numbers[0])


class ListMoves(Tuples):
    def __init__(self):
        self.buffer = []

    def moves(self, state):
        self.buffer[:] = [["take", take] for take in super().moves(state)]
        return self.buffer

    def play(self, state, move):
        return super().play(state, move[1])


class ArrayMoves(Tuples):
    def moves(self, state):
        return np.array([(0, take) for take in super().moves(state)])

    def play(self, state, move):
        return super().play(state, int(move[1]))


class ZeroToOne(Tuples):
    def value(self, state):
        return (super().value(state) + 1) / 2


class OnlyValues(Tuples):
    def values(self, states):
        return np.array([[Tuples.value(self, state)] for state in states], np.float32)


class OneSidedExtraTurns(Tuples):
    def play(self, state, move):
        stones, player = state
        return stones - move, 0 if player or (move == 2 and stones > 2) else 1


class Rerolls(Tuples):
    """After taking three, roll until the die does not say "again"."""

    def mover(self, state):
        return CHANCE if len(state) == 3 else state[1]

    def moves(self, state):
        return ["again", "once more", "go on"] if len(state) == 3 else super().moves(state)

    def play(self, state, move):
        if len(state) == 3:
            return state[:2] if move == "go on" else state
        return super().play(state, move) + ("roll",) * bool(move == 3 and state[0] > 3)

    def unpack(self, state):
        return state[:2]


class OneDecision(Tuples):
    def start(self, rng):
        return 2, 0
