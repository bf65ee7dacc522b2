"""An agent on trial: its choices are timed and checked, and whatever goes wrong in it is put to its name."""

import contextlib
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Self

from agents.base.player import check_answer, close_player, start_game
from dtsearch_core.errors import InputError
from dtsearch_env import Game, make_game
from dtsearch_env.games.interface import move_key

SEEDS = 2**32  # how many a player may be given: every generator takes these, `RandomState` too


class Turn(NamedTuple):
    move: Any
    nodes: int
    seconds: float


def place_among(moves: list[Any], move: Any) -> int:
    """Of a legal move."""
    return moves.index(move) if isinstance(move, int) else list(map(move_key, moves)).index(move_key(move))


class Contestant:
    """The agent that `make` makes of `spec`. Use it in a `with` block, whose end `closes` it."""

    def __init__(self, spec: str, make: Callable[[str], Any], game: Any = "othello", closes: bool = True) -> None:
        self._spec, self.game, self._closes = spec, make_game(game), closes
        try:
            self.agent = make(spec)
        except InputError:
            raise  # it names the spec already
        except (Exception, SystemExit) as error:
            raise self._failure("when it was made:", error) from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._closes:
            self._call(close_player, "close")

    def check_game(self) -> None:
        """Refuse a player that says that it was made for another game."""
        if isinstance(own := getattr(self.agent, "game", None), Game) and own.name != self.game.name:
            raise InputError(f"{self._spec} plays {own.name}, but the game is {self.game.name}; give both one game=")

    def new_game(self) -> None:
        self._call(start_game, "new_game")

    def turn(self, board: Any, seed: int, choose: Callable[..., Any] | None = None) -> Turn:
        """One choice, by `choose` if given and else by the agent's own. The clock runs for that call alone."""
        try:
            choose = choose or self.agent.choose
            start = time.perf_counter()
            answer = choose(board, seed=seed)
            seconds = time.perf_counter() - start
            return Turn(*check_answer(self.game, board, answer), seconds)
        except (Exception, SystemExit) as error:
            raise self._failure(f"in {self.game.format(board)}", error) from error

    @contextlib.contextmanager
    def blamed(self, where: Callable[[], str]) -> Iterator[None]:
        """Put what goes wrong in the block to the agent's name, and to the place that `where` describes."""
        try:
            yield
        except (Exception, SystemExit) as error:
            raise self._failure(where(), error) from error

    def _call(self, hook: Callable[[Any], None], name: str) -> None:
        with self.blamed(lambda: f"in {name}:"):
            hook(self.agent)

    def _failure(self, where: str, error: BaseException) -> InputError:
        return InputError(f"{self._spec} failed {where} {type(error).__name__}: {error}")
