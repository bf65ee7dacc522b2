"""Finding a table's header, and which of its columns hold the moves, the board and the side to move."""

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass

from dtsearch_core.errors import NotationError
from dtsearch_core.tables import SEPARATORS, Row, read_rows
from dtsearch_core.text import COMMENT_LINE
from othello.board_text import find_board, side_in
from othello.move_text import FIRST_MOVES, SQUARE

_SAMPLED_ROWS = 50
_IN_PROSE = ": "  # any title has these separators, so such a table must be plain to see
_PLAYER, _DISCS = "(?:player|name|playername)?", "(?:score|discs?|disks?|count|stones)"
# Matched against a heading's letters, in lower case. Of the patterns for the moves or the board, the first found wins.
_MOVES = (
    r"(?:game|full|all)?(?:moves|move(?:list|sequence|history|string)|transcripts?)",
    r"(?!opening).*(?:moves|transcript).*",
    r"(?:game)?(?:record|sequence|history|line|notation|kifu|pgn)|games?",
    r"opening.*",
)
_BOARDS = (r"(?:start|initial|setup).*", r"(?:board|position|obf)s?(?:state|string)?|state", r".*(?:board|position).*")
_NOT_PLAYED = re.compile(r"move|.*(?:best|legal|valid|possible|next|last|top|policy|solution|pv|variation).*")
_DETAILS = {
    "side": r"side|turn|(?:side|player|colou?r)?to(?:move|play)|stm|mover|(?:current|next)?player|colou?r",
    "black": rf"{_PLAYER}black{_PLAYER}|pb",
    "white": rf"{_PLAYER}white{_PLAYER}|pw",
    "event": r"event|tournament(?:name)?",
    "date": r"date|year",
    "black_discs": rf"black{_DISCS}|{_DISCS}black",
    "white_discs": rf"white{_DISCS}|{_DISCS}white",
    "score": r"(?:final)?(?:score|result)|(?:disc|disk|score)?diff(?:erence)?",
    "value": r"value|eval(?:uation)?|label|target",
    "winner": r"winner|outcome",
    "id": r"(?:game)?id|index",
}
_FIRST_MOVE = re.compile(r"(?:\d+\.[.\s]*)?(?:(?:pass|pa|--)\W*)?[a-h][1-8]")
_LIST_MARKS = str.maketrans("[]'\"", "    ")


@dataclass(frozen=True)
class Columns:
    """A table's header. `index` gives the column of each role that it has: "moves", "board", or a key of `_DETAILS`."""

    line: int
    separator: str
    headings: list[str]
    index: dict[str, int]
    may_hide_side: bool  # whether a column of unknown meaning holds sides


def moves_text(cell: str) -> str:
    """A cell of moves, less the brackets and quotes of a Python list."""
    return cell.translate(_LIST_MARKS).strip()


def board_text(cell: str) -> str:
    """A cell with a board, less what keeps a spreadsheet from taking it for a formula."""
    return " ".join(cell.lstrip("='").replace('"', " ").split())


def find_columns(head: list[tuple[int, str]], before: int) -> Columns | None:
    """The header that names most columns, among the lines of `head` up to index `before`. None if it is no table."""
    found = []
    for start, (_, line) in enumerate(head[:before]):
        if line.lstrip().startswith(("{", "[{")):  # JSON has commas and names too
            continue
        if not COMMENT_LINE.match(line) or re.match(r"\s*(?:#[,;\t|]|;\S)", line):
            separators = (separator for separator in SEPARATORS if separator in line.strip(" "))
            found += [columns for separator in separators if (columns := _try_header(head[start:], separator))][:1]
    return max(reversed(found), key=lambda columns: len(columns.index), default=None)


def _try_header(lines: list[tuple[int, str]], separator: str) -> Columns | None:
    try:
        header, *rows = itertools.islice(read_rows(iter(lines), separator), _SAMPLED_ROWS)
    except ValueError:  # no row, or one that cannot be read
        return None
    names = [re.sub(r"\([^()]*\)|[\W\d_]", "", heading.lower()) for heading in header.cells]
    index = {role: column for role, pattern in _DETAILS.items() for column in _named(names, pattern)[:1]}
    move_ranks, board_ranks = ([_named(names, pattern) for pattern in patterns] for patterns in (_MOVES, _BOARDS))
    fitting = [row.cells for row in rows if _fits(row.cells, names)]
    if header.line != lines[0][0] or not any(names[1:]) or not fitting or not any([index, *move_ranks, *board_ranks]):
        return None

    def holding(test: Callable[[str], object]) -> list[int]:
        return sorted({column for row in fitting for column, cell in enumerate(row) if test(cell)})

    boards = holding(lambda cell: find_board(board_text(cell)))
    played = [column for column in holding(_squares_in) if not _NOT_PLAYED.fullmatch(names[column])]
    if separator not in _IN_PROSE:  # then the content may show what a heading does not
        board_ranks.append(boards)
        move_ranks.append([] if boards else holding(_starts_a_game))
    elif (
        len(fitting) < len(rows)
        or not all(names)
        or index.get("score", index.get("value")) in holding(side_in)
        or not set(boards) <= set(itertools.chain(*board_ranks))
        or _splits_moves(played, move_ranks, holding(lambda cell: _squares_in(cell)[1:]))
    ):
        return None
    blank = set(range(len(names))).difference(holding(bool))  # so far; a plain name is then trusted
    boards += blank.intersection(itertools.chain(*board_ranks[:2])) if played and not boards else []
    played += blank.intersection(move_ranks[0])
    index |= _choose("board", header, boards, board_ranks) | _choose("moves", header, played, move_ranks)
    if "board" not in index and "moves" not in index:
        return None
    sides = [column for column in holding(side_in) if column not in (index.get("winner"), *boards)]
    if named_sides := [column for column in _named(names, _DETAILS["side"]) if column in sides]:
        index["side"] = named_sides[0]  # "turn" may as well count moves
    return Columns(header.line, separator, header.cells, index, bool(sides))


def _splits_moves(played: list[int], ranks: list[list[int]], several: list[int]) -> bool:
    """Whether columns of squares look like one transcript with spaces in it, under a title."""
    return len(played) > 1 and not set(played) <= set(itertools.chain(*ranks)) & set(several)


def _choose(role: str, header: Row, candidates: list[int], ranks: list[list[int]]) -> dict[str, int]:
    """The column for a role: the candidate in the first rank that has one."""
    for rank in ranks:
        chosen = [column for column in rank if column in candidates]
        if len(chosen) > 1:
            listed = " and ".join(repr(header.cells[column][:20]) for column in chosen[:3])
            raise NotationError(f"line {header.line}: {listed} could each be the {role}; name just one {role!r}")
        if chosen:
            return {role: chosen[0]}
    return {}


def _named(names: list[str], pattern: str) -> list[int]:
    return [column for column, name in enumerate(names) if re.fullmatch(pattern, name)]


def _fits(cells: list[str], names: list[str]) -> bool:
    return len(cells) > 1 and not any(cells[len(names) :]) and not any(names[len(cells) :])


def _starts_a_game(cell: str) -> bool:
    squares = _squares_in(cell)
    return len(squares) > 1 and squares[0] in FIRST_MOVES


def _squares_in(cell: str) -> list[str]:
    """The squares of a cell that starts with moves, rightly written or not."""
    text = moves_text(cell).lower()
    return SQUARE.findall(text) if _FIRST_MOVE.match(text) else []
