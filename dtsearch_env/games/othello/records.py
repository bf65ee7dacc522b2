"""Othello's positions and games, in all the forms that `othello.formats` reads."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from dtsearch_env.games.records import Record, RecordFormat
from othello import Board, Game, format_transcript, write_games
from othello.formats import Records, parse_record
from othello.formats.game import Problem


class OthelloRecords(RecordFormat):
    expected = "moves or an OBF line"

    def parse(self, text: str, seed: int = 0) -> Record:
        return _as_record(parse_record(text))

    def read(self, path: Path) -> Iterator[Record]:
        return map(_as_record, Records(path))

    def suffixes(self, start: Board) -> Sequence[str]:
        """A transcript cannot hold a set-up position."""
        return (".txt", ".pgn", ".ggf") if start == Board() else (".pgn", ".ggf")

    def write(self, path: Path, record: Record) -> None:
        self.write_all(path, [record])

    def write_all(self, path: Path, records: Iterable[Record]) -> None:
        write_games(
            path, (Game(list(one.moves), one.start, *one.players or ("", ""), date=one.date) for one in records)
        )

    def transcript(self, record: Record) -> str:
        return format_transcript(record.moves)


def _as_record(read: Game | Problem) -> Record:
    if isinstance(read, Problem):
        return Record(read.board)
    return Record(read.start, read.moves, (read.black, read.white), read.date)
