"""PGN: tags such as `[Black "..."]`, then numbered moves."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from dtsearch_core.errors import NotationError, VariantError
from dtsearch_core.text import COMMENT_LINE, Lines, check_length, one_line
from othello.bitboard import PASS, SQUARES
from othello.board import Board
from othello.formats.game import START, Game, Unread, check_rules
from othello.move_text import score_of_counts
from othello.notation import move_name, parse_transcript

OPENING = re.compile(r'\s*\[\s*\w+\s*["“]')
_TOKEN = re.compile(
    r"""(?P<tag>\[\s*(?P<name>\w+)\s*["“](?P<value>(?:[^\\]|\\.)*?)["”]\s*\])
    |(?P<broken>\[.*)
    |(?P<comment>\{[^}]*\}|(?:[;#%]|//).*|\$\d+|[!?]+)
    |(?P<open_comment>\{.*)
    |(?P<variation>[()])
    |(?P<result>(?:\d{1,2}[-–:]\d{1,2}|1/2-1/2|½-½|\*)(?![\w.]))
    |(?P<moves>.[^\s\[{;#%$!?()*]*)""",
    re.VERBOSE,
)
_NEXT_WORD = re.compile(r"\S")
_TAG_LINE = re.compile(r'\s*\[\s*\w+\s*"[^"]*"\s*\]\s*$')
_NAMES = {"event": "Event", "date": "Date", "black": "Black", "white": "White"}


@dataclass
class _Draft:
    """A game whose text is being gathered."""

    line: int
    tags: dict[str, str] = field(default_factory=dict)
    words: list[str] = field(default_factory=list)
    result: str = ""
    variations: int = 0
    fault: str = ""
    tag_tokens: list[tuple[re.Match[str], int]] = field(default_factory=list)
    repeats: dict[str, int] = field(default_factory=dict)  # where in `tag_tokens` a tag came back after another

    def ends_before(self, token: re.Match[str]) -> bool:
        if token.lastgroup in ("tag", "broken"):
            return bool(self.words or self.result)
        restarts = token[0] == "1." and len(self.words) > 1 and not self.variations and token.start() == 0
        return token.lastgroup == "moves" and (bool(self.result) or restarts)

    def add(self, token: re.Match[str], line: int) -> None:
        if token.lastgroup == "tag":
            self._add_tag(token, line)
        elif token.lastgroup == "broken":
            self.fault = f"the tag on line {line} is truncated or malformed: {token[0][:40]!r}"
        elif token.lastgroup == "open_comment":
            self.fault = f"the game is truncated: the comment on line {line} is never closed"
        elif token.lastgroup == "variation":
            self.variations += 1 if token[0] == "(" else -1
        elif not self.variations and token.lastgroup == "result":
            self.result = token[0]
        elif not self.variations:
            self.words.append(token[0])

    def _add_tag(self, token: re.Match[str], line: int) -> None:
        """Of a repeated tag, the first value that says anything counts."""
        name, value = token["name"].lower(), one_line(re.sub(r'\\(["\\])', r"\1", token["value"]))
        if name in self.tags and name != self.tag_tokens[-1][0]["name"].lower():
            self.repeats.setdefault(name, len(self.tag_tokens))
        self.tag_tokens.append((token, line))
        if not self.tags.get(name, "").strip("?*.0 "):
            self.tags[name] = value
        elif name == "fen" and value != self.tags[name]:
            self.fault = f"the FEN tag on line {line} differs from an earlier one"

    def divided(self) -> list["_Draft"]:
        """This game; or two, if several tags have come back, which shows that the first had tags alone."""
        if len(self.repeats) < 2:
            return [self]
        cut, drafts = min(self.repeats.values()), []
        for tokens in (self.tag_tokens[:cut], self.tag_tokens[cut:]):
            drafts.append(_Draft(tokens[0][1]))
            for token, line in tokens:
                drafts[-1].add(token, line)
        drafts[0].fault = drafts[0].fault or ("" if "FEN tag" in self.fault else self.fault)
        return drafts

    def parse(self) -> Game:
        if self.fault or self.variations:
            raise NotationError(self.fault or "the brackets around a variation do not match")
        if (size := self.tags.get("size") or self.tags.get("boardsize") or "8").lower() not in ("8", "8x8"):
            raise VariantError(f"expected an 8 by 8 board, found board size {size[:8]}")
        for name in ("variant", "rules"):
            check_rules(self.tags.get(name, ""))
        scores = (_parse_score(text) for text in (self.tags.get("result", ""), self.result))
        return Game(
            parse_transcript(" ".join(self.words) + " "),
            _parse_fen(self.tags["fen"]) if self.tags.get("fen") else START,
            **{name: self.tags.get(name, "") for name in _NAMES},
            recorded_score=next((score for score in scores if score is not None), None),
        )


def split(lines: Lines) -> Unread:
    count, draft, length = 1, None, 0
    for number, size, token in _tokens(lines):
        if draft and token and draft.ends_before(token):
            yield f"game {count}, line {draft.line}", draft.parse
            count, draft, length = count + 1, None, 0
        length += size
        check_length(length, draft.line if draft else number)
        if token:
            draft = draft or _Draft(number)
            draft.add(token, number)
            *earlier, draft = draft.divided()
            for done in earlier:
                yield f"game {count}, line {done.line}", done.parse
                count, length = count + 1, 0
    if draft:
        if not draft.result and (not draft.words or draft.words[-1].rstrip(".").isdigit()):
            draft.fault = draft.fault or "the file is truncated: it ends where a move is due"
        yield f"game {count}, line {draft.line}", draft.parse


def _tokens(lines: Lines) -> Iterator[tuple[int, int, re.Match[str] | None]]:
    """Every token but comments, with its line. Each line also gives its length, with no token."""
    unclosed = None
    for number, line in lines:
        check_length(len(line), number)
        position = 0
        if unclosed and _TAG_LINE.match(line):  # the next game has begun
            yield unclosed
            unclosed = None
        elif unclosed:
            position = line.find("}") + 1 or len(line)
            unclosed = None if "}" in line else unclosed
        elif COMMENT_LINE.match(line):
            position = len(line)
        while word := _NEXT_WORD.search(line, position):
            token = _TOKEN.match(line, word.start())
            assert token  # its last choice matches any character
            position = token.end()
            if token.lastgroup == "open_comment":
                unclosed = number, 0, token
            elif token.lastgroup != "comment":
                yield number, 0, token
        yield number, len(line), None
    if unclosed:
        yield unclosed


def _parse_score(result: str) -> int | None:
    found = re.fullmatch(r"(\d{1,2})\s*[-–:]\s*(\d{1,2})", result)
    return score_of_counts(int(found[1]), int(found[2])) if found else None


def _parse_fen(text: str) -> Board:
    """An OBF line, or FEN: ranks from the eighth down, `p` for Black, `P` for White, and `b` or `w` to move."""
    if "/" not in text:
        return Board.from_obf(text)
    placement, side, *_ = *text.split(), ""
    ranks = re.sub("[1-9]", lambda run: "-" * int(run[0]), placement).split("/")
    if len(ranks) != 8 or not all(re.fullmatch("[pP-]{8}", rank) for rank in ranks):
        raise NotationError(f"expected an 8 by 8 board of p and P in the FEN tag, got {placement[:80]!r}")
    return Board.from_obf(f"{''.join(reversed(ranks)).replace('p', 'X').replace('P', 'O')} {side}")


def _format_fen(board: Board) -> str:
    marks = board.to_obf().replace("X", "p").replace("O", "P")
    placement = "/".join(marks[start : start + 8] for start in range(SQUARES - 8, -1, -8))
    return f"{re.sub('-+', lambda run: str(len(run[0])), placement)} {board.turn[0]} - - 0 1"


def format_pgn(game: Game) -> str:
    """One game, with a pass as `--` and a blank line after it."""
    result = "*" if game.score is None else f"{(SQUARES + game.score) // 2}-{(SQUARES - game.score) // 2}"
    tags = {tag: re.sub(r'["\\]', r"\\\g<0>", one_line(getattr(game, name))) for name, tag in _NAMES.items()}
    tags |= {"Result": result} | ({} if game.start == START else {"FEN": _format_fen(game.start)})
    names = [] if game.start.black_to_move else ["..."]
    names += ["--" if move == PASS else move_name(move).upper() for move in game.moves]
    pairs = [f"{ply // 2 + 1}. {' '.join(names[ply : ply + 2])}" for ply in range(0, len(names), 2)]
    rows = [" ".join(pairs[start : start + 6]) for start in range(0, len(pairs), 6)]
    return "\n".join([*(f'[{tag} "{value}"]' for tag, value in tags.items()), "", *rows, result, ""])
