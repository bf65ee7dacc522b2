"""CSV and its like: a header, then a game or a position in each row."""

import re
from dataclasses import replace
from functools import partial

from dtsearch_core.errors import NotationError
from dtsearch_core.tables import Row, read_rows
from dtsearch_core.text import Lines, one_line
from othello.bitboard import PASS, SQUARES
from othello.board import Board
from othello.board_text import NO_SIDE, Written, find_board, is_black, marks_show_the_mover, parse_board, side_in
from othello.formats.columns import Columns, board_text, moves_text
from othello.formats.game import START, Game, Record, Unread
from othello.formats.lines import as_record
from othello.move_text import SQUARE, parse_moves, score_of_counts

_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum|mean|average):?", re.IGNORECASE)
_NAMES = ("black", "white", "event", "date")


def split(lines: Lines, columns: Columns) -> Unread:
    headings = [heading.lower() for heading in columns.headings]
    for row in read_rows((line for line in lines if line[0] > columns.line), columns.separator):
        is_header = [cell.lower() for cell in row.cells] == headings  # tables that were joined repeat it
        if not is_header and not _is_total(row):
            yield f"line {row.line}", partial(_parse, row, columns)


def _is_total(row: Row) -> bool:
    if row.fault or not _TOTAL.fullmatch(next(filter(None, row.cells), "")):
        return False
    return not any(SQUARE.search(cell) or find_board(board_text(cell)) for cell in row.cells)


def _parse(row: Row, columns: Columns) -> Record:
    width = len(columns.headings)
    if row.fault:
        raise NotationError(row.fault)
    if any(row.cells[width:]) or (any(columns.headings[len(row.cells) :]) and not row.is_ended):
        raise NotationError(f"expected {width} cells, as in the header, found {len(row.cells)}")
    cells = {role: row.cells[column] for role, column in columns.index.items() if column < len(row.cells)}
    moves, score = parse_moves(moves_text(cells.get("moves", "")))
    if cells.get("board"):
        written = _set_up(cells, columns, moves)
    elif moves:
        written = Written(None, moves)
    else:
        heading = columns.headings[columns.index.get("moves", columns.index.get("board", 0))]
        raise NotationError(f"expected a game or a position in the column {heading[:20]!r}, found none")
    if written.moves is None:
        return as_record(written)
    names = {name: one_line(cells.get(name, "")) for name in _NAMES}
    game = Game(bytes(written.moves), written.start or START, **names)  # type: ignore[arg-type]
    score = next((found for found in (score, written.score, _stated_score(cells, game)) if found is not None), None)
    return game if score is None else replace(game, recorded_score=score)


def _set_up(cells: dict[str, str], columns: Columns, moves: list[int]) -> Written:
    text = board_text(cells["board"])
    line, side = find_board(text), side_in(cells.get("side", ""))
    if line and moves and _leads_to(moves, line.squares):
        return Written(None, moves)
    if line and line.side and side and is_black(side) != is_black(line.side):
        raise NotationError("both Black and White are said to move")
    if line and not line.side:
        if "side" in cells and not side:
            raise NotationError(f"expected X, O, black or white to move, got {cells['side'][:20]!r}")
        has_score = cells.get("score") or cells.get("value")
        if not side and not (has_score and marks_show_the_mover(line.squares) and not columns.may_hide_side):
            raise NotationError(f"{NO_SIDE}, or in a column named 'side'")
        line = line._replace(side=side or "X")
    written = parse_board(text, line, number_is_score=False)
    return written._replace(moves=(written.moves or []) + moves) if moves else written


def _leads_to(moves: list[int], squares: str) -> bool:
    """Whether the board is where the moves end, and not where they start."""
    board = Board.from_obf(f"{squares} X")
    if board.empties != START.empties - sum(move != PASS for move in moves):
        return False
    try:
        last = START.replay(moves)[0]
    except ValueError:
        return False
    return last.black | last.white == board.black | board.white


def _stated_score(cells: dict[str, str], game: Game) -> int | None:
    """A lone number may be either side's lead or count, or a winner. So it needs a sign, or the game to bear it out."""
    stated = cells.get("score", "").replace("\u2212", "-")
    for counts in (f"{cells.get('black_discs')}-{cells.get('white_discs')}", stated):
        if found := re.fullmatch(r"(\d{1,2})(?:[.,]0+)?\s*[-–:]\s*(\d{1,2})(?:[.,]0+)?", counts):
            return score_of_counts(int(found[1]), int(found[2]))
    lead = re.fullmatch(r"([+-]?\d{1,2})(?:[.,]0+)?", stated)
    if lead and not game.finished:
        return int(lead[1]) if lead[1][0] in "+-" and 1 < abs(int(lead[1])) <= SQUARES else None
    return game.score if lead and int(lead[1]) == game.score else None
