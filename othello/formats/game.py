"""What files hold: games, and positions with their recorded scores."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np

from dtsearch_core.errors import IllegalMoveError, InputError, NotationError, VariantError, check_integer
from dtsearch_core.jit import kernel
from othello.bitboard import NONE, PASS, SQUARES, Bits, legal_moves, play, square_bit
from othello.board import Board
from othello.notation import as_move, move_name, parse_transcript

START = Board()
_MOST_PLIES = 2 * SQUARES  # at most one pass comes before each disc


@dataclass(frozen=True)
class Game:
    """A legal game, finished or not. Two games are equal if they have the same start and moves.

    Attributes:
        moves: ints, with the passes in. Give ints, names or a transcript, with or without passes.
        start: the position before them.
        black: Black's name. Like `white`, `event` and `date`, it is text, and empty where a file has none.
        recorded_score: Black's disc difference as a file states it.
        last: the position after the moves.

    >>> Game("f5 d6").moves
    [37, 43]
    """

    moves: list[int]
    start: Board = START
    black: str = field(default="", compare=False)
    white: str = field(default="", compare=False)
    event: str = field(default="", compare=False)
    date: str = field(default="", compare=False)
    recorded_score: int | None = field(default=None, compare=False)
    last: Board = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not all(isinstance(text, str) for text in (self.black, self.white, self.event, self.date)):
            raise InputError("a game's black, white, event and date must be text")
        if self.recorded_score is not None:
            check_integer("recorded_score", self.recorded_score, -SQUARES, SQUARES)
        start = Board.parse(self.start)
        last, moves = _replay(start, _as_bytes(self.moves))
        for name, value in (("start", start), ("moves", moves), ("last", last)):
            object.__setattr__(self, name, value)

    def __hash__(self) -> int:
        return hash((self.start, *self.moves))

    @property
    def finished(self) -> bool:
        return self.last.is_over()

    @property
    def score(self) -> int | None:
        """Black's disc difference: as recorded, or else as played out. None if neither is known."""
        return self.last.result() if self.recorded_score is None and self.finished else self.recorded_score

    def position(self, ply: int) -> Board:
        """The position after `ply` moves. A pass is a ply."""
        return _replay(self.start, bytes(self.moves[: check_integer("ply", ply, 0, len(self.moves))]))[0]

    def positions(self) -> list[Board]:
        """The position after 0, 1, 2, ... plies."""
        return [self.position(ply) for ply in range(len(self.moves) + 1)]


@dataclass(frozen=True)
class Problem:
    """A position, with what its file records of the answer.

    Attributes:
        board: the position.
        scores: for some of its moves, the exact final score for the side to move.
    """

    board: Board
    scores: dict[int, int] = field(default_factory=dict)

    @property
    def best_score(self) -> int | None:
        return max(self.scores.values(), default=None)

    def agrees_with(self, score: int, move: int | None) -> bool | None:
        """Whether the recorded scores allow `move` to be best, at `score`. None if none is recorded."""
        if self.best_score is None:
            return None
        if move is not None and move in self.scores:
            return score == self.scores[move] == self.best_score
        return score == self.best_score


Record = Game | Problem
# A format splits a file into records: each one's place, and a function that reads it or raises. So one can be skipped.
Unread = Iterator[tuple[str, Callable[[], Record]]]


def refuse(reason: str) -> NoReturn:
    raise NotationError(reason)


def check_rules(name: str) -> None:
    """Refuse a game whose rules, as its file names them, reward the fewest discs."""
    if re.search(r"anti|\breversed?\b|mis[eè]re|losing", name, re.IGNORECASE):
        raise VariantError(f"{name[:20]!r} is the variant anti-Othello, where the fewest discs win")


def colours(game: Game) -> list[str]:
    """Who makes each move, as B or W."""
    return ["BW"[(ply + (not game.start.black_to_move)) % 2] for ply in range(len(game.moves))]


def check_colours(game: Game, turns: list[tuple[str, int]]) -> None:
    """Check the colour that a file gives each move."""
    due = (colour for colour, move in zip(colours(game), game.moves, strict=True) if move != PASS)
    for number, (colour, move) in enumerate(turns, start=1):
        if move != PASS and colour != next(due):
            raise IllegalMoveError(f"move {number}: {colour}[{move_name(move)}] is played out of turn")


def _as_bytes(moves: object) -> bytes:
    if isinstance(moves, str):
        return bytes(parse_transcript(moves))
    if isinstance(moves, bytes):
        return moves
    if not isinstance(moves, list | tuple | np.ndarray):
        raise InputError(f"expected a list of moves or a transcript, got {type(moves).__name__}")
    return bytes(map(as_move, moves))


def _replay(start: Board, written: bytes) -> tuple[Board, list[int]]:
    """`Board.replay`, compiled."""
    played = np.empty(_MOST_PLIES, np.uint8)
    mover, other, plies = _play_out(*start.bits, np.frombuffer(written, np.uint8), played)
    if plies < 0:
        return start.replay(written)  # it words the error
    return Board.from_bits(mover, other, start.black_to_move == (plies % 2 == 0)), played[:plies].tolist()


@kernel
def _play_out(mover: Bits, other: Bits, written: np.ndarray, played: np.ndarray) -> tuple[Bits, Bits, int]:
    """Copy moves into `played` with the passes put in. Returns the last position and the plies, or -1 if illegal."""
    plies = 0
    for move in written:
        moves = legal_moves(mover, other)
        if moves == NONE:
            moves = legal_moves(other, mover)
            if moves != NONE:
                mover, other = other, mover
                played[plies] = PASS
                plies += 1
            if move == PASS:
                continue
        if move >= PASS or moves & square_bit(move) == NONE:
            return mover, other, -1
        mover, other = play(mover, other, move)
        played[plies] = move
        plies += 1
    return mover, other, plies
