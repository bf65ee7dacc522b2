"""Games that have been played, as a command's argument and in files."""

import dataclasses
import itertools
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dtsearch_core.errors import IllegalMoveError, InputError, NotationError, StorageError
from dtsearch_core.storage import atomic_write, write_text
from dtsearch_core.text import encoding_of, one_line, read_lines
from dtsearch_env.games.interface import (
    Game,
    call,
    move_name,
    move_names,
    offers,
    read_move,
    read_state,
    shorten,
    start_of,
    values_of,
    words_of,
)
from dtsearch_env.games.literals import write_literal
from dtsearch_env.games.selfplay import turn_of

FORMAT_VERSION = 1
_TITLE = "dtsearch game record"
_MOST_WORDS = 6  # in a move's name
_BRACKETED = re.compile(r"\s*[\w.]*[(\[{'\"]")


@dataclasses.dataclass(frozen=True)
class Record:
    """A state, and the moves that followed it.

    Attributes:
        start: the state.
        moves: in order, chance's too.
        players: the names of player 0 and player 1, in the record of a game. A bare position has none.
        date: as "2024.12.31".
        seed: what `Game.start` drew `start` from, if it did.
        place: where it was read, for errors.
    """

    start: Any
    moves: Sequence[Any] = ()
    players: tuple[str, str] | None = None
    date: str = ""
    seed: int | None = None
    place: str = ""

    def states(self, game: Game) -> list[Any]:
        """The state after 0, 1, 2, ... moves, by the rules of `game`."""
        return list(itertools.accumulate(self.moves, lambda *step: call(game, "play", *step), initial=self.start))


class RecordFormat:
    """How a game's positions are named on the command line, and how its games are kept in files.

    This one serves any game. For a format of your game's own, such as SGF, set its `record_format` to a subclass.

    Args:
        game: the `Game` whose records these are.
    """

    expected = "moves or a state"  # what `parse` reads, for errors

    def __init__(self, game: Game) -> None:
        self.game = game

    def parse(self, text: str, seed: int = 0) -> Record:
        """Read `text`: a state as `Game.parse` reads it, or moves from the start that `seed` draws."""
        start = self._start(seed)
        if not text.strip():
            return start
        ways = [lambda: self._after(start, words_of(text)), lambda: Record(self._state(text))]
        is_state_first = offers(self.game, "parse") or _BRACKETED.match(text) or isinstance(start.start, int)
        reasons = []
        for way in reversed(ways) if is_state_first else ways:
            try:
                return way()
            except InputError as error:
                reasons.append(str(error))
        raise NotationError("; and ".join(reasons))

    def read(self, path: Path) -> Iterator[Record]:
        """The records of the file at `path`: the games that `write` or `write_all` saved, or a state on each line.

        Blank lines are passed over, and among states so are lines that start with #.
        """
        lines = _lines_of(path)
        first = next(lines, None)
        if first and first[1].startswith(_TITLE):
            title = first
            body: list[tuple[str, str]] = []
            for entry in lines:
                if entry[1].startswith(_TITLE):
                    yield self._read_game(title, iter(body))
                    title, body = entry, []
                else:
                    body.append(entry)
            yield self._read_game(title, iter(body))
            return
        for place, line in itertools.chain([first] if first else [], lines):
            if not line.startswith("#"):
                yield Record(_at(place, self._state, line), place=place)

    def suffixes(self, start: Any) -> Sequence[str]:
        """How the name of a file may end, for a game from the state `start`. The first is the default."""
        return (".txt",)

    def write(self, path: Path, record: Record) -> None:
        """Save one `record`. The file at `path` is replaced whole, or not at all."""
        names = [self.game.side_name(player) for player in (0, 1)]
        facts = {"game": self.game.name, "date": record.date} | dict(zip(names, record.players or (), strict=False))
        lines = [f"{name}: {text}" for name, text in (facts | self._describe_start(record)).items()]
        lines = [f"{_TITLE} {FORMAT_VERSION}", *lines, "moves:", *self._names(record)]
        write_text(path, "".join(f"{one_line(line)}\n" for line in lines))

    def write_all(self, path: Path, records: Iterable[Record]) -> None:
        """Save a match's `records`, each as `write` would. The file at `path` is replaced whole, or not at all."""
        with atomic_write(path) as file, tempfile.TemporaryDirectory() as folder:
            for record in records:
                self.write(single := Path(folder, path.name), record)
                file.write(single.read_bytes() + b"\n")

    def transcript(self, record: Record) -> str:
        """The moves of `record` on one line."""
        return "; ".join(self._names(record))

    def _start(self, seed: int) -> Record:
        return Record(start_of(self.game, np.random.default_rng(seed)), seed=seed)

    def _state(self, text: str) -> Any:
        state = read_state(self.game, text)
        turn_of(self.game, state)  # any tuple reads, but the game's methods take only its own
        values_of(self.game, [state])
        return state

    def _names(self, record: Record) -> list[str]:
        return [move_name(self.game, *step) for step in zip(record.states(self.game), record.moves, strict=False)]

    def _after(self, record: Record, words: list[str]) -> Record:
        """A move's name may have several words, so the longest that fits is taken."""
        state, moves = record.start, []
        while words:
            for length in range(min(len(words), _MOST_WORDS), 0, -1):
                try:
                    moves.append(read_move(self.game, state, " ".join(words[:length])))
                    break
                except InputError as error:
                    if length == 1:
                        raise IllegalMoveError(f"move {len(moves) + 1}: {error}") from None
            state, words = call(self.game, "play", state, moves[-1]), words[length:]
        return dataclasses.replace(record, moves=moves)

    def _describe_start(self, record: Record) -> dict[str, Any]:
        for text in (call(self.game, "format", record.start), write_literal(record.start)):
            try:
                if text == one_line(text) and read_state(self.game, text) == record.start:
                    return {"start": text}
            except InputError:
                pass
        if record.seed is None:
            raise InputError(f"{self.game.name}.parse does not read what its format writes, so no game can be saved")
        return {"seed": record.seed}

    def _read_game(self, title: tuple[str, str], lines: Iterator[tuple[str, str]]) -> Record:
        place, version = title[0], title[1].removeprefix(_TITLE).strip()
        if version != str(FORMAT_VERSION):
            raise StorageError(f"{place}: expected a game record of version {FORMAT_VERSION}, found {version[:20]!r}")
        head = itertools.takewhile(lambda line: line[1] != "moves:", lines)
        facts = {name.strip(): text.strip() for name, _, text in (line.partition(":") for _, line in head)}
        if facts.get("game") != one_line(self.game.name):
            raise InputError(f"{place}: expected a game of {self.game.name}, found {shorten(repr(facts.get('game')))}")
        if "start" in facts:
            record = Record(_at(place, self._state, facts["start"]))
        elif re.fullmatch("[0-9]{1,20}", facts.get("seed", "")):
            record = self._start(int(facts["seed"]))
        else:
            raise NotationError(f"{place}: expected a line that starts with 'start:' or 'seed:'")
        state, moves = record.start, []
        for line_place, line in lines:
            named = dict(zip(move_names(self.game, state), turn_of(self.game, state)[1], strict=True))
            moves.append(named[line] if line in named else _at(line_place, read_move, self.game, state, line))
            state = call(self.game, "play", state, moves[-1])
        first, second = (facts.get(self.game.side_name(player), "") for player in (0, 1))
        return dataclasses.replace(
            record, moves=moves, players=(first, second), date=facts.get("date", ""), place=place
        )


def record_format_of(game: Game) -> RecordFormat:
    return (game.record_format or RecordFormat)(game)


def _at(place: str, read: Any, *arguments: Any) -> Any:
    try:
        return read(*arguments)
    except InputError as error:
        raise type(error)(f"{place}: {error}") from error.__cause__


def _lines_of(path: Path) -> Iterator[tuple[str, str]]:
    """Each line that is not blank, with its place."""
    with path.open("rb") as file:
        if (encoding := encoding_of(file.peek(16)[:16])) is None:
            raise InputError(f"{path}: expected text, with a game or a state on each line, found a binary file")
        for number, line in read_lines(file, encoding):
            if line.strip():
                yield f"{path}, line {number}", line.strip()
