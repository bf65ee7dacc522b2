"""Go's games in SGF, and its positions as a line each."""

import importlib.metadata
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dtsearch_core import sgf
from dtsearch_core.errors import InputError, NotationError, VariantError
from dtsearch_core.sources import Source, open_sources
from dtsearch_core.storage import write_text
from dtsearch_core.text import COMMENT_LINE, Lines, encoding_of, lines_of, one_line, preview, read_lines
from dtsearch_env.games.go.notation import point_name, score_text
from dtsearch_env.games.go.rules import BLACK, EMPTY, MAX_SIZE, MIN_SIZE, WHITE
from dtsearch_env.games.records import Record, RecordFormat

if TYPE_CHECKING:
    from dtsearch_env.games.go.game import Go

_SETUP = {"AE": EMPTY, "AB": BLACK, "AW": WHITE}
_SGF = re.compile(r"\(\s*;|;\s*[A-Z]{1,2}\[")
_DEFAULT_SIZE = "19"
_MOVES_A_LINE = 12


class GoRecords(RecordFormat):
    """Of an SGF game, the main line is read. Its size must be the game's; its komi and its rules are not used."""

    game: "Go"
    expected = "moves or SGF"

    def parse(self, text: str, seed: int = 0) -> Record:
        if not _SGF.search(text):
            return self._record_of(self.game.parse(text))
        games = [found for _, found in itertools.islice(sgf.split(lines_of(text)), 2)]
        if len(games) > 1:
            raise NotationError("expected one game, found several")
        return self._from_sgf(games[0] if games else text)

    def read(self, path: Path) -> Iterator[Record]:
        """From a file, a folder or a zip archive. A file that the path itself names may have a position a line."""
        for source in open_sources(path, _refuse):
            if source.is_named or source.name.lower().endswith(".sgf"):
                yield from self._read_source(source)

    def suffixes(self, start: Any) -> Sequence[str]:
        return (".sgf",)

    def write(self, path: Path, record: Record) -> None:
        self.write_all(path, [record])

    def write_all(self, path: Path, records: Iterable[Record]) -> None:
        write_text(path, "".join(map(self.to_sgf, records)))

    def transcript(self, record: Record) -> str:
        return " ".join(point_name(move, self.game.size) for move in record.moves)

    def to_sgf(self, record: Record) -> str:
        """One game. Moves that led to the record's start are written too."""
        game, end = self.game, self.game.after(record.start, record.moves)
        stones, player, moves = game.history(end)
        facts = {"CA": "UTF-8", "AP": f"dtsearch:{importlib.metadata.version('dtsearch')}", "SZ": str(game.size)}
        facts |= {
            "KM": f"{game.komi:g}",
            "RU": "Chinese",
            **dict(zip(("PB", "PW"), record.players or (), strict=False)),
        }
        facts |= {"DT": record.date.replace(".", "-"), "RE": "" if game.moves(end) else score_text(game.score(end))}
        root = "(;GM[1]FF[4]" + "".join(f"{name}[{_escaped(text)}]" for name, text in facts.items() if text)
        for name in ("AB", "AW"):
            if points := np.flatnonzero(stones == _SETUP[name]).tolist():
                root += name + "".join(f"[{self._letters(point)}]" for point in points)
        root += f"PL[{'BW'[player]}]" if player or stones.any() else ""
        nodes = [f";{'BW'[(player + ply) % 2]}[{self._letters(move)}]" for ply, move in enumerate(moves)]
        lines = ("".join(nodes[first : first + _MOVES_A_LINE]) for first in range(0, len(nodes), _MOVES_A_LINE))
        return "\n".join([root, *lines]) + ")\n"

    def _record_of(self, state: bytes) -> Record:
        stones, player, moves = self.game.history(state)
        return Record(self.game.set_up(stones, player), moves)

    def _read_source(self, source: Source) -> Iterator[Record]:
        head = source.stream.peek(4096)
        if (encoding := encoding_of(head)) is None:
            raise InputError(f"{source.name}: expected SGF, or a position on each line, found a binary file")
        first, lines = preview(read_lines(source.stream, encoding, sgf.declared_encoding(head)))
        is_sgf = source.name.lower().endswith(".sgf") or _SGF.search("".join(line for _, line in first))
        place = source.name
        try:
            for count, (number, text) in enumerate(sgf.split(lines) if is_sgf else _positions(lines), start=1):
                place = f"{source.name}, {f'game {count} at ' if is_sgf else ''}line {number}"
                yield replace(self._from_sgf(text) if is_sgf else self.parse(text), place=place)
        except InputError as error:
            raise type(error)(f"{place}: {error}") from None
        if place == source.name:
            raise NotationError(f"{place}: expected {'a game that starts with (;' if is_sgf else 'a position'}")

    def _from_sgf(self, text: str) -> Record:
        """Where the rules cannot follow the record, as at stones that are added later, the game starts afresh."""
        game, nodes = self.game, sgf.parse(text).main_line()
        self._check_root(nodes[0] if nodes else {})
        state = game.start()
        for number, node in enumerate(nodes, start=1):
            try:
                state = self._after_move(self._after_setup(state, node), node)
            except InputError as error:
                moves = sum(len(earlier.keys() & {"B", "W"}) for earlier in nodes[:number])
                raise type(error)(
                    f"{f'move {moves}' if node.keys() & {'B', 'W'} else f'node {number}'}: {error}"
                ) from None
        record, root = self._record_of(state), nodes[0]
        date = re.match(r"\d{4}(?:-\d\d){0,2}", sgf.simple_text(root, "DT"))
        players = (sgf.simple_text(root, "PB"), sgf.simple_text(root, "PW")) if record.moves else None
        return replace(record, players=players, date=date[0].replace("-", ".") if date else "")

    def _check_root(self, root: sgf.Node) -> None:
        if (kind := sgf.simple_text(root, "GM")) not in ("", "1"):
            raise VariantError(f"expected a game of Go, GM[1], found GM[{kind[:20]}]")
        sides = {side.strip() for side in (sgf.simple_text(root, "SZ") or _DEFAULT_SIZE).split(":")}
        if sides != {str(self.game.size)}:
            found = f"SZ[{sgf.simple_text(root, 'SZ')[:20]}]" if "SZ" in root else f"no SZ, which means {_DEFAULT_SIZE}"
            size = sides.pop() if len(sides) == 1 else ""
            advice = f"; give the game as go:size={size}" if size in map(str, range(MIN_SIZE, MAX_SIZE + 1)) else ""
            raise VariantError(f"expected a board of size {self.game.size}, found {found}{advice}")

    def _after_setup(self, state: bytes, node: sgf.Node) -> bytes:
        game, side = self.game, sgf.simple_text(node, "PL").upper()
        if side not in ("", "B", "W", "1", "2"):
            raise NotationError(f"expected PL[B] or PL[W], got PL[{side[:20]}]")
        player = int(side in "W2") if side else game.mover(state)
        if not node.keys() & _SETUP and player == game.mover(state):
            return state
        stones = game.stones(state)
        for name, colour in _SETUP.items():
            for value in filter(str.strip, node.get(name, ())):
                first, _, last = value.partition(":")
                for column, row in sgf.rectangle(self._point(first), self._point(last or first)):
                    stones[game.size - 1 - row, column] = colour
        has_handicap = sgf.simple_text(node, "HA") not in ("", "0", "1") and not side
        return game.set_up(stones, 1 if has_handicap else player)

    def _after_move(self, state: bytes, node: sgf.Node) -> bytes:
        game, played = self.game, [(player, value) for player in (0, 1) for value in node.get("BW"[player], ())]
        if len(played) > 1:
            raise NotationError("expected one move in a node, found several; a ';' may be missing")
        for player, value in played:
            move = game.pass_move if value.strip().lower() in ("", "tt", "pass") else self._code(value)
            if not game.moves(state) and move == game.pass_move:
                return state
            state = game.play(self._with_turn(state, player), move)
        return state

    def _with_turn(self, state: bytes, player: int) -> bytes:
        """A side that moves twice, as in placing a handicap, has the other pass between."""
        game = self.game
        if game.moves(state) and game.mover(state) == player:
            return state
        if game.moves(state) and game.history(state)[2] and game.moves(passed := game.play(state, game.pass_move)):
            return passed
        return game.set_up(game.stones(state), player)

    def _point(self, value: str) -> tuple[int, int]:
        if max(point := sgf.point(value.strip().lower())) >= self.game.size:
            raise NotationError(f"the point [{value.strip()}] is off a board of size {self.game.size}")
        return point

    def _code(self, value: str) -> int:
        column, row = self._point(value)
        return (self.game.size - 1 - row) * self.game.size + column

    def _letters(self, move: int) -> str:
        row, column = divmod(move, self.game.size)
        return "" if move == self.game.pass_move else chr(ord("a") + column) + chr(ord("a") + self.game.size - 1 - row)


def _refuse(error: InputError) -> None:
    raise error


def _positions(lines: Lines) -> Lines:
    return ((number, line) for number, line in lines if line.strip() and not COMMENT_LINE.match(line))


def _escaped(text: str) -> str:
    return re.sub(r"([]\\])", r"\\\1", one_line(text))
