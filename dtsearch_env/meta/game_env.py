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

    Actions: 0 plays the best move so far. The opponent then replies, and the next decision starts. i evaluates one more
    successor of the node in slot i, as in `OthelloMeta-v0`, and takes one from the budget. `info["action_mask"]` and
    `action_masks()` say which slots are filled. A masked action plays the move and sets `info["invalid_action"]`.
    Reaching `max_nodes` plays it too.

    Observation: that of `OthelloMeta-v0`, and then three features of the budget; by default shape (266,). `layout`
    names them.

    Reward: the game's result at the end, and minus `node_cost` for each computation. No oracle is used.

    Start: the agent's first choice of moves after the opening, or from `reset`'s option "board". Forced moves are
    always played for it. Each decision starts a new tree, and the root's successors are free.

    End: neither side can move. The step that spends the last of the budget plays the rest of the game, each move on the
    root's successors alone. `info` always has `budget_left`, and the last one also has `disc_difference` and `nodes`.

    Args:
        opponent: an alpha-beta depth from 1 to 12; "random"; a player; or a function from a `Board` to a move. With
            None the agent plays both sides, each on a budget of its own.
        budget: from 1 to 1,000,000 computations a game.
        colour: the agent's, "black" or "white". By default each episode draws one.
        reward: "result" for +1, 0 or -1; or "discs" for the disc difference.
        opening_plies: from 0 to 50 random moves before the agent's first.
        node_cost: the price of a computation, in the reward's units; or (low, high), for each episode to draw its own.
        slots: from 1 to 256; or "all", for action i to expand node i.
        max_nodes: for each move, from 64 to 1,000,000.
        observation: "analytic"; "raw", which leaves out VOC and influence; or your own function of a `TreeView`.
        observation_space: for your own function.
        evaluator: an `Evaluator`, its file, or a function of a `Board`. An alpha-beta opponent keeps the shipped one.
        calibration: that evaluator's `Calibration` or its file. By default it ships, or is measured.
        ordering: successors come in "random" order, or most "plausible" first.
        q: the model of unseen successors: "paper", "updated" or "rich".
        strict: whether a masked action raises an error.
        render_mode: None, "ansi" or "rgb_array".

    >>> env = gym.make("OthelloMetaGame-v0", budget=100)
    >>> observation, info = env.reset(seed=0)
    >>> observation.shape, env.step(1)[4]["budget_left"]
    ((266,), 99)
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
