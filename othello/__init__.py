"""The game of Othello: rules, files, the shared evaluator, depth search and the endgame solver."""

# This package is dtsearch's. `dtsearch_core.hiding` looks for those words.

from dtsearch_core.errors import IllegalMoveError, InputError, NotationError, StorageError
from othello.bitboard import PASS
from othello.board import Board
from othello.formats import Game, read_games, read_positions, write_games
from othello.move_count import perft
from othello.notation import format_transcript, move_name, parse_move, parse_transcript
from othello.solver import solve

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
    "solve",
    "write_games",
]
