"""`Optimal`: the best possible policy for the game `two-ply`, by backward induction on a grid.

All that is known of a move is how many of its replies have been seen, and the least of them. That pair is one index
along an axis: 0 for no reply, and then a run of grid points for each count. A table has one such axis for each move.
"""

import functools
import itertools
from typing import Any, NamedTuple

import numpy as np

from agents.base.tree_player import TreePlayer
from dtsearch_core.errors import InputError
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int
from dtsearch_env import make_game
from dtsearch_env.core.settings import read_setting
from dtsearch_env.games.compiled import is_compiled
from dtsearch_env.games.two_ply import TwoPly
from dtsearch_env.growth.kind import NoInfluence, TreeKind
from dtsearch_env.growth.loop import PRIORITY, Search
from dtsearch_env.growth.stopping import FixedBar
from dtsearch_env.search.parts import Part
from dtsearch_env.search.tree import NO_NODE, ROOT

MAX_CELLS = 2**24
_FEWEST_POINTS, _MOST_POINTS = 28, 200
_LOWEST, _HIGHEST = -3.6, 3.0  # a reply beyond these counts as at them

# `gains` is a flat table: how much more it returns to evaluate a reply to the first move than to stop.
_TABLE = np.dtype([("unit", np.float64), ("replies", np.int64), ("points", np.int64), ("gains", np.float32, MAX_CELLS)])


class Solution(NamedTuple):
    """`table` is an array of one record, for the player."""

    expected_return: float
    table: np.ndarray


@functools.lru_cache(maxsize=2)
def solve(moves: int, replies: int, cost: float) -> Solution:
    """The best policy for `two-ply` of that size, at a cost for each reply that is evaluated.

    >>> round(solve(2, 4, 0.03).expected_return, 3)
    0.234
    """
    from scipy.special import ndtr  # slow to import

    points = min(int((MAX_CELLS ** (1 / moves) - 1) / replies), _MOST_POINTS)
    if points < _FEWEST_POINTS:
        raise InputError(
            f"two-ply with {moves} moves and {replies} replies is too large to solve; "
            "the most are 146 replies to 2 moves, 9 to 3 moves, and 2 to 4 moves"
        )
    grid = np.linspace(_LOWEST, _HIGHEST, points, dtype=np.float32)
    chances = np.diff(ndtr((grid[1:] + grid[:-1]) / 2), prepend=0, append=1).astype(np.float32)
    runs = [slice(0, 1), *(slice(1 + seen * points, 1 + (seen + 1) * points) for seen in range(replies))]
    worths = [grid]  # of one move, by the replies seen
    for seen in reversed(range(replies)):
        worths.insert(0, _after_a_reply(worths[0], 0, chances, seen))
    table, shape = np.zeros(1, _TABLE), (runs[-1].stop,) * moves
    table["unit"], table["replies"], table["points"] = TwoPly(moves, replies).known_calibration().unit, replies, points
    values, gains = np.empty(shape, np.float32), table["gains"][0, : np.prod(shape)].reshape(shape)
    for counts in itertools.product(range(replies, -1, -1), repeat=moves):
        block = tuple(runs[seen] for seen in counts)
        best = stopping = functools.reduce(np.maximum, np.ix_(*(worths[seen] for seen in counts)))
        for move, seen in enumerate(counts):
            if seen < replies:
                later = values[(*block[:move], runs[seen + 1], *block[move + 1 :])]
                best = np.maximum(best, going_on := _after_a_reply(later, move, chances, seen) - np.float32(cost))
                if move == 0:
                    gains[block] = going_on - stopping
        values[block] = best
    return Solution(values.item(0) - worths[0].item(), table)


def _after_a_reply(later: np.ndarray, axis: int, chances: np.ndarray, seen: int) -> np.ndarray:
    """The mean of a table that is indexed by the least reply, by what that was one reply earlier."""
    chances = chances.reshape(-1, *[1] * (later.ndim - axis - 1))
    if not seen:
        return (chances * later).sum(axis, keepdims=True)
    return (chances * later).cumsum(axis) + (1 - chances.cumsum(0)) * later


@inline_kernel
def _place(table: np.record, node: np.record) -> tuple[int, float]:
    """A move's index along its axis, and how far it is towards the next."""
    if node.tried == 0:
        return 0, 0.0
    point = (-node.best * table.unit - _LOWEST) / (_HIGHEST - _LOWEST) * (table.points - 1)
    point = min(max(point, 0.0), table.points - 1.0)
    return 1 + (node.tried - 1) * table.points + int(point), point - int(point)


@inline_kernel
def _gain(table: np.record, nodes: np.ndarray, first: int) -> float:
    """Interpolated between the corners of a cell. Moves are alike, so any of them can take the first axis."""
    moves, gain = as_int(nodes[ROOT].tried), 0.0
    for corner in range(1 << moves):
        cell, weight = 0, 1.0
        for axis in range(moves):
            index, share = _place(table, nodes[1 + (first - 1 + axis) % moves])
            is_next = corner >> axis & 1
            cell, weight = (
                cell * (1 + table.replies * table.points) + index + is_next,
                weight * abs(1 - is_next - share),
            )
        if weight > 0:
            gain += weight * table.gains[cell]
    return gain


@kernel
def _by_gain(table: np.record, nodes: np.ndarray) -> tuple[int, float, int]:
    best, highest = as_int(NO_NODE), -np.inf
    for move in range(1, nodes[ROOT].tried + 1):
        gain = _gain(table, nodes, move) if nodes[move].untried else -np.inf
        if gain > highest:
            best, highest = move, gain
    return best, highest, 1


class _ByGain(Part):
    hook_type, code = PRIORITY, _by_gain

    def __init__(self, moves: int, replies: int, cost: float) -> None:
        self._problem = moves, replies, cost
        self.expected_return, table = solve(*self._problem)
        super().__init__(table)

    def __reduce__(self) -> tuple[Any, ...]:
        """Solving again is quicker than sending the table."""
        return _ByGain, self._problem


class Optimal(TreePlayer):
    """The best possible policy for `two-ply`. It meets the same replies as a meta-policy with the same seed does.

    It is a player only: the slots of `GameMeta-v0` do not show the value of a move whose replies are all seen.

    Args:
        cost: of a node. By default it is the environment's, or the default of `GameMeta-v0`.
        env, game: as for `MGSS2`. With neither, the game is `two-ply` of the default size.

    Attributes:
        expected_return: its mean return, as the solution gives it.
    """

    def __init__(self, cost: float | None = None, env: Any = None, game: Any = None) -> None:
        game = make_game(read_setting(env, "game", "two-ply") if game is None else game)
        if not (isinstance(game, TwoPly) and is_compiled(game)):
            raise InputError(f"optimal is for two-ply alone, not for {game.name}")
        super().__init__(cost, None, "random", "paper", None, game.known_calibration(), env, game)
        priority = _ByGain(game.width, game.replies, self.cost)
        self.expected_return = priority.expected_return
        self.search = Search(TreeKind(self._rules, self._q_model, influence=NoInfluence()), priority, FixedBar(0.0))
