"""Moves and transcripts as text. A move is an int: a1 = 0, b1 = 1, h8 = 63, pass = 64."""

import re
from collections.abc import Iterable

from dtsearch_core.errors import NotationError, check_integer
from othello.bitboard import PASS

_NAMES = [f"{file}{rank}" for rank in "12345678" for file in "abcdefgh"] + ["pass"]
_MOVES = {name: move for move, name in enumerate(_NAMES)} | {"pa": PASS, "ps": PASS, "--": PASS}
_TOKEN = re.compile(r"(?P<move>[a-h][1-8]|pass|pa|ps|--)|\d+[.):]+|\d+(?=\s)|[\s,;.-]|(?P<unknown>[^\s,;]{1,8})")
_RUN_TOGETHER = re.compile(r"(?:[a-h][1-8])++")
_OFF_BOARD = re.compile(r"[a-h][1-8]\d+(?![\d.):])")


def check_text(text: object) -> str:
    if not isinstance(text, str):
        raise NotationError(f"expected text, got {type(text).__name__}")
    return text


def move_name(move: int) -> str:
    """The name of `move`: "a1" for 0, "h8" for 63 and "pass" for 64."""
    return _NAMES[check_integer("a move", move, 0, PASS)]


def parse_move(text: str) -> int:
    """The move that `text` names: a square in either case, or "pass"."""
    move = _MOVES.get(check_text(text).strip().lower())
    if move is None:
        raise NotationError(f"expected a square from a1 to h8 or 'pass', got {text[:20]!r}")
    return move


def as_move(move: int | str) -> int:
    """A move given as an int or by name."""
    return parse_move(move) if isinstance(move, str) else check_integer("a move", move, 0, PASS)


def parse_transcript(text: str) -> list[int]:
    """The moves written in `text`, in either case, run together or apart, with or without move numbers."""
    moves: list[int] = []
    lowered = check_text(text).lower()
    if _RUN_TOGETHER.fullmatch(lowered):
        return [_MOVES[lowered[start : start + 2]] for start in range(0, len(lowered), 2)]
    for token in _TOKEN.finditer(lowered):
        off_board = _OFF_BOARD.match(lowered, token.start())
        if unknown := (off_board and off_board[0][:8]) or token["unknown"]:
            raise NotationError(f"move {len(moves) + 1}: expected a square from a1 to h8 or a pass, got {unknown!r}")
        if token["move"]:
            moves.append(_MOVES[token["move"]])
    return moves


def format_transcript(moves: Iterable[int] | str) -> str:
    """`moves` as squares run together, with passes left out, which is what other programs read."""
    moves = parse_transcript(moves) if isinstance(moves, str) else moves
    return "".join(move_name(move) for move in moves if move != PASS)
