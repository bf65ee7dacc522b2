"""`Othello-v0`."""

from typing import Any

import numpy as np

from dtsearch_env.core.single import RowEnv
from dtsearch_env.games.othello.batch import GameBatch
from dtsearch_env.games.othello.match import Match
from othello import Board


class OthelloEnv(RowEnv[GameBatch]):
    """The game of Othello, against an opponent or in self-play.

    Actions: a square (a1 = 0, b1 = 1, h8 = 63), or 64 for a forced pass. `info["action_mask"]` and `action_masks()` say
    which are legal. A step is the agent's move and the reply; in self-play it is one move.

    Observation: shape (2, 8, 8), of 0 and 1. The planes are the mover's discs and the other side's, by rank and file.

    Reward: paid at the end, for the agent. In self-play it is for the side that just moved.

    Start: the opening position, after `opening_plies` random moves and the opponent's move if that comes next.
    `reset(options={"board": ...})` starts from a position, with the agent to move unless `colour` was given.

    End: neither side can move, or an illegal move forfeits. `info` always has `black_to_move`, and the last one also
    has `disc_difference` and `invalid_action`.

    Args:
        opponent: "random"; an alpha-beta depth from 1 to 12; a player; a function from a `Board` to a move; or None for
            self-play.
        colour: the agent's, "black" or "white". By default each episode draws one.
        reward: "result" for +1, 0 or -1; or "discs" for the disc difference, with empty squares going to the winner.
        opening_plies: from 0 to 50. Random openings make games against a fixed opponent vary.
        strict: whether an illegal move raises an error. Otherwise it loses, by 64 discs.
        render_mode: None, "ansi" or "rgb_array".

    >>> import gymnasium as gym
    >>> observation, info = gym.make("Othello-v0", colour="black").reset(seed=0)
    >>> observation.shape, info["action_mask"].nonzero()[0].tolist()
    ((2, 8, 8), [19, 26, 37, 44])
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
