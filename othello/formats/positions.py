"""Positions from a file or a folder in any format."""

import itertools
import random
from collections.abc import Callable, Iterable, Iterator

from dtsearch_core.errors import InputError, check_integer
from dtsearch_core.seeds import seed_word
from dtsearch_core.storage import StrPath
from othello.bitboard import PASS
from othello.board import Board
from othello.formats.game import Game, Problem
from othello.formats.records import Records

SAMPLES_A_GAME = 4
MAX_PLY = 128
_FIRST_SAMPLED_PLY = 8  # earlier positions recur in game after game


class Positions(list[Board]):
    """A list of boards. `skipped` counts the bad records that were left out, and `errors` holds the first messages."""

    skipped: int
    errors: list[str]


def _gather(records: Records, choose: Callable[[Game], Iterable[Board]], empties: range | None = None) -> Positions:
    boards = Positions()
    for record in records:
        if isinstance(record, Game):
            boards.extend(choose(record))
        elif empties is None or record.board.empties in empties:
            boards.append(record.board)
    boards.skipped, boards.errors = records.skipped, records.errors
    return boards


def _require_some(boards: Positions, path: StrPath, wanted: str) -> Positions:
    if not boards:
        raise InputError(f"{path}: found no {wanted}" + (f"; skipped {boards.errors[0]}" if boards.errors else ""))
    return boards


def read_positions(path: StrPath, plies: int | Iterable[int] | None = None, *, skip_bad: bool = False) -> Positions:
    """A file's bare positions, and some from its games.

    Args:
        path: a file in any format, a folder or a zip archive.
        plies: take every game's positions after this many plies, or each of several counts. By default an unfinished
            game gives its last position, and a finished one gives none.
        skip_bad: whether a bad record is left out and counted in `.skipped`. Otherwise it raises an `InputError`.
    """
    if plies is None:
        return _gather(Records(path, skip_bad), lambda game: [] if game.finished else [game.last])
    wanted = [check_integer("a ply", ply, 0, MAX_PLY) for ply in (plies if isinstance(plies, Iterable) else [plies])]
    return _gather(Records(path, skip_bad), lambda game: (game.position(n) for n in wanted if n <= len(game.moves)))


def sample_positions(
    path: StrPath, seed: int | None = 0, skip_bad: bool = False, empties: range | None = None
) -> Positions:
    """A file's bare positions, its unfinished games' last ones, and up to four with a choice from each other game.

    Args:
        path: a file in any format, a folder or a zip archive.
        seed: for the choice within each game.
        skip_bad: as for `read_positions`.
        empties: take only positions with this many empty squares, and one from each game, as neighbours are much alike.
    """
    rng = random.Random(int(seed_word(seed)))
    sampled: set[Board] = set()

    def choose(game: Game) -> list[Board]:
        if empties is None and not game.finished:
            return [game.last]
        fresh = (board for board in decisions_within(game, rng, empties) if board not in sampled)
        boards = list(itertools.islice(fresh, samples_a_game(empties)))
        sampled.update(boards)
        return boards

    return _require_some(_gather(Records(path, skip_bad), choose, empties), path, wanted_position(empties))


def samples_a_game(empties: range | None) -> int:
    return SAMPLES_A_GAME if empties is None else 1


def wanted_position(empties: range | None) -> str:
    """For messages."""
    within = "" if empties is None else f" and {empties.start} to {empties.stop - 1} empty squares"
    return f"position with two or more legal moves{within}"


def decisions_within(game: Game, rng: random.Random, empties: range | None = None) -> Iterator[Board]:
    """A game's positions that offer a choice, from the eighth ply on, in a random order."""
    already_played = Board().empties - game.start.empties
    left = list(
        itertools.accumulate(game.moves, lambda count, move: count - (move != PASS), initial=game.start.empties)
    )
    plies = list(range(max(_FIRST_SAMPLED_PLY - already_played, 0), len(game.moves) + (not game.finished)))
    rng.shuffle(plies)
    boards = (game.position(ply) for ply in plies if empties is None or left[ply] in empties)
    return (board for board in boards if len(board.legal_moves()) > 1)


def read_openings(path: StrPath, plies: int = 8, skip_bad: bool = False) -> Positions:
    """Where matches start: bare positions, unfinished games' last ones, and finished games cut after `plies`.

    `path` and `skip_bad` are as for `read_positions`.
    """
    check_integer("plies", plies, 0, MAX_PLY)

    def choose(game: Game) -> list[Board]:
        if not game.finished:
            return [game.last]
        return [game.position(plies)] if plies < len(game.moves) else []

    return _require_some(_gather(Records(path, skip_bad), choose), path, f"game that goes on after {plies} plies")


def read_problems(path: StrPath) -> list[Problem]:
    """What `read_positions` gives for `path`, each with the scores that its OBF line records."""
    return list(problems_in(Records(path)))


def problems_in(records: Records, empties: int | None = None) -> Iterator[Problem]:
    """The bare positions among `records`, and the last ones of unfinished games.

    With `empties`, every game gives its position with that many empty squares instead.
    """
    for record in records:
        if isinstance(record, Problem):
            yield record
        elif empties is not None:
            yield from [Problem(board) for board in record.positions() if board.empties == empties][-1:]
        elif not record.finished:
            yield Problem(record.last)
