"""An agent on trial: its choices are timed and checked, and whatever goes wrong in it is put to its name."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple, Self

from agents.base.player import check_answer, close_player, start_game
from dtsearch_core.errors import InputError
from dtsearch_env import make_game

SEEDS = 2**32  # how many a player may be given: every generator takes these, `RandomState` too


class Turn(NamedTuple):
    move: Any
    nodes: int
    seconds: float


class Contestant:
    """The agent that `make` makes of `spec`. Use it in a `with` block."""

    def __init__(self, spec: str, make: Callable[[str], Any], game: Any = "othello") -> None:
        self._spec, self.game = spec, make_game(game)
        try:
            self.agent = make(spec)
        except InputError:
            raise  # it names the spec already
        except (Exception, SystemExit) as error:
            raise self._failure("when it was made:", error) from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._call(close_player, "close")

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

    def _call(self, hook: Callable[[Any], None], name: str) -> None:
        try:
            hook(self.agent)
        except (Exception, SystemExit) as error:
            raise self._failure(f"in {name}:", error) from error

    def _failure(self, where: str, error: BaseException) -> InputError:
        return InputError(f"{self._spec} failed {where} {type(error).__name__}: {error}")
