"""A line of moves as people write it: with a result after it, and with names or numbers beside it."""

import re

from dtsearch_core.errors import NotationError
from othello.bitboard import SQUARES
from othello.notation import parse_transcript

SQUARE = re.compile(r"(?<![^\W\d])[a-h][1-8](?!\d)", re.IGNORECASE)
FIRST_MOVES = ("d3", "c4", "f5", "e6")
_TRANSCRIPT = re.compile(r"^\W*(?:\d+[.):\s]+)?(?:[a-h][1-8]|(?:[a-z]\d+\W*){2})|(?:[a-h][1-8]\W*){4}", re.IGNORECASE)
_NUMBER, _PASS = r"\d{1,3}[.)]+\s*", r"(?:pass|pa|ps|--)"
_RUN = re.compile(
    rf"(?<!\w)(?:{_NUMBER})?[a-h][1-8](?:(?:[\s,;.-]|{_NUMBER}|pass|pa|ps)*+[a-h][1-8])*+(?:\s?{_PASS}(?![\s-]*\w))*",
    re.IGNORECASE,
)
_RESULT = r"(?:(\d{1,2})-(\d{1,2})|([+-]\d{1,2}))"
_LAST_RESULT = re.compile(rf"(?<=[\s,;]){_RESULT}$")
_NEXT_RESULT = re.compile(rf"[\s,;]+{_RESULT}(?![\w.:/-])")
_GAP = r"[\s,;:=|()\[\]'“”–—-]"
_GAP_BEFORE, _GAP_AFTER = re.compile(rf"(?<!{_GAP}){_GAP}*+$"), re.compile(rf"{_GAP}*")
_WIDE_GAP = re.compile(r"\s\s|\s-|-\s|[\t,;:=|()\[\]“”–—]")
_WORD = re.compile(r"[^\W\d]{3}|[^\W\x00-\u024f]")
_MISTYPED_MOVE = re.compile(r"(?:[a-z]\d+|\d[a-h])(?:[a-z]\d*)*(?!\w)|[a-h]$", re.IGNORECASE)
_NAMED_OPENING = re.compile(
    r"(?:[\t,;:=|]|\s\s)\s?(?:d3|c4|f5|e6) ?[a-z]\d|\b(?:d3|c4|f5|e6)(?:[a-z]\d){2}\w*$", re.IGNORECASE
)
_ENDS_A_PHRASE = re.compile(r"\b(?:after|from|with|of|on|for|to|in|at|by|and|or)$", re.IGNORECASE)


def has_moves(text: str) -> bool:
    """Whether a line is meant as a game, rightly written or not, and is no title."""
    if _TRANSCRIPT.search(text):
        return True
    if not (run := _named_run(text)):
        return bool(_NAMED_OPENING.search(text)) and not text.startswith("{")  # with a slip in it, or else JSON
    name, gap = _name_before(text, run)
    squares = SQUARE.findall(run[0].lower())
    if _WIDE_GAP.search(gap):
        return len(squares) > 1 or squares[0] in FIRST_MOVES
    return len(squares) > 1 and squares[0] in FIRST_MOVES and not _ENDS_A_PHRASE.search(name)


def parse_moves(text: str) -> tuple[list[int], int | None]:
    """The moves of a line such as `Tiger: f5d6c3 33-31`, and Black's disc difference if a result follows them."""
    result = _LAST_RESULT.search(text)
    try:
        return parse_transcript(text[: result.start()] if result else text), _score(result)
    except NotationError:
        if not (run := _named_run(text)):
            raise
    return parse_transcript(run[0]), _score(_NEXT_RESULT.match(text, run.end()))


def score_of_counts(black: int, white: int) -> int | None:
    """Black's lead in a result that counts discs. `1-0` and its like name only the winner."""
    return black - white if 2 < black + white <= SQUARES else None


def _score(result: re.Match[str] | None) -> int | None:
    if result is None or result[3] in ("+1", "-1"):  # data sets mark the winner so
        return None
    return int(result[3]) if result[3] else score_of_counts(int(result[1]), int(result[2]))


def _named_run(text: str) -> re.Match[str] | None:
    """The moves of a line, if what stands beside them cannot be more moves with a slip of the pen among them."""
    runs = sorted(_RUN.finditer(text), key=lambda run: len(SQUARE.findall(run[0])))
    if not runs or text.startswith("{"):  # JSON
        return None
    *others, run = runs
    if any(len(SQUARE.findall(other[0])) > 1 for other in others):
        return None
    result = _NEXT_RESULT.match(text, run.end())
    after = text[result.end() if result else run.end() :]
    gap = _GAP_AFTER.match(after)[0]  # type: ignore[index]
    sides = _name_before(text, run), (after[len(gap) :], gap)
    return run if all(_is_name(name, gap, run[0]) for name, gap in sides) else None


def _name_before(text: str, run: re.Match[str]) -> tuple[str, str]:
    """The name, and the gap between it and the moves."""
    gap = _GAP_BEFORE.search(text[: run.start()])
    assert gap  # it may be empty
    return text[: gap.start()], gap[0]


def _is_name(name: str, gap: str, moves: str) -> bool:
    if not name:
        return True
    if _WIDE_GAP.search(gap) and not _WIDE_GAP.search(moves):  # a column of its own
        return bool(_WORD.search(name)) or not _MISTYPED_MOVE.match(name)
    if not gap.strip("-") or SQUARE.search(name) or _MISTYPED_MOVE.match(name) or len(moves) == 2:
        return False
    if _WIDE_GAP.search(moves) and not _WIDE_GAP.search(gap):
        return False  # the name may have begun with a square
    is_number = re.fullmatch(r"[\d\s.+-]+", name) and " " not in moves
    return bool(_WORD.search(name) or is_number)
