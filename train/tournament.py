"""Matches between two players. Each opening is played with both colours, and intervals are over these pairs."""

import contextlib
import functools
import hashlib
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import agents
from agents.player import Player, checked_choice, close_player, start_game
from othello import Board, Game, InputError, write_games
from othello.errors import check_integer
from othello.hashing import MAX_SEED
from othello.storage import StrPath
from train.intervals import mean_interval, score_interval
from train.runs import Runner

FORMAT_VERSION = 1
OPENING_PLIES = 8
MAX_GAMES = 10_000_000


@dataclass(frozen=True)
class Match:
    """With no `openings`, each pair starts from 8 random plies. Given ones are taken in a random order."""

    first: str
    second: str
    games: int
    seed: int = 0
    openings: Sequence[Board] = ()

    def __post_init__(self) -> None:
        check_integer("seed", self.seed, 0, MAX_SEED)
        if check_integer("games", self.games, 2, MAX_GAMES) % 2:
            raise InputError(f"games must be even, as each opening is played with both colours; got {self.games}")
        if self.openings and self.games > 2 * len(self.openings):
            # A repeated opening would be counted as new evidence.
            raise InputError(f"{len(self.openings):,} openings make at most {2 * len(self.openings):,} games")
        if any(board.is_over() for board in self.openings):
            raise InputError("an opening is a finished position")

    @property
    def settings(self) -> dict[str, Any]:
        openings = hashlib.sha256(repr(list(self.openings)).encode()).hexdigest()[:16] if self.openings else None
        return {"players": [self.first, self.second], "games": self.games, "seed": self.seed, "openings": openings}

    def play(self, runner: Runner, save: StrPath | None = None) -> dict[str, Any]:
        """The report that `dtsearch match --json` prints. `save` gets the games, even if the match is cut short."""
        order = np.random.default_rng(self.seed).permutation(len(self.openings))[: self.games // 2]
        items: Sequence[Any] = [(pair, self.openings[index]) for pair, index in enumerate(order)] or range(
            self.games // 2
        )
        work = functools.partial(_play_pairs, self.first, self.second, self.seed)
        name = f"match-{hashlib.sha256(repr(self.settings).encode()).hexdigest()[:12]}"
        tally = _Tally()
        pairs = map(tally.add, runner.map(work, items, name, self.settings))
        if save is None:
            for _ in pairs:
                pass
        else:
            self._save(pairs, save)
        return {"version": FORMAT_VERSION, **self.settings, **tally.summary()}

    def _save(self, pairs: Iterable[dict[str, Any]], path: StrPath) -> None:
        stopped_by: list[BaseException] = []

        def games() -> Iterator[Game]:
            try:
                for pair in pairs:
                    for moves, names in zip(
                        pair["moves"], ((self.first, self.second), (self.second, self.first)), strict=True
                    ):
                        yield Game(moves, Board.from_obf(pair["start"]), *names)
            except (Exception, KeyboardInterrupt) as error:
                stopped_by.append(error)

        write_games(path, games())
        if stopped_by:
            raise stopped_by[0]


class _Tally:
    def __init__(self) -> None:
        self._discs = bytearray()  # a byte a game
        self._nodes, self._seconds = np.zeros(2, np.int64), np.zeros(2)

    def add(self, pair: dict[str, Any]) -> dict[str, Any]:
        self._discs += np.array(pair["discs"], np.int8).tobytes()
        self._nodes += pair["nodes"]
        self._seconds += pair["seconds"]
        return pair

    def summary(self) -> dict[str, Any]:
        discs = np.frombuffer(self._discs, np.int8).reshape(-1, 2)
        scores = (1 + np.sign(discs).mean(axis=1)) / 2
        return {
            "score": float(scores.mean()),
            "score_ci": score_interval(scores),
            "wins": int((discs > 0).sum()),
            "draws": int((discs == 0).sum()),
            "losses": int((discs < 0).sum()),
            "disc_difference": float(discs.mean()),
            "disc_difference_ci": mean_interval(discs.mean(axis=1)),
            "nodes": self._nodes.tolist(),
            "seconds": self._seconds.tolist(),
        }


def _random_opening(rng: np.random.Generator) -> list[int]:
    """No game ends before its ninth ply."""
    board, moves = Board(), []
    for _ in range(OPENING_PLIES):
        legal = board.legal_moves()
        moves.append(legal[rng.integers(len(legal))])
        board = board.play(moves[-1])
    return moves


def _play_pairs(first: str, second: str, seed: int, items: Sequence[Any]) -> Iterator[dict[str, Any]]:
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))  # a user's prints must not spoil the JSON
        sides = []
        for spec in (first, second):
            sides.append(_Side(spec, agents.make_player(spec)))
            stack.callback(close_player, sides[-1].player)
            sides[-1].warm_up()
        for item in items:
            pair, start = (item, Board()) if isinstance(item, int) else item
            rng = np.random.default_rng([seed, pair])
            opening = Game(_random_opening(rng) if isinstance(item, int) else [], start)
            # One seed for both games, so that a player scores exactly a half against itself.
            yield _play_pair(sides, opening, int(rng.integers(2**63)))


@dataclass
class _Side:
    spec: str
    player: Player
    nodes: int = 0
    seconds: float = 0.0

    def warm_up(self) -> None:
        """Two moves of a game, so that loading compiled code is not timed."""
        self.move(Board().play(self.move(Board(), 0)), 0)

    def move(self, board: Board, seed: int) -> int:
        start = time.perf_counter()
        try:
            move, nodes = checked_choice(self.player, board, seed)
        except (Exception, SystemExit) as error:
            raise InputError(f"{self.spec} failed in {board.to_obf()} {type(error).__name__}: {error}") from error
        self.nodes += nodes
        self.seconds += time.perf_counter() - start
        return move


def _play_pair(sides: list[_Side], opening: Game, seed: int) -> dict[str, Any]:
    record: dict[str, Any] = {"start": opening.start.to_obf(), "moves": [], "discs": []}
    for side in sides:
        side.nodes, side.seconds = 0, 0.0
    for first_is_black in (True, False):
        for side in sides:
            start_game(side.player)
        board, moves = opening.last, list(opening.moves)
        while legal := board.legal_moves():
            moves.append(
                legal[0] if len(legal) == 1 else sides[board.black_to_move != first_is_black].move(board, seed)
            )
            board = board.play(moves[-1])
        record["moves"].append(moves)
        record["discs"].append(board.result() if first_is_black else -board.result())
    return record | {"nodes": [side.nodes for side in sides], "seconds": [side.seconds for side in sides]}
