"""`Othello-v0`."""

from typing import Any

import numpy as np

from dtsearch_env.core.single import RowEnv
from dtsearch_env.games.othello.batch import GameBatch
from dtsearch_env.games.othello.match import Match
from othello import Board


class OthelloEnv(RowEnv[GameBatch]):
    """The game of Othello, against an opponent or in self-play.

    Actions: a square (a1 = 0, b1 = 1, h8 = 63) or 64, a forced pass. An illegal move forfeits, or raises if `strict`.

    Observation: the mover's and the other side's discs, as two 8 by 8 planes indexed by rank, then file.

    Reward: at the end +1, 0 or -1, or the disc difference, for the agent. In self-play, for the side that just moved.

    Start: the opening position, after `opening_plies` random moves and the opponent's move if that comes next.
    `reset(options={"board": ...})` starts from a position, with the agent to move unless `colour` was given.

    End: neither side can move.

    Arguments: see docs/othello.md.
    """

    def __init__(
        self,
        opponent: Any = "random",
        *,
        colour: str | None = None,
        reward: str = "result",
        opening_plies: int = 0,
        strict: bool = False,
        render_mode: str | None = None,
    ) -> None:
        super().__init__(GameBatch(Match(opponent, colour, reward, opening_plies), strict), render_mode)

    @property
    def board(self) -> Board:
        return self.batch.match.board(self.row)

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        return f"{self.board}\n" if self.render_mode == "ansi" else np.array(self.board.to_image())
