"""`Board`: a position as a plain, immutable Python value."""

import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from dtsearch_core.errors import IllegalMoveError, InputError, NotationError, check_flag, check_integer
from othello import bitboard
from othello.bitboard import PASS, SQUARES, Bits
from othello.notation import as_move, check_text, move_name, parse_transcript

if TYPE_CHECKING:
    from PIL.Image import Image

_BLACK_MARKS, _WHITE_MARKS, _EMPTY_MARKS = "X*B", "OW", "-._"
_NO_MARK = re.compile(f"[^{re.escape(_BLACK_MARKS + _WHITE_MARKS + _EMPTY_MARKS)}]")
_DIGITS = [
    {ord(mark): str(int(mark in colour)) for mark in _BLACK_MARKS + _WHITE_MARKS + _EMPTY_MARKS}
    for colour in (_BLACK_MARKS, _WHITE_MARKS)
]
_SIDE_TO_MOVE = re.compile(r"(?P<black>BLACK|[X*B])|WHITE|[OW]")


def squares_of(bits: int) -> list[int]:
    """The indices of the set bits, lowest first."""
    squares = []
    while bits:
        squares.append((bits & -bits).bit_length() - 1)
        bits &= bits - 1
    return squares


@dataclass(frozen=True, repr=False)
class Board:
    """An immutable Othello position. `Board()` is the start.

    Args:
        black: Black's discs as a bitboard, with a1 as bit 0, b1 as bit 1 and h8 as bit 63.
        white: White's discs.
        black_to_move: whose turn it is.

    >>> board = Board().play("f5").play("d6")
    >>> board.legal_moves()
    [18, 26, 34, 42, 50]
    >>> board == Board.from_transcript("F5 D6")
    True
    """

    black: int = int(bitboard.START_BLACK)
    white: int = int(bitboard.START_WHITE)
    black_to_move: bool = True

    def __post_init__(self) -> None:
        for colour in ("black", "white"):
            object.__setattr__(self, colour, check_integer(colour, getattr(self, colour), 0, 2**SQUARES - 1))
        check_flag("black_to_move", self.black_to_move)
        if shared := self.black & self.white:
            raise InputError(f"{move_name(squares_of(shared)[0])} holds both a black and a white disc")

    @classmethod
    def from_bits(cls, mover: int | Bits, other: int | Bits, black_to_move: bool = True) -> "Board":
        """The inverse of `bits`: from the bitboards `mover` and `other`. `black_to_move` says which is Black's."""
        black, white = (mover, other) if black_to_move else (other, mover)
        return cls(int(black), int(white), bool(black_to_move))

    @classmethod
    def from_transcript(cls, text: str) -> "Board":
        """The position after the moves in `text`, such as "f5d6c3". Passes may be written or left out."""
        return cls().replay(parse_transcript(text))[0]

    @classmethod
    def from_obf(cls, line: str) -> "Board":
        """Read a `line` of 64 squares from a1 (X, O or -) and the side to move. Whatever follows a `;` is ignored.

        `parse` plays the moves that follow a board.
        """
        marks = "".join(check_text(line).partition(";")[0].upper().split())
        if len(marks) <= SQUARES:
            raise NotationError(f"expected 64 squares and the side to move, got {len(marks)} characters")
        if bad := _NO_MARK.search(marks, 0, SQUARES):
            raise NotationError(f"square {move_name(bad.start())}: expected X, O or -, got {bad[0]!r}")
        side = _SIDE_TO_MOVE.fullmatch(marks, SQUARES)
        if side is None:
            raise NotationError(f"expected X or O to move after 64 squares, got {marks[SQUARES : SQUARES + 20]!r}")
        black, white = (int(marks[SQUARES - 1 :: -1].translate(digits), 2) for digits in _DIGITS)
        return cls(black, white, side["black"] is not None)

    @classmethod
    def parse(cls, position: "Board | str") -> "Board":
        """The board that a text describes, after any moves in it.

        Args:
            position: a transcript, with or without a name beside it; or a board with its side to move, on one line or
                drawn over eight, and perhaps moves after it. A `Board` is returned as it is.

        >>> Board.parse("Tiger: f5 d6 c3") == Board.parse(Board.parse("f5").to_obf() + "d6c3")
        True
        """
        if isinstance(position, Board):
            return position
        if not isinstance(position, str):
            raise InputError(f"expected a Board, an OBF line or a transcript, got {type(position).__name__}")
        from othello.pasted import read_pasted  # here, as that module makes boards

        start, moves, *_ = read_pasted(position)
        board = (start or Board()).replay(moves or [])[0]
        return board if cls is Board else cls(board.black, board.white, board.black_to_move)

    @functools.cached_property
    def bits(self) -> tuple[Bits, Bits]:
        """The mover's and the other side's discs, as kernels take them."""
        black, white = Bits(self.black), Bits(self.white)
        return (black, white) if self.black_to_move else (white, black)

    @functools.cached_property
    def _moves(self) -> int:
        return bitboard.legal_moves(*self.bits)

    @property
    def turn(self) -> str:
        return "black" if self.black_to_move else "white"

    @property
    def discs(self) -> tuple[int, int]:
        """How many discs Black and White have."""
        return self.black.bit_count(), self.white.bit_count()

    @property
    def empties(self) -> int:
        return SQUARES - (self.black | self.white).bit_count()

    def legal_moves(self) -> list[int]:
        """Squares in index order; `[PASS]` if the mover must pass; nothing once the game is over."""
        return squares_of(self._moves) or ([] if self.is_over() else [PASS])

    def is_over(self) -> bool:
        """Whether neither side can move."""
        return not self._moves and not bitboard.legal_moves(*reversed(self.bits))

    def must_pass(self) -> bool:
        """Whether the other side can move, but not the mover."""
        return not self._moves and not self.is_over()

    def result(self) -> int:
        """Black's disc difference in a finished game, with the empty squares going to the winner."""
        if not self.is_over():
            raise InputError("the game is not over, so it has no result")
        return bitboard.final_score(Bits(self.black), Bits(self.white))

    def play(self, move: int | str) -> "Board":
        """The position after `move`, given as an int or a name. A forced pass is a move: `PASS` or "pass"."""
        move = as_move(move)
        if move == PASS and self.must_pass():
            return Board(self.black, self.white, not self.black_to_move)
        if not self._moves >> move & 1:
            options = ", ".join(map(move_name, self.legal_moves()))
            reason = f"{self.turn} can play {options}" if options else "the game is over"
            raise IllegalMoveError(f"{move_name(move)} is illegal: {reason}")
        mover, other = bitboard.play(*self.bits, move)
        return Board.from_bits(mover, other, not self.black_to_move)

    def replay(self, moves: Iterable[int | str]) -> tuple["Board", list[int]]:
        """Play `moves`, a list or a transcript, whose passes may be left out.

        Returns the last position, and the moves with their passes.
        """
        board, played = self, []
        moves = parse_transcript(moves) if isinstance(moves, str) else moves
        for number, move in enumerate(map(as_move, moves), start=1):
            if move == PASS and board.is_over():
                continue  # some programs end a game with two passes
            try:
                for step in [PASS, move] if move != PASS and board.must_pass() else [move]:
                    board = board.play(step)
                    played.append(step)
            except IllegalMoveError as error:
                raise IllegalMoveError(f"move {number}: {error}") from None
        return board, played

    def to_obf(self) -> str:
        """One line: the 64 squares from a1 (X for Black, O or -), and the side to move."""
        return f"{''.join(map(self._mark, range(SQUARES)))} {'X' if self.black_to_move else 'O'};"

    def to_array(self) -> np.ndarray:
        """The mover's and the other side's discs as int8 planes of shape (2, 8, 8), indexed by rank, then file."""
        words = np.array(self.bits, dtype="<u8")
        return np.unpackbits(words.view(np.uint8), bitorder="little").reshape(2, 8, 8).astype(np.int8)

    def to_image(self, size: int = 360, last_move: int | None = None) -> "Image":
        """A picture `size` pixels square, with marks on the legal moves and on the square `last_move`."""
        from othello.drawing import draw_board  # Pillow loads only when someone draws

        return draw_board(self, size, last_move)

    def _repr_png_(self) -> bytes | None:
        return self.to_image()._repr_png_()

    def _mark(self, square: int) -> str:
        return "X" if self.black >> square & 1 else "O" if self.white >> square & 1 else "-"

    def __str__(self) -> str:
        """The board as text, with a dot on each legal move."""
        marks = ["." if self._moves >> square & 1 else self._mark(square) for square in range(SQUARES)]
        rows = [f"{rank + 1} {' '.join(marks[8 * rank : 8 * rank + 8])}" for rank in range(8)]
        status = "game over" if self.is_over() else f"{self.turn} {'to move' if self._moves else 'must pass'}"
        return "\n".join(["  a b c d e f g h", *rows, "X black {}, O white {}, {}".format(*self.discs, status)])

    def __repr__(self) -> str:
        return f"Board.from_obf({self.to_obf()!r})"
