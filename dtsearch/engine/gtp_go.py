"""GTP for Go."""

import contextlib
import re
from pathlib import Path

import numpy as np

from dtsearch.engine.gtp import Commands, GtpServer, player_of
from dtsearch.explain.advice import Adviser
from dtsearch_core.errors import IllegalMoveError, InputError, NotationError
from dtsearch_env.games.go.game import Go
from dtsearch_env.games.go.notation import parse_point, point_name, score_text
from dtsearch_env.games.go.records import GoRecords
from dtsearch_env.games.go.rules import BLACK, MAX_SIZE, MIN_SIZE


class GoGtpServer(GtpServer):
    """Either side may move at any time, even after two passes. The game then starts afresh from the stones as they lie.

    The agent is made again, at its next move, when the size or the komi has changed. Close the server after use.
    """

    def __init__(self, spec: str, seed: int | None, game: Go) -> None:
        self._spec, self._game, self._states = spec, game, [game.start()]
        self._open = contextlib.ExitStack()
        self._adviser = self._open.enter_context(Adviser(spec, seed, game))
        commands: Commands = {
            "boardsize": self._set_size,
            "clear_board": lambda: self._begin([self._game.start()]),
            "komi": self._set_komi,
            "fixed_handicap": lambda count: self._fix_handicap(count, or_fewer=False),
            "place_free_handicap": lambda count: self._fix_handicap(count, or_fewer=True),
            "set_free_handicap": lambda *points: self._set_handicap(
                [parse_point(at, self._game.size) for at in points]
            ),
            "loadsgf": self._load,
            "play": self._play,
            "genmove": self._generate_move,
            "kgs-genmove_cleanup": self._generate_move,
            "reg_genmove": self._choose,
            "undo": self._undo,
            "showboard": lambda: f"\n{self._game.render(self._states[-1])}",
            "final_score": lambda: score_text(self._game.score(self._states[-1])),
        }
        super().__init__(self._adviser.name, commands)

    def close(self) -> None:
        self._open.close()

    def _begin(self, states: list[bytes]) -> None:
        self._states = states
        self._adviser.new_game()

    def _set_size(self, text: str) -> None:
        if not MIN_SIZE <= (size := _whole_number(text)) <= MAX_SIZE:
            raise InputError("unacceptable size")
        komi = min(max(self._game.komi, -(size**2)), size**2)
        self._game = self._game.with_rules(size, komi)
        self._begin([self._game.start()])

    def _set_komi(self, text: str) -> None:
        try:
            komi = float(text)
        except ValueError:
            raise NotationError(f"expected a number, got {text[:20]!r}") from None
        self._game = self._game.with_rules(self._game.size, komi)

    def _fix_handicap(self, text: str, or_fewer: bool) -> str:
        """Where the protocol puts them."""
        size, count = self._game.size, _whole_number(text)
        most = 0 if size < 7 else 9 if size % 2 and size > 7 else 4
        count = min(count, most) if or_fewer else count
        if not 2 <= count <= most:
            raise InputError("invalid number of stones")
        low, middle = 3 if size >= 12 else 2, size // 2
        high = size - 1 - low
        places = [(low, low), (high, high), (high, low), (low, high)]
        places += [(middle, low), (middle, high), (low, middle), (high, middle)]
        has_centre = count > 4 and count % 2
        points = [row * size + column for row, column in places[: count - has_centre] + [(middle, middle)] * has_centre]
        self._set_handicap(points)
        return " ".join(point_name(point, size) for point in points)

    def _set_handicap(self, points: list[int]) -> None:
        game, stones = self._game, self._game.stones(self._states[-1])
        if stones.any():
            raise InputError("board not empty")
        if not 2 <= len(set(points)) == len(points) < stones.size or game.pass_move in points:
            raise InputError("bad vertex list")
        np.put(stones, points, BLACK)
        self._begin([game.set_up(stones, 1)])

    def _load(self, file: str, before_move: str | None = None) -> None:
        """The file's size must be the board's."""
        moves = None if before_move is None else max(_whole_number(before_move) - 1, 0)
        try:
            record = next(GoRecords(self._game).read(Path(file)))
        except (ValueError, OSError, StopIteration) as error:
            raise InputError(f"cannot load file: {error}") from None
        self._begin(record.states(self._game)[: None if moves is None else moves + 1])

    def _state_for(self, colour: str) -> bytes:
        game, state, player = self._game, self._states[-1], player_of(colour)
        return state if game.moves(state) and game.mover(state) == player else game.set_up(game.stones(state), player)

    def _play(self, colour: str, vertex: str) -> None:
        state = self._state_for(colour)
        try:
            self._states.append(self._game.play(state, parse_point(vertex, self._game.size)))
        except IllegalMoveError:
            raise InputError("illegal move") from None

    def _choose(self, colour: str) -> str:
        state = self._state_for(colour)
        if self._adviser.game.name != self._game.name:
            self.close()
            self._adviser = self._open.enter_context(Adviser(self._spec, self._adviser.seed, self._game))
        return point_name(self._adviser.analyze(state).move, self._game.size)

    def _generate_move(self, colour: str) -> str:
        self._play(colour, vertex := self._choose(colour))
        return vertex

    def _undo(self) -> None:
        if len(self._states) == 1:
            raise InputError("cannot undo")
        self._states.pop()


def _whole_number(text: str) -> int:
    if not re.fullmatch("[0-9]{1,9}", text):
        raise NotationError(f"expected a whole number, got {text[:20]!r}")
    return int(text)
