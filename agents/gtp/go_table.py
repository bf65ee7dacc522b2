"""Keeping an outside engine's Go board in step with ours."""

from collections.abc import Callable

import numpy as np

from agents.gtp.process import EngineError
from dtsearch_core.errors import InputError
from dtsearch_env.games.go.game import Go
from dtsearch_env.games.go.notation import point_name
from dtsearch_env.games.go.rules import BLACK

# Every stone on the last board counts as alive, so the engine should not pass while it could capture dead ones.
_CLEANUP_COMMAND = "kgs-genmove_cleanup"


class GoTable:
    """As `OthelloTable`. A game of ours has no resignation, so an engine that resigns passes."""

    def __init__(self, game: Go, tell: Callable[..., str], commands: list[str]) -> None:
        self._game, self._tell = game, tell
        self._generate = _CLEANUP_COMMAND if _CLEANUP_COMMAND in commands else "genmove"
        self._played: list[str] | None = None  # the commands that would rebuild the engine's board
        tell(f"boardsize {game.size}")
        tell(f"komi {game.komi:g}")

    def forget(self) -> None:
        self._played = None

    def go_to(self, goal: bytes) -> None:
        stones, first, moves = self._game.history(goal)
        steps = [(int(stones.flat[point]) - BLACK, point) for point in np.flatnonzero(stones).tolist()]
        wanted = [
            self._command(*step) for step in steps + [((first + ply) % 2, move) for ply, move in enumerate(moves)]
        ]
        if self._played is None or self._played != wanted[: len(self._played)]:
            self._tell("clear_board")
            self._played = []
        for command in wanted[len(self._played) :]:
            self._tell(command)
        self._played = wanted

    def generate_move(self, state: bytes) -> int:
        game, player = self._game, self._game.mover(state)
        answer = self._tell(f"{self._generate} {game.side_name(player)}")
        if answer.strip().lower() == "resign":
            return game.pass_move
        try:
            move = game.parse_move(state, answer)
        except InputError as error:
            advice = "; start it with positional superko" if "repeat" in str(error) else ""
            raise EngineError(f"played {answer[:40]!r} after {game.format(state)!r}: {error}{advice}") from None
        self._played = [*(self._played or ()), self._command(player, move)]
        return move

    def _command(self, player: int, move: int) -> str:
        return f"play {self._game.side_name(player)} {point_name(move, self._game.size)}"
