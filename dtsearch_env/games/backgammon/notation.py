"""Moves as players write them: `24/18 13/11`, `bar/22*`, `13/7*/1`, `8/4(2)`, `6/off` and `pass`."""

import collections
import itertools
import re

import numpy as np

from dtsearch_core.errors import IllegalMoveError, NotationError
from dtsearch_env.games.backgammon.board import BAR, HOME, OFF, OTHER, ROLLS
from dtsearch_env.games.backgammon.moves import NO_MOVE, STEPS, play_move
from dtsearch_env.games.backgammon.position_id import format_roll
from dtsearch_env.games.interface import shorten

PASS = "pass"
_NAMES = ["off", *map(str, range(1, BAR)), "bar"]
_POINTS = {name: point for point, name in enumerate(_NAMES)} | {"0": OFF, "o": OFF, "25": BAR, "b": BAR}
_PART = re.compile(r"(\w+(?:\*?/\w+)+)\*?(?:\s*\(([1-4])\)|\s+([1-4])(?![\w/]))?\*?|[^\s,]+")
_LONGEST = 100  # characters in a move


def steps_of(roll: int, move: int) -> list[tuple[int, int]]:
    """Where each step starts and ends, from the rear forwards."""
    high, low = ROLLS[roll].tolist()
    steps = zip(STEPS[move].tolist(), (high, low, low, low), strict=True)
    return sorted(((point, max(point - die, OFF)) for point, die in steps if point), reverse=True)


def format_move(board: np.ndarray, roll: int, move: int) -> str:
    """A checker's steps are joined, and a point on its way is named only if it hits there."""
    paths: list[list[int]] = []
    for start, end in steps_of(roll, move):
        if earlier := next((path for path in paths if path[-1] == start), None):
            earlier.append(end)
        else:
            paths.append([start, end])
    blots = {point for path in paths for point in path[1:] if point != OFF and board[OTHER + BAR - point]}
    counts = collections.Counter((path[0], *(p for p in path[1:-1] if p in blots), path[-1]) for path in paths)
    parts = []
    for points, count in sorted(counts.items(), reverse=True):
        names = (_NAMES[point] + "*" * (point in blots) for point in points[1:])
        parts.append("/".join((_NAMES[points[0]], *names)) + f"({count})" * (count > 1))
        blots -= set(points[1:])
    return " ".join(parts) or PASS


def parse_move(board: np.ndarray, roll: int, moves: list[int], text: str) -> int:
    """The move that leads to the board which the text describes. Steps may come in any order, and stars be left out."""
    if text.strip().lower() == PASS and moves == [NO_MOVE]:
        return NO_MOVE
    wanted, results = _board_after(board, _paths_in(text)), np.zeros((len(moves), len(board)), np.int8)
    for move, result in zip(moves, results, strict=True):
        play_move(board, roll, STEPS[move], result)
    results = np.roll(results, OTHER, axis=1)
    for compared in (len(board), OTHER):  # the second time, a hit on the way need not be named
        found = [moves[place] for place in np.flatnonzero((results[:, :compared] == wanted[:compared]).all(axis=1))]
        if len(found) == 1:
            return found[0]
    names = shorten(", ".join(format_move(board, roll, move) for move in found or moves))
    if found:
        raise IllegalMoveError(f"{text[:40]!r} may be any of {names}")
    raise IllegalMoveError(f"{text[:40]!r} {_fault_of(wanted, board, roll)}; the moves are {names}")


def _paths_in(text: str) -> list[tuple[str, list[int]]]:
    if text.strip().lower() == PASS:
        return []
    if not text.strip() or len(text) > _LONGEST:
        raise NotationError(f"expected a move such as '24/18 13/11', got {text[:40]!r}")
    paths = []
    for part in _PART.finditer(text.lower()):
        names = (part[1] or "").replace("*", "").split("/")
        if not all(name in _POINTS for name in names):
            raise NotationError(f"{part[0][:20]!r}: expected points from 1 to 24, bar or off, as in 13/7 or bar/22*")
        paths += [(part[0], [_POINTS[name] for name in names])] * int(part[2] or part[3] or 1)
    return paths


def _board_after(board: np.ndarray, paths: list[tuple[str, list[int]]]) -> np.ndarray:
    after = board.copy()
    for part, points in sorted(paths, key=lambda path: -path[1][0]):
        for start, end in itertools.pairwise(points):
            if end >= start:
                raise IllegalMoveError(f"{part!r}: checkers move from higher points to lower ones")
            if not after[start]:
                raise IllegalMoveError(f"{part!r}: there is no checker to move from {_NAMES[start]}")
            if end != OFF and after[OTHER + BAR - end] > 1:
                raise IllegalMoveError(f"{part!r}: the other side holds the point {end}")
            after[start] -= 1
            after[end] += 1
            if end != OFF and after[OTHER + BAR - end]:
                after[OTHER + BAR - end], after[OTHER + BAR] = 0, after[OTHER + BAR] + 1
    return after


def _fault_of(wanted: np.ndarray, board: np.ndarray, roll: int) -> str:
    if wanted[BAR] and (wanted[:BAR] < board[:BAR]).any():
        return "moves another checker while one is on the bar"
    if wanted[OFF] > board[OFF] and wanted[HOME + 1 : OTHER].any():
        return "bears off before all checkers are home"
    return f"does not play the roll {format_roll(roll)}"
