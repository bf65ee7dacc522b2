"""Othello's files: WTHOR, PGN, GGF, SGF, OBF, CSV and transcripts, zipped or not. The content tells the format."""

from dtsearch_core.text import MAX_RECORD_LENGTH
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
from othello.formats.records import Records, parse_record

__all__ = [
    "MAX_RECORD_LENGTH",
    "Game",
    "Games",
    "Positions",
    "Problem",
    "Records",
    "format_ggf",
    "parse_ggf",
    "parse_record",
    "problems_in",
    "read_games",
    "read_openings",
    "read_positions",
    "read_problems",
    "sample_positions",
    "write_games",
]
