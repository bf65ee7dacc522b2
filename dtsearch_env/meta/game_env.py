"""`OthelloMetaGame-v0`."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym

from dtsearch_env.core import arguments
from dtsearch_env.games.othello.match import Match
from dtsearch_env.meta.games import MetaGameBatch
from dtsearch_env.meta.layout import DEFAULT_SLOTS
from dtsearch_env.meta.options import SlotOptions
from dtsearch_env.meta.tree_env import SlotEnv
from dtsearch_env.meta.view import TreeView
from othello import Board
from othello.evaluator import EvaluatorLike


class OthelloMetaGameEnv(SlotEnv[MetaGameBatch]):
    """A whole game of Othello, in which each action is a computation and one budget pays for all of them.

    Actions: as in `OthelloMeta-v0`. 0 plays the best move so far, the opponent replies, and the next decision starts.
    So does reaching `max_nodes`, or a masked action, which sets `info["invalid_action"]` or raises if `strict`.

    Observation: as in `OthelloMeta-v0`, and then three features of the budget. See `layout`.

    Reward: at the end +1, 0 or -1, or the disc difference. Each computation also costs `node_cost`, by default nothing.

    Start: the agent's first choice of moves after `opening_plies` random ones, or from `reset`'s option "board". Forced
    moves are always played for it.

    End: neither side can move. The step that spends the last of the budget plays the rest of the game, each move on the
    root's successors alone. The last `info` has `disc_difference` and `nodes`.

    Arguments: see docs/othello-meta-game.md.
    """

    settings = (*SlotEnv.settings, "budget")

    def __init__(
        self,
        opponent: Any = 4,
        *,
        budget: int = 4_000,
        colour: str | None = None,
        reward: str = "result",
        opening_plies: int = 8,
        node_cost: float | tuple[float, float] = 0.0,
        slots: int | str = DEFAULT_SLOTS,
        max_nodes: int = arguments.DEFAULT_NODE_CAP,
        observation: str | Callable[[TreeView], Any] = "analytic",
        observation_space: gym.Space[Any] | None = None,
        evaluator: EvaluatorLike = None,
        calibration: Any = None,
        ordering: str = "random",
        q: str = "paper",
        strict: bool = False,
        render_mode: str | None = None,
    ) -> None:
        match = Match(opponent, colour, reward, opening_plies)
        options = SlotOptions(
            game="othello",
            node_cost=node_cost,
            slots=slots,
            max_nodes=max_nodes,
            observation=observation,
            observation_space=observation_space,
            evaluator=evaluator,
            calibration=calibration,
            ordering=ordering,
            q=q,
            whole_game=True,
        )
        super().__init__(MetaGameBatch(options, match, budget, strict), render_mode)
        self.budget = self.batch.budget
        self.scoring = {"opponent": opponent, "colour": colour, "reward": reward, "opening_plies": opening_plies}

    @property
    def board(self) -> Board:
        return self.batch.match.board(self.row)

    @property
    def budget_left(self) -> int:
        return self.batch.accounts["budget_left"].item(self.row)

    def render(self) -> Any:
        return self._draw(self.board, f", {self.budget_left} steps left")
