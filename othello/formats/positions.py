"""Positions from a file or a folder in any format."""

import random
from collections.abc import Callable, Iterable, Iterator

from othello.board import Board
from othello.errors import InputError, check_integer
from othello.formats.game import Game, Problem
from othello.formats.records import Records
from othello.hashing import seed_word
from othello.storage import StrPath

SAMPLES_A_GAME = 4
MAX_PLY = 128
_FIRST_SAMPLED_PLY = 8  # earlier positions recur in game after game


class Positions(list[Board]):
    """A list of boards. `skipped` counts the bad records that were left out, and `errors` holds the first messages."""

    skipped: int
    errors: list[str]


def _gather(records: Records, choose: Callable[[Game], Iterable[Board]]) -> Positions:
    boards = Positions()
    for record in records:
        boards.extend(choose(record) if isinstance(record, Game) else [record.board])
    boards.skipped, boards.errors = records.skipped, records.errors
    return boards


def _require_some(boards: Positions, path: StrPath, wanted: str) -> Positions:
    if not boards:
        raise InputError(f"{path}: found no {wanted}" + (f"; skipped {boards.errors[0]}" if boards.errors else ""))
    return boards


def read_positions(path: StrPath, plies: int | Iterable[int] | None = None, *, skip_bad: bool = False) -> Positions:
    """OBF boards, and each unfinished game's last position or, with `plies`, every game's positions at those plies."""
    if plies is None:
        return _gather(Records(path, skip_bad), lambda game: [] if game.finished else [game.last])
    wanted = [check_integer("a ply", ply, 0, MAX_PLY) for ply in (plies if isinstance(plies, Iterable) else [plies])]
    return _gather(Records(path, skip_bad), lambda game: (game.position(n) for n in wanted if n <= len(game.moves)))


def sample_positions(path: StrPath, seed: int | None = 0, skip_bad: bool = False) -> Positions:
    """OBF boards and unfinished games' last positions, and from each finished game a few that offer a choice."""
    rng = random.Random(int(seed_word(seed)))
    sampled: set[Board] = set()

    def choose(game: Game) -> list[Board]:
        if not game.finished:
            return [game.last]
        boards = []
        for ply in _shuffled_plies(game, rng):
            if (board := game.position(ply)) not in sampled and len(board.legal_moves()) > 1:
                sampled.add(board)
                boards.append(board)
                if len(boards) == SAMPLES_A_GAME:
                    break
        return boards

    return _require_some(_gather(Records(path, skip_bad), choose), path, "position with two or more legal moves")


def _shuffled_plies(game: Game, rng: random.Random) -> list[int]:
    already_played = Board().empties - game.start.empties
    plies = list(range(max(_FIRST_SAMPLED_PLY - already_played, 0), len(game.moves)))
    rng.shuffle(plies)
    return plies


def read_openings(path: StrPath, plies: int = 8, skip_bad: bool = False) -> Positions:
    """Where matches start: OBF boards, unfinished games' last positions, and finished games cut after `plies`."""
    check_integer("plies", plies, 0, MAX_PLY)

    def choose(game: Game) -> list[Board]:
        if not game.finished:
            return [game.last]
        return [game.position(plies)] if plies < len(game.moves) else []

    return _require_some(_gather(Records(path, skip_bad), choose), path, f"game that goes on after {plies} plies")


def read_problems(path: StrPath) -> list[Problem]:
    """What `read_positions` gives, each with the scores that its OBF line records."""
    return list(problems_in(Records(path)))


def problems_in(records: Records, empties: int | None = None) -> Iterator[Problem]:
    """OBF lines, and unfinished games' last positions or, with `empties`, where each game has that many."""
    for record in records:
        if isinstance(record, Problem):
            yield record
        elif empties is not None:
            yield from [Problem(board) for board in record.positions() if board.empties == empties][-1:]
        elif not record.finished:
            yield Problem(record.last)
