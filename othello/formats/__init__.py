"""Othello's files: WTHOR, PGN, GGF, OBF and transcripts. The content tells the format."""

from othello.formats.game import Game, Problem
from othello.formats.games import Games, read_games, write_games
from othello.formats.ggf import format_ggf, parse_ggf
from othello.formats.positions import (
    Positions,
    problems_in,
    read_openings,
    read_positions,
    read_problems,
    sample_positions,
)
from othello.formats.records import Records
from othello.formats.text import MAX_RECORD_LENGTH

__all__ = [
    "MAX_RECORD_LENGTH",
    "Game",
    "Games",
    "Positions",
    "Problem",
    "Records",
    "format_ggf",
    "parse_ggf",
    "problems_in",
    "read_games",
    "read_openings",
    "read_positions",
    "read_problems",
    "sample_positions",
    "write_games",
]
