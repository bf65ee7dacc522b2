"""Files with one record a line: OBF positions and transcripts."""

import re
from functools import partial

from dtsearch_core.errors import IllegalMoveError, InputError, NotationError
from othello.bitboard import PASS, SQUARES
from othello.board import Board
from othello.formats.game import START, Game, Problem, Record, Unread
from othello.formats.text import COMMENT_LINE, Lines, check_length
from othello.notation import format_transcript, move_name, parse_move, parse_transcript

_BOARD_MARK = re.compile(r"[-XO*._BW]", re.IGNORECASE)
_TRANSCRIPT = re.compile(r"^\W*(?:\d+[.):\s]+)?(?:[a-h][1-8]|(?:[a-z]\d+\W*){2})|(?:[a-h][1-8]\W*){4}", re.IGNORECASE)
_RULE = re.compile(r"([-=*_])\1*")
_COMMENT = re.compile(r"[#%]|//")
_MOVE_NUMBER = re.compile(r"(?<!\w)(\d{1,3})[.)]")
_RESULT = re.compile(r"(?<=[\s,;])(?:(\d{1,2})-(\d{1,2})|([+-]\d{1,2}))$")
_SCORE = re.compile(r"(\w+)\s*:\s*([+-]?\d{1,3})(?:\.0*)?")


def is_record(line: str) -> bool:
    """Whether a line is meant as a position or a game, rightly written or not, and is no title."""
    text = _content(line)
    return not _RULE.fullmatch(text) and (_is_board(text) or bool(_TRANSCRIPT.search(text)))


def _is_board(text: str) -> bool:
    marks = "".join(text.partition(";")[0].split())
    return len(_BOARD_MARK.findall(marks)) > 0.8 * len(marks)


def _content(line: str) -> str:
    """A line without its comment, or the quotes and empty cells that a spreadsheet adds."""
    if COMMENT_LINE.match(line):
        return ""
    return _COMMENT.split(line, maxsplit=1)[0].replace('"', " ").replace("\u2212", "-").strip().strip(",\t ")


def split(lines: Lines) -> Unread:
    first, pieces, length = 0, [""], 0
    for number, line in lines:
        check_length(len(line), number)
        if not (text := _content(line)):
            continue
        if not _continues(pieces[-1], text):
            if first:
                yield f"line {first}", partial(_parse, " ".join(pieces))
            first, pieces, length = number, [], 0
        pieces.append(text)
        length += len(text)
        check_length(length, first)
    if first:
        yield f"line {first}", partial(_parse, " ".join(pieces))


def _continues(previous: str, text: str) -> bool:
    """Whether a line carries on the move numbers of the one before. A numbered list of whole games does not."""
    if not (opening := _MOVE_NUMBER.match(text)) or not (numbers := _MOVE_NUMBER.findall(previous)):
        return False
    squares = re.findall("[a-h][1-8]", previous.lower())
    return int(opening[1]) == int(numbers[-1]) + 1 and len(squares) <= 2 * len(numbers)


def _parse(text: str) -> Record:
    if _is_board(text):
        return _parse_problem(text)
    score = None
    if result := _RESULT.search(text):
        text = text[: result.start()]
        if result[3] or int(result[1]) + int(result[2]) > 2:  # 1-0 names only the winner
            score = int(result[3] or int(result[1]) - int(result[2]))
    if not (moves := parse_transcript(text)):
        raise NotationError(f"expected a transcript or an OBF position, got {text[:20]!r}")
    return Game(moves, recorded_score=score)


def _parse_problem(text: str) -> Problem:
    board, scores = Board.from_obf(text), {}
    legal = board.legal_moves()
    for note in map(str.strip, text.split(";")[1:]):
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
