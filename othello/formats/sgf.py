"""Othello in SGF: `(;FF[4]GM[2]SZ[8];B[f5];W[d6])`. A game is the main line of its tree."""

import re
from functools import partial

from dtsearch_core import sgf
from dtsearch_core.errors import NotationError, VariantError
from dtsearch_core.text import Lines
from othello.bitboard import PASS, SQUARES
from othello.board import Board
from othello.formats.game import START, Game, Unread, check_colours, check_rules
from othello.notation import parse_move

_NAMES = {"black": "PB", "white": "PW", "event": "EV", "date": "DT"}
_SET_UP = {"AB": "X", "AW": "O", "AE": "-"}
_CENTRE = (27, 28, 35, 36)
_PASSES = ("", "pa", "ps", "pass", "tt", "--")
_GAME_NUMBER = re.compile(r"GM\s*\[\s*\d", re.IGNORECASE)
_VALUE = re.compile(r"\[(?:[^\]\\]|\\.)*+\]?", re.DOTALL)
_OWN_SYNTAX = re.compile(r"\b(?:FF|SZ|AB|AW)\[|\]\s*;\s*[BW]\[|\]\s*\)|^\s*\(\s*;\s*;|^\s*\(\s+;", re.IGNORECASE)


def is_sgf(text: str) -> bool:
    """Whether the first game of a text is SGF and not GGF, which starts alike but has one node and names its game."""
    game = "(;".join(re.sub(r"(?m)^\s*(?:[#%]|//).*", "", text).split("(;", 2)[:2])
    outline = _VALUE.sub("[]", game)
    return not re.search(r"\bBO\[", outline, re.IGNORECASE) and bool(
        _GAME_NUMBER.search(game) or _OWN_SYNTAX.search(outline)
    )


def split(lines: Lines) -> Unread:
    for count, (number, text) in enumerate(sgf.split(lines), start=1):
        yield f"game {count}, line {number}", partial(_parse, text)


def _parse(text: str) -> Game:
    nodes = sgf.parse(text).main_line()
    tags = {name: sgf.simple_text(node, name) for node in reversed(nodes) for name in node}
    _check_game(tags)
    turns = _read_turns(nodes)
    if not turns and "GM" not in tags and "SZ" not in tags:
        raise NotationError("expected a game of Othello, which is GM[2], found no GM and no move")
    has_komi = re.search("[1-9]", tags.get("KM", ""))
    game = Game(
        [move for _, move in turns],
        _read_start(nodes, turns),
        **{field: tags.get(tag, "") for field, tag in _NAMES.items()},
        recorded_score=None if has_komi else _parse_score(tags.get("RE", "")),
    )
    check_colours(game, turns)
    return game


def _check_game(tags: dict[str, str]) -> None:
    if (name := tags.get("GM", "2")).lower() not in ("2", "othello", "reversi"):
        found = "GM[1], which is Go" if name == "1" else f"GM[{name[:20]}]"
        raise NotationError(f"expected a game of Othello, which is GM[2], found {found}")
    if (size := tags.get("SZ", "8")) not in ("8", "8:8"):
        raise VariantError(f"expected an 8 by 8 board, found board size {size[:8]}")
    check_rules(tags.get("RU", ""))


def _read_turns(nodes: list[sgf.Node]) -> list[tuple[str, int]]:
    turns: list[tuple[str, int]] = []
    for node in nodes:
        written = [(colour, value.strip().lower()) for colour in "BW" for value in node.get(colour, [])]
        try:
            if turns and not node.keys().isdisjoint(_SET_UP):
                raise NotationError("discs are set up in the middle of the game")
            if len(written) > 1:
                raise NotationError("expected one move a node, found several")
            turns += [(colour, PASS if value in _PASSES else _parse_square(value)) for colour, value in written]
        except NotationError as error:
            raise NotationError(f"move {len(turns) + 1}: {error}") from None
    return turns


def _parse_square(value: str) -> int:
    """`f5`, or `fe` as in SGF for Go."""
    if not re.fullmatch("[a-h]{2}", value):
        return parse_move(value if re.fullmatch("[a-h][1-8]", value) else f"[{value}]")
    column, row = sgf.point(value)
    return 8 * row + column


def _read_start(nodes: list[sgf.Node], turns: list[tuple[str, int]]) -> Board:
    """Discs are set up on an empty board. A game that sets up none has the usual start."""
    marks: dict[int, str] = {}
    side = ""
    for node in nodes:
        side = sgf.simple_text(node, "PL").upper()[:1] or side
        for name, mark in _SET_UP.items():
            marks |= {square: mark for value in node.get(name, []) for square in _parse_squares(value)}
        if "B" in node or "W" in node:
            break
    side = {"1": "B", "2": "W"}.get(side, side)
    if not marks:
        return Board.from_obf(f"{START.to_obf()[:SQUARES]} {side or 'B'}")
    if not side and marks.keys().isdisjoint(_CENTRE):
        raise NotationError("the set-up leaves the centre empty; list every disc in AB and AW")
    if not side and not turns:
        if Board.from_obf(f"{_line_of(marks)} B") == START:
            return START
        raise NotationError("the set-up does not say who moves: add PL[B] or PL[W]")
    return Board.from_obf(f"{_line_of(marks)} {side or turns[0][0]}")


def _line_of(marks: dict[int, str]) -> str:
    return "".join(marks.get(square, "-") for square in range(SQUARES))


def _parse_squares(value: str) -> list[int]:
    if not (value := value.strip().lower()):
        return []
    first, _, last = value.partition(":")
    corners = (divmod(_parse_square(corner), 8) for corner in (first, last or first))
    return [8 * row + column for row, column in sgf.rectangle(*corners)]


def _parse_score(result: str) -> int | None:
    """`B+24`, `W+6` or a draw. `B+R` and its like name only the winner."""
    if result.lower() in ("0", "draw"):
        return 0
    found = re.fullmatch(r"([BW])\+(\d{1,2})(?:\.0*)?", result.upper())
    return int(found[2]) * (1 if found[1] == "B" else -1) if found and int(found[2]) <= SQUARES else None
