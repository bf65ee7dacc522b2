"""The syntax of SGF, the Smart Game Format, for any game: `(;GM[2]PB[Al];B[f5](;W[d6])(;W[f6]))`.

>>> tree = parse("(;GM[2]PB[Al];B[f5](;W[d6])(;W[f6]))")
>>> tree.main_line()
[{'GM': ['2'], 'PB': ['Al']}, {'B': ['f5']}, {'W': ['d6']}]
"""

import re
import string
from collections.abc import Iterator
from dataclasses import dataclass, field

from dtsearch_core.errors import NotationError
from dtsearch_core.text import Lines, check_length, cut_after, one_line

Node = dict[str, list[str]]  # each property's values, with escapes undone, by its name in capitals

_VALUE = re.compile(r"\[((?:[^\]\\]|\\.)*+)\]", re.DOTALL)
_TOKEN = re.compile(rf"\s*(?:(?P<mark>[();])|(?P<name>[A-Za-z]+)(?P<values>(?:\s*{_VALUE.pattern})++))", re.DOTALL)
_ESCAPE = re.compile(r"\\(?:\r?\n|(.))", re.DOTALL)
# Only a root names its game or its version. So that starts a game anywhere, and one cut short cannot swallow the next.
_BOUND = re.compile(r"(?P<root>\(\s*;\s*(?:GM|FF)\[\d+\])|(?P<start>\((?=\s*(?:;|$)))|\\.|[][()]", re.IGNORECASE)
_LOOSE_NODE = re.compile(r";\s*[A-Z]{1,2}\[[^]]*\]\s*(?:[;()]|$)", re.IGNORECASE)
_COMMENT_LINE = re.compile(r"\s*(?:[#%]|//)")
_CHARSET = re.compile(rb"(?<![A-Za-z])CA\s*\[\s*([\w-]{1,40})\s*\]", re.IGNORECASE)


@dataclass
class GameTree:
    """A run of nodes, and the variations that go on from the last of them."""

    nodes: list[Node] = field(default_factory=list)
    variations: list["GameTree"] = field(default_factory=list)

    def main_line(self) -> list[Node]:
        """The nodes from the root, along the first variation at each fork."""
        tree, nodes = self, list(self.nodes)
        while tree.variations:
            tree = tree.variations[0]
            nodes += tree.nodes
        return nodes


def split(lines: Lines) -> Iterator[tuple[int, str]]:
    """The first line and the text of each game in a file, for `parse`, which refuses one that has lost either end."""
    pieces: list[str] = []
    first = depth = length = 0
    in_value = False
    for number, line in cut_after("]", lines):
        if not in_value and _COMMENT_LINE.match(line):
            continue
        start = 0
        if not depth and _LOOSE_NODE.search(line.partition("(")[0]):
            first, depth = number, 1
        for bound in _BOUND.finditer(line):
            if (
                bound[0][0] == "("
                and depth == 1
                and length < 9
                and "".join(pieces).strip() == "("
                and not bound.start()
            ):
                depth = 0  # that bracket was a title's
            if bound["root"] or (bound["start"] and not depth):
                if depth:
                    yield first, "".join(pieces) + line[start : bound.start()]
                pieces, start, first, depth, length, in_value = [], bound.start(), number, 1, 0, False
            elif depth and bound[0] in "[]":
                in_value = bound[0] == "["
            elif depth and bound[0] in "()" and not in_value:
                depth += 1 if bound[0] == "(" else -1
                if not depth:
                    check_length(length + bound.end() - start, first)
                    yield first, "".join(pieces) + line[start : bound.end()]
                    pieces, length = [], 0
                    if _LOOSE_NODE.search(line[bound.end() : bound.end() + 200].partition("(")[0]):
                        start, first, depth = bound.end(), number, 1
        if depth:
            pieces.append(line[start:])
            length += len(pieces[-1])
            check_length(length, first)
    if depth:
        yield first, "".join(pieces)


def parse(text: str) -> GameTree:
    """One game from its text. Variations may nest to any depth."""
    if not re.match(r"\s*\(\s*(?:;|$)", text):
        raise NotationError(f"the game is truncated: no '(;' starts it, found {text.strip()[:20]!r}")
    collection = GameTree()
    path, position, count = [collection], 0, 0
    while token := _TOKEN.match(text, position):
        tree = path[-1]
        if token["mark"] == "(":
            tree.variations.append(GameTree())
            path.append(tree.variations[-1])
        elif token["mark"] == ")":
            path.pop()
        elif tree.variations or not (token["mark"] or tree.nodes):
            break
        elif token["mark"]:
            tree.nodes.append({})
            count += 1
        else:
            values = [_ESCAPE.sub(r"\1", value) for value in _VALUE.findall(token["values"])]
            tree.nodes[-1].setdefault(_identifier(token["name"]), []).extend(values)
        position = token.end()
        if len(path) == 1:
            break
    rest = text[position:].strip()
    if len(path) > 1 and ")" not in rest:
        raise NotationError(f"the game is truncated at node {count}: no ')' ends it")
    if rest:
        wanted = "a property such as B[d3], a node or a variation" if len(path) > 1 else "the end of the game"
        raise NotationError(f"node {count}: expected {wanted}, got {rest[:20]!r}")
    return collection.variations[0]


def _identifier(name: str) -> str:
    """Old files spell names out, and only the capitals count: `AddBlack` is `AB`."""
    capitals = re.sub("[a-z]", "", name)
    return capitals if capitals and len(name) > 2 else name.upper()


def simple_text(node: Node, name: str) -> str:
    """A property's first value on one line, or "" if the node has none."""
    return one_line(node.get(name, [""])[0])


def point(value: str) -> tuple[int, int]:
    """The column and the row, from 0 at the top left, that two letters such as `fe` stand for."""
    if not re.fullmatch("[A-Za-z]{2}", value):
        raise NotationError(f"expected a point of two letters, got {value[:20]!r}")
    return string.ascii_letters.index(value[0]), string.ascii_letters.index(value[1])


def rectangle(corner: tuple[int, int], opposite: tuple[int, int]) -> list[tuple[int, int]]:
    """The points that a value such as `aa:bc` stands for in a list, given its two corners."""
    columns, rows = (range(min(ends), max(ends) + 1) for ends in zip(corner, opposite, strict=True))
    return [(column, row) for row in rows for column in columns]


def declared_encoding(head: bytes) -> str | None:
    """The encoding that a `CA` property names in a file's first bytes, if Python knows it and it extends ASCII."""
    if not (found := _CHARSET.search(head)):
        return None
    try:
        return found[1].decode() if found[0].decode(found[1].decode()) == found[0].decode() else None
    except (LookupError, ValueError):
        return None
