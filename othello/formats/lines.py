"""Files of OBF positions, transcripts and pasted boards."""

import re
from functools import partial

from dtsearch_core.errors import IllegalMoveError, InputError, NotationError
from dtsearch_core.text import Lines
from othello.bitboard import PASS, SQUARES
from othello.board import Board
from othello.board_text import Written
from othello.formats.game import START, Game, Problem, Record, Unread
from othello.notation import format_transcript, move_name, parse_move
from othello.pasted import Entry, entries

_SCORE = re.compile(r"(\w+)\s*:\s*([+-]?\d{1,3})(?:\.0*)?")


def split(lines: Lines) -> Unread:
    return ((f"line {entry.line}", partial(_parse, entry)) for entry in entries(lines))


def _parse(entry: Entry) -> Record:
    return as_record(entry.read())


def as_record(written: Written) -> Record:
    start = written.start or START
    if written.moves is None:
        return _parse_problem(start, written.notes)
    return Game(bytes(written.moves), start, recorded_score=written.score)  # type: ignore[arg-type]


def _parse_problem(board: Board, notes: str) -> Problem:
    scores = {}
    legal = board.legal_moves() if notes else []
    for note in map(str.strip, notes.split(";")):
        if found := _SCORE.fullmatch(note):
            if not re.fullmatch(r"[a-z]\d+|pa|ps|pass", found[1].lower()):
                continue  # a remark, such as "depth: 20"
            move, score = parse_move(found[1]), int(found[2])
            if move not in legal and (legal or move != PASS):
                raise IllegalMoveError(f"{move_name(move)} has a score but is illegal for {board.turn}")
            if abs(score) > SQUARES:
                raise NotationError(f"{move_name(move)}: expected a score from -64 to +64, got {score:+}")
            scores[move] = score
        elif re.match(r"[a-h][1-8]\s*(?::|$)", note.lower()):
            raise NotationError(f"expected a move and its score, such as G8:+18, got {note[:20]!r}")
    return Problem(board, scores)


def format_line(game: Game) -> str:
    """A game as a transcript. Only a pass that ends it is written, since the next move implies any other."""
    if game.start != START or not game.moves:
        raise InputError("a transcript needs the usual start and at least one move; write PGN or GGF instead")
    return format_transcript(game.moves) + ("pa" if game.moves[-1] == PASS else "")
