"""The oracles, and the cache of their labels.

"search" is a deep search with the shipped evaluator, exact near the end. "deep" is `othello.oracle`.
"exact" is the endgame solver.
"""

import contextlib
import hashlib
import zlib
from collections.abc import Mapping

import numpy as np

from dtsearch_core.errors import InputError, check_choice
from dtsearch_core.storage import atomic_write, cache_folder
from othello import Board
from othello.bitboard import SQUARES
from othello.evaluation import UNITS_PER_DISC
from othello.evaluator import Evaluator
from othello.oracle import deep_fingerprint, deep_move_values
from othello.search import MAX_DEPTH, PrincipalVariationSearch
from othello.solver import exact_move_values

ORACLES = ("search", "deep", "exact")
MOST_SOLVED_EMPTIES = 24  # where one position can take minutes
QUICKLY_SOLVED = range(2, 17)
DEPTH = 8
EXACT_EMPTIES = 12
ILLEGAL = np.iinfo(np.int16).min
_CACHE_VERSION = 1


def label(board: Board, evaluator: Evaluator) -> np.ndarray:
    """Each square's value for the mover, in evaluator units, or ILLEGAL."""
    depth = MAX_DEPTH if board.empties <= EXACT_EMPTIES else DEPTH
    return _as_row(PrincipalVariationSearch(evaluator).move_values(board, depth))


def exact_label(board: Board) -> np.ndarray:
    """As `label`, but each value is the final disc difference under perfect play."""
    if board.empties > MOST_SOLVED_EMPTIES:
        raise InputError(f"the exact oracle takes at most {MOST_SOLVED_EMPTIES} empty squares, got {board.empties}")
    return _as_row(exact_move_values(board))


def _as_row(values: Mapping[int, float]) -> np.ndarray:
    row = np.full(SQUARES, ILLEGAL, "<i2")
    for move, value in values.items():
        row[move] = round(value * UNITS_PER_DISC)
    return row


def fresh_label(board: Board, oracle: str = "search") -> np.ndarray:
    if check_choice("oracle", oracle, ORACLES) == "deep":
        return _as_row(deep_move_values(board))
    return exact_label(board) if oracle == "exact" else label(board, Evaluator.shipped())


def cached_label(board: Board, oracle: str = "search") -> np.ndarray:
    """`fresh_label`, kept on disk as one checksummed file a position. A damaged one is worked out again."""
    if (folder := cache_folder()) is None:
        return fresh_label(board, oracle)
    source = (Evaluator.shipped().fingerprint, DEPTH, EXACT_EMPTIES) if oracle == "search" else (oracle,)
    key = (_CACHE_VERSION, *source, *([deep_fingerprint()] if oracle == "deep" else []), *map(int, board.bits))
    name = hashlib.sha256(repr(key).encode()).hexdigest()[:32]
    path = folder / "labels" / name[:2] / name
    with contextlib.suppress(OSError):
        content = path.read_bytes()
        if len(content) == 4 + 2 * SQUARES and content[:4] == _checksum(content[4:]):
            return np.frombuffer(content[4:], "<i2")
    row = fresh_label(board, oracle)
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(path) as file:
            file.write(_checksum(row.tobytes()) + row.tobytes())
    return row


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4, "little")
