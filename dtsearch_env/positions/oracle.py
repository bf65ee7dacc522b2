"""The oracle: a deep search with the shipped evaluator, exact near the end, and the cache of its labels."""

import contextlib
import hashlib
import zlib

import numpy as np

from othello import Board
from othello.bitboard import SQUARES
from othello.evaluation import UNITS_PER_DISC
from othello.evaluator import Evaluator
from othello.search import MAX_DEPTH, PrincipalVariationSearch
from othello.storage import atomic_write, cache_folder

DEPTH = 8
EXACT_EMPTIES = 12
ILLEGAL = np.iinfo(np.int16).min
_CACHE_VERSION = 1


def label(board: Board, evaluator: Evaluator) -> np.ndarray:
    """Each square's value for the mover, in evaluator units, or ILLEGAL."""
    depth = MAX_DEPTH if board.empties <= EXACT_EMPTIES else DEPTH
    row = np.full(SQUARES, ILLEGAL, np.int16)
    for move, value in PrincipalVariationSearch(evaluator).move_values(board, depth).items():
        row[move] = round(value * UNITS_PER_DISC)
    return row


def cached_label(board: Board) -> np.ndarray:
    """`label`, kept on disk as one checksummed file a position. A damaged one is worked out again."""
    evaluator, folder = Evaluator.shipped(), cache_folder()
    if folder is None:
        return label(board, evaluator)
    key = (_CACHE_VERSION, evaluator.fingerprint, DEPTH, EXACT_EMPTIES, *map(int, board.bits))
    name = hashlib.sha256(repr(key).encode()).hexdigest()[:32]
    path = folder / "labels" / name[:2] / name
    with contextlib.suppress(OSError):
        content = path.read_bytes()
        if len(content) == 4 + 2 * SQUARES and content[:4] == _checksum(content[4:]):
            return np.frombuffer(content[4:], "<i2")
    row = label(board, evaluator).astype("<i2")
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(path) as file:
            file.write(_checksum(row.tobytes()) + row.tobytes())
    return row


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4, "little")
