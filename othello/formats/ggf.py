"""GGF, the format of the GGS server and of the NBoard protocol: `(;GM[Othello]...B[d3]W[c5];)`."""

import re
from functools import partial

from dtsearch_core.errors import NotationError, VariantError
from dtsearch_core.text import COMMENT_LINE, Lines, check_length, cut_after, one_line
from othello.bitboard import PASS, SQUARES
from othello.board import Board
from othello.formats.game import START, Game, Unread, check_colours, check_rules, colours, refuse
from othello.notation import check_text, move_name, parse_move

OPENING = re.compile(r"\(;\s*(?:[A-Za-z]{1,8}\s*\[|$)")
_VALUE = r"\[((?:[^\]\\]|\\.)*+)\]"
_PROPERTY = re.compile(rf"\s*([A-Za-z]+)\s*{_VALUE}", re.DOTALL)
# A game's bounds. `(;GM[` starts one even inside a value, so that a game cut short there does not swallow the next.
_BOUND = re.compile(r"\(;GM\[|\(;|;\)|\\.|[\[\]]", re.IGNORECASE)
_NAMES = {"PB": "black", "PW": "white", "PC": "event", "DT": "date"}
# NBoard ends a value at any `]`, escaped or not, so we write the characters that could end one by their codes.
_UNSAFE = re.compile(r"[\]\\]|(?<=\();|;(?=\))")
_ESCAPE = re.compile(r"\\(?:x(5d|5c|3b)|([\]\\(]))", re.IGNORECASE)


def split(lines: Lines) -> Unread:
    pieces: list[str] = []
    count = first = length = 0
    in_value = False
    for number, line in cut_after("]", lines):
        if not in_value and COMMENT_LINE.match(line):
            continue
        start = 0
        for bound in _BOUND.finditer(line):
            mark = bound[0]
            if mark.startswith("(;") and (not in_value or len(mark) > 2):
                if first:
                    yield (
                        f"game {count}, line {first}",
                        partial(parse_ggf, "".join(pieces) + line[start : bound.start()]),
                    )
                pieces, start, count, first, length = [], bound.start(), count + 1, number, 0
                in_value = len(mark) > 2
            elif mark == ";)" and not in_value:
                text = "".join(pieces) + line[start : bound.end()]
                check_length(len(text), first or number)
                count += not first
                read = (
                    partial(parse_ggf, text) if first else partial(refuse, "the game is truncated: no '(;' starts it")
                )
                yield f"game {count}, line {first or number}", read
                pieces, start, first, length = [], bound.end(), 0, 0
            elif mark in "[]" and first:
                in_value = mark == "["
        pieces.append(line[start:])
        length += len(pieces[-1])
        check_length(length, first or number)
    rest = "".join(pieces)
    if first or rest.rstrip().endswith("("):
        yield f"game {count + (not first)}, line {first or number}", partial(parse_ggf, rest if first else "(;")


def parse_ggf(text: str) -> Game:
    """The one game in `text`, which is in the Generic Game Format (GGF)."""
    check_length(len(check_text(text)), 1)
    properties = _read_properties(text)
    tags = dict(properties)
    if tags.get("GM", "othello").lower() not in ("othello", "reversi"):
        raise NotationError(f"expected a game of Othello, found GM[{one_line(tags['GM'][:20])}]")
    has_komi = "k" in _match_flags(tags.get("TY", "")) or re.search("[1-9]", tags.get("KM", ""))
    written = [(name, value) for name, value in properties if name in ("B", "W")]
    turns = [(colour, _parse_turn(number, value)) for number, (colour, value) in enumerate(written, start=1)]
    game = Game(
        [move for _, move in turns],
        _parse_board(tags["BO"]) if "BO" in tags else START,
        **{field: one_line(tags.get(tag, "")) for tag, field in _NAMES.items()},
        recorded_score=None if has_komi else _parse_score(tags.get("RE", "")),
    )
    check_colours(game, turns)
    return game


def _match_flags(match_type: str) -> str:
    """The letters of a match type such as `s8r20`: synchronous, 8 by 8, 20 random discs. `k` is komi and `a` anti."""
    if (size := re.search(r"\d+", match_type)) and size[0] != "8":
        raise VariantError(f"expected an 8 by 8 board, found board size {size[0][:8]}")
    flags = "".join(re.findall(r"\b[\dsbwkra]+\b", match_type.lower()))
    check_rules(one_line(match_type))
    if "a" in flags:
        raise VariantError(f"TY[{one_line(match_type[:20])}] is the variant anti-Othello, where the fewest discs win")
    return flags


def _unescape(value: str) -> str:
    return _ESCAPE.sub(lambda escape: escape[2] or chr(int(escape[1], 16)), value)


def _escape(value: str) -> str:
    return _UNSAFE.sub(lambda unsafe: f"\\x{ord(unsafe[0]):x}", one_line(value))


def _read_properties(text: str) -> list[tuple[str, str]]:
    if (position := text.find("(;") + 2) < 2:
        raise NotationError(f"expected a GGF game, which starts with '(;', got {text[:20]!r}")
    properties = []
    while found := _PROPERTY.match(text, position):
        properties.append((found[1].upper(), _unescape(found[2]).strip()))
        position = found.end()
    rest = text[position:].strip()
    if rest != ";)":
        place = f"after move {sum(name in ('B', 'W') for name, _ in properties)}"
        if ";)" not in rest:
            raise NotationError(f"the game is truncated {place}: no ';)' ends it")
        raise NotationError(f"{place}: expected a property such as B[d3], or a final ';)', got {rest[:20]!r}")
    return properties


def _parse_turn(number: int, value: str) -> int:
    try:
        return parse_move(value.partition("/")[0])
    except NotationError as error:
        raise NotationError(f"move {number}: {error}") from None


def _parse_board(value: str) -> Board:
    size, squares = re.match(r"(\d*)(.*)", value, re.DOTALL).groups()  # type: ignore[union-attr]
    if size != "8":
        error = VariantError if size else NotationError
        raise error(f"expected an 8 by 8 board, found board size {size[:8] or 'missing'}")
    return Board.from_obf(squares)


def _parse_score(value: str) -> int | None:
    """The number before any `:r`, `:t` or `:s` that says how the game stopped."""
    found = re.fullmatch(r"([+-]?\d{1,2}(?:\.\d+)?)(?::\w*)?", value)
    return round(float(found[1])) if found and abs(float(found[1])) <= SQUARES else None


def format_ggf(game: Game) -> str:
    """`game` in GGF, on one line."""
    names = [(tag, _escape(getattr(game, name))) for tag, name in _NAMES.items()]
    marks = game.start.to_obf().replace("X", "*")
    rows = " ".join(marks[start : start + 8] for start in range(0, SQUARES, 8))
    result = "?" if game.score is None else f"{game.score:+.3f}"
    moves = ["PA" if move == PASS else move_name(move).upper() for move in game.moves]
    properties = [("GM", "Othello"), *names, ("TY", "8"), ("RE", result), ("BO", f"8 {rows} {marks[SQUARES + 1]}")]
    properties += zip(colours(game), moves, strict=True)
    return f"(;{''.join(f'{tag}[{value}]' for tag, value in properties if value)};)"
