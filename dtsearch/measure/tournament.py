"""Matches between two players. Each opening is played with both colours, and intervals are over these pairs."""

import functools
import hashlib
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import agents
from agents.specs import as_specs, file_digests
from dtsearch.measure.contestant import SEEDS, Contestant, Turn
from dtsearch.measure.intervals import mean_interval, ratio_interval, score_interval
from dtsearch.runs import Runner
from dtsearch_core.errors import InputError, check_integer
from dtsearch_core.seeds import MAX_SEED
from dtsearch_core.storage import StrPath
from othello import Board, Game, write_games

FORMAT_VERSION = 1
OPENING_PLIES = 8
MAX_GAMES = 10_000_000
_PAIR = np.dtype([("discs", np.int8, (2,)), ("nodes", np.int64, (2,)), ("seconds", np.float64, (2,))])


@dataclass(frozen=True)
class Match:
    """With no `openings`, each pair starts from 8 random plies. Given ones are taken in a random order."""

    first: str
    second: str
    games: int
    seed: int = 0
    openings: Sequence[Board] = ()

    def __post_init__(self) -> None:
        for name, spec in zip(("first", "second"), as_specs([self.first, self.second]), strict=True):
            object.__setattr__(self, name, spec)
        if isinstance(self.openings, str | os.PathLike | Board):
            raise InputError(f"openings must be a list of boards, got one {type(self.openings).__name__}")
        if not all(isinstance(opening, Board) for opening in self.openings):
            object.__setattr__(self, "openings", [Board.parse(opening) for opening in self.openings])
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
        work = functools.partial(_play_pairs, self.first, self.second, self.seed)
        name = f"match-{hashlib.sha256(repr(self.settings).encode()).hexdigest()[:12]}"
        tally = _Tally()
        settings = self.settings | file_digests((self.first, self.second))
        pairs = map(tally.add, runner.map(work, self._pairs(), name, settings))
        if save is None:
            for _ in pairs:
                pass
        else:
            self._save(pairs, save)
        return {"version": FORMAT_VERSION, **self.settings, **tally.summary()}

    def _pairs(self) -> Sequence[Any]:
        """Each pair's number, with its opening if openings are given."""
        if not self.openings:
            return range(self.games // 2)
        order = np.random.default_rng(self.seed).permutation(len(self.openings))[: self.games // 2]
        return [(pair, self.openings[index]) for pair, index in enumerate(order)]

    def _save(self, pairs: Iterable[dict[str, Any]], path: StrPath) -> None:
        stopped_by: list[BaseException] = []

        def games() -> Iterator[Game]:
            try:
                for pair in pairs:
                    start = Board.from_obf(pair["start"])
                    yield Game(pair["moves"][0], start, self.first, self.second)
                    yield Game(pair["moves"][1], start, self.second, self.first)
            except (Exception, KeyboardInterrupt) as error:
                stopped_by.append(error)

        write_games(path, games())
        if stopped_by:
            raise stopped_by[0]


class _Tally:
    def __init__(self) -> None:
        self._rows = bytearray()

    def add(self, pair: dict[str, Any]) -> dict[str, Any]:
        self._rows += np.array((pair["discs"], pair["nodes"], pair["seconds"]), _PAIR).tobytes()
        return pair

    def summary(self) -> dict[str, Any]:
        pairs = np.frombuffer(self._rows, _PAIR)
        discs = pairs["discs"]
        scores = (1 + np.sign(discs).mean(axis=1)) / 2
        return {
            "score": float(scores.mean()),
            "score_ci": score_interval(scores),
            "wins": int((discs > 0).sum()),
            "draws": int((discs == 0).sum()),
            "losses": int((discs < 0).sum()),
            "disc_difference": float(discs.mean()),
            "disc_difference_ci": mean_interval(discs.mean(axis=1)),
            "nodes": pairs["nodes"].sum(axis=0).tolist(),
            **_ratio("node_ratio", pairs["nodes"]),
            "seconds": pairs["seconds"].sum(axis=0).tolist(),
            **_ratio("seconds_ratio", pairs["seconds"]),
        }


def _ratio(name: str, spent: np.ndarray) -> dict[str, Any]:
    """The second player's total over the first's, which is None if the first spent nothing."""
    first, second = spent.T
    ratio = float(second.sum() / first.sum()) if first.any() else None
    return {name: ratio, f"{name}_ci": ratio_interval(second, first)}


def _random_opening(rng: np.random.Generator) -> list[int]:
    """No game ends before its ninth ply."""
    board, moves = Board(), []
    for _ in range(OPENING_PLIES):
        legal = board.legal_moves()
        moves.append(legal[rng.integers(len(legal))])
        board = board.play(moves[-1])
    return moves


def _play_pairs(first: str, second: str, seed: int, items: Sequence[Any]) -> Iterator[dict[str, Any]]:
    with Contestant(first, agents.make_player) as one, Contestant(second, agents.make_player) as two:
        for side in (one, two):  # two moves of a game, so that loading compiled code is not timed
            side.turn(Board().play(side.turn(Board(), 0).move), 0)
        for item in items:
            pair, start = (item, Board()) if isinstance(item, int) else item
            rng = np.random.default_rng([seed, pair])
            opening = Game(_random_opening(rng) if isinstance(item, int) else [], start)
            # One seed for both games, so that a player scores exactly a half against itself.
            yield _play_pair((one, two), opening, int(rng.integers(SEEDS)))


def _play_pair(sides: Sequence[Contestant], opening: Game, seed: int) -> dict[str, Any]:
    games, discs, nodes, seconds = [], [], [0, 0], [0.0, 0.0]
    for first_is_black in (True, False):
        for side in sides:
            side.new_game()
        board, moves = opening.last, list(opening.moves)
        while legal := board.legal_moves():
            mover = int(board.black_to_move != first_is_black)
            turn = sides[mover].turn(board, seed) if len(legal) > 1 else Turn(legal[0], 0, 0.0)
            nodes[mover] += turn.nodes
            seconds[mover] += turn.seconds
            moves.append(turn.move)
            board = board.play(turn.move)
        games.append(moves)
        discs.append(board.result() if first_is_black else -board.result())
    return {"start": opening.start.to_obf(), "moves": games, "discs": discs, "nodes": nodes, "seconds": seconds}
