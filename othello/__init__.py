"""The game of Othello: rules, notation, the shared evaluator and depth search."""

from othello.bitboard import PASS
from othello.board import Board
from othello.errors import IllegalMoveError, InputError, NotationError, StorageError
from othello.formats import Game, read_games, read_positions, write_games
from othello.move_count import perft
from othello.notation import format_transcript, move_name, parse_move, parse_transcript

__all__ = [
    "PASS",
    "Board",
    "Game",
    "IllegalMoveError",
    "InputError",
    "NotationError",
    "StorageError",
    "format_transcript",
    "move_name",
    "parse_move",
    "parse_transcript",
    "perft",
    "read_games",
    "read_positions",
    "write_games",
]
