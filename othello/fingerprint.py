"""Telling evaluator functions apart by their values on fixed boards.

The fingerprint holds the values themselves and not a hash of them, so that a network still matches its own calibration
on a machine that rounds otherwise.
"""

import base64
import functools
import zlib
from collections.abc import Callable

import numpy as np

from othello.board import Board
from othello.evaluation import UNITS_PER_DISC

PREFIX = "function:"
_GAMES, _PLIES_APART = 6, 3
_TOLERANCE = 0.02 * UNITS_PER_DISC  # a root mean square
_VALUE = np.dtype("<i2")

Function = Callable[[int, int], int]  # from the mover's and the other side's discs to a value in units


@functools.cache
def _boards() -> list[tuple[int, int]]:
    """Positions from every stage of a few arbitrary games. Stored fingerprints depend on them: never change them."""
    boards = []
    for game in range(_GAMES):
        board, ply = Board(), 0
        while moves := sorted(board.legal_moves()):
            if (ply + game) % _PLIES_APART == 0 and not board.must_pass():
                boards.append((int(board.bits[0]), int(board.bits[1])))
            board, ply = board.play(moves[zlib.crc32(bytes([game, ply])) % len(moves)]), ply + 1
    return boards


def fingerprint_of(function: Function) -> str:
    return PREFIX + base64.b64encode(np.array([function(*board) for board in _boards()], _VALUE).tobytes()).decode()


def is_close(function: Function, own: str, other: str) -> bool:
    """Whether `other` is as near to the function's `own` fingerprint as rounding and its own randomness explain."""
    try:
        distance = _distance(own, other)
    except ValueError:
        return False
    return distance <= _TOLERANCE or distance <= 2 * _distance(own, fingerprint_of(function))


def _distance(first: str, second: str) -> float:
    ours, theirs = (
        np.frombuffer(base64.b64decode(one.removeprefix(PREFIX)), _VALUE).reshape(len(_boards())).astype(float)
        for one in (first, second)
    )
    return float(np.sqrt(np.mean((ours - theirs) ** 2)))


def describe(fingerprint: object) -> str:
    """A fingerprint, short enough for a message."""
    if fingerprint is None:
        return "a function"
    text = str(fingerprint)
    return f"function {zlib.crc32(text.encode()):08x}" if text.startswith(PREFIX) else text
