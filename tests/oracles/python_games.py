"""Small games in plain Python, as users write them, and their values by plain recursion."""

import functools
import math
import zlib

import dtsearch_env
from dtsearch_env import CHANCE


def noise(*key):
    """From -1 to 1."""
    return zlib.crc32(repr(key).encode()) / 2**31 - 1


class Nim(dtsearch_env.Game):
    """Two heaps. Take one to three stones from either; the last stone wins."""

    def start(self, rng):
        return (int(rng.integers(3, 12)), int(rng.integers(3, 12))), 0

    def mover(self, state):
        return state[1]

    def moves(self, state):
        return [(heap, take) for heap in (0, 1) for take in (1, 2, 3) if take <= state[0][heap]]

    def play(self, state, move):
        return tuple(stones - move[1] * (heap == move[0]) for heap, stones in enumerate(state[0])), 1 - state[1]

    def value(self, state):
        return 0.0 if any(state[0]) else 1.0 if state[1] else -1.0


class Kalah(dtsearch_env.Game):
    """Four pits a side. A sowing that ends in the mover's store gives another turn. Values are in seeds."""

    def __init__(self, factor=1.0):
        self.factor = factor

    def start(self, rng):
        side = tuple(int(seeds) for seeds in rng.integers(2, 5, 4))
        return (*side, 0, *side, 0), 0

    def mover(self, state):
        return state[1]

    def moves(self, state):
        pits, player = state
        return (
            [pit for pit in range(5 * player, 5 * player + 4) if pits[pit]] if any(pits[:4]) and any(pits[5:9]) else []
        )

    def play(self, state, move):
        pits, player, store = list(state[0]), state[1], 5 * state[1] + 4
        seeds, pits[move], pit = pits[move], 0, move
        while seeds:
            pit = (pit + 1) % 10
            if pit != (store + 5) % 10:
                pits[pit], seeds = pits[pit] + 1, seeds - 1
        if pits[pit] == 1 and store - 4 <= pit < store:
            pits[store], pits[pit], pits[8 - pit] = pits[store] + 1 + pits[8 - pit], 0, 0
        return tuple(pits), player if pit == store else 1 - player

    def value(self, state):
        pits = state[0]
        return self.factor * (pits[4] - pits[9] if self.moves(state) else sum(pits[:5]) - sum(pits[5:]))


class ConnectFour(dtsearch_env.Game):
    """A state is a tuple of columns, each a tuple of 1 and -1 from the bottom."""

    LINES = tuple(
        sum(1 << 6 * (column + step * across) + row + step * up for step in range(4))
        for column in range(7)
        for row in range(6)
        for across, up in ((1, 0), (0, 1), (1, 1), (1, -1))
        if column + 3 * across < 7 and 0 <= row + 3 * up < 6
    )

    def start(self, rng):
        return ((),) * 7

    def mover(self, state):
        return sum(map(len, state)) % 2

    def _discs(self, state):
        """Each side's, as bits."""
        cells = [(disc, 1 << 6 * column + row) for column, discs in enumerate(state) for row, disc in enumerate(discs)]
        return [sum(bit for disc, bit in cells if disc == side) for side in (1, -1)]

    def moves(self, state):
        last = self._discs(state)[1 - self.mover(state)]
        return [] if any(last & line == line for line in self.LINES) else [c for c in range(7) if len(state[c]) < 6]

    def play(self, state, move):
        return (*state[:move], (*state[move], 1 - 2 * self.mover(state)), *state[move + 1 :])

    def value(self, state):
        red, gold = self._discs(state)
        sums = [(red & line).bit_count() for line in self.LINES if not gold & line]
        sums += [-(gold & line).bit_count() for line in self.LINES if not red & line]
        if won := [total for total in sums if abs(total) == 4]:
            return won[0] / 4
        return math.tanh(sum(total * abs(total) for total in sums) / 40)

    def side_name(self, player):
        return ("red", "gold")[player]

    def draw(self, state):
        drawing = dtsearch_env.Drawing(7, 6, "navy")
        for column, discs in enumerate(state):
            for row, disc in enumerate([*discs, *[0] * (6 - len(discs))]):
                drawing.disc(column + 0.5, 5.5 - row, 0.42, ("white", "red", "gold")[disc])
            drawing.spot(column, column + 0.5, 5.5 - len(discs))
        return drawing


class DotsAndBoxes(dtsearch_env.Game):
    """Three boxes by two. Closing one scores it and gives another turn. A state is the edges, lead and mover."""

    BOXES = tuple(
        1 << 3 * row + column | 1 << 3 * row + column + 3 | 3 << 9 + 4 * row + column
        for row in range(2)
        for column in range(3)
    )

    def start(self, rng):
        return 0, 0, 0

    def mover(self, state):
        return state[2]

    def moves(self, state):
        return [edge for edge in range(17) if not state[0] >> edge & 1]

    def play(self, state, move):
        edges, player = state[0] | 1 << move, state[2]
        closed = sum(box & edges == box for box in self.BOXES if box >> move & 1)
        return edges, state[1] + closed * (1 - 2 * player), player if closed else 1 - player

    def value(self, state):
        return state[1]


class Wide(dtsearch_env.Game):
    """Three plies of 300 moves, each of which adds noise to the score. The first move is named by text."""

    decides_at_start, oracle_nodes = True, 1

    def start(self, rng):
        return (int(rng.integers(10**6)),)

    def mover(self, state):
        return (len(state) - 1) % 2

    def moves(self, state):
        return [f"m{move}" for move in range(300 if len(state) < 3 else 2)] if len(state) < 4 else []

    def play(self, state, move):
        return (*state, move)

    def value(self, state):
        return sum(noise(*state[:end]) for end in range(2, len(state) + 1))


class Pig(dtsearch_env.Game):
    """Roll a loaded die until you hold, or lose the turn's points by a 0. The first to 12 wins, within eight turns."""

    value_range = (-1, 1)

    def start(self, rng):
        return (0, 0), 0, 0, False  # the scores, the turn, its points, and whether the die is in the air

    def mover(self, state):
        return CHANCE if state[3] else state[1] % 2

    def moves(self, state):
        return [] if max(state[0]) >= 12 or state[1] == 8 else [0, 2, 3, 5] if state[3] else ["roll", "hold"]

    def chances(self, state):
        return [0.3, 0.3, 0.2, 0.2]

    def play(self, state, move):
        scores, turn, points, _ = state
        if move == "roll":
            return scores, turn, points, True
        if move == 0:
            return scores, turn + 1, 0, False
        if move == "hold" or scores[turn % 2] + points + move >= 12:
            gain = points + (0 if move == "hold" else move)
            return tuple(score + gain * (side == turn % 2) for side, score in enumerate(scores)), turn + 1, 0, False
        return scores, turn, points + move, False

    def value(self, state):
        (first, second), turn, points, _ = state
        if not self.moves(state):
            return float((first > second) - (first < second))
        return math.tanh((first - second + (1 - 2 * (turn % 2)) * (1 + 0.8 * points)) / 10)


def expectiminimax(game, state, depth=None):
    """For player 0. Rolls take no depth, and None is to the end of the game."""

    @functools.cache
    def value(state, depth):
        moves, mover = game.moves(state), game.mover(state)
        if not moves or depth == 0:
            return game.value(state)
        below = depth if depth is None or mover == CHANCE else depth - 1
        values = [value(game.play(state, move), below) for move in moves]
        if mover == CHANCE:
            return sum(chance * outcome for chance, outcome in zip(game.chances(state), values, strict=True))
        return min(values) if mover else max(values)

    return value(state, depth)
