"""`GameMeta-v0` and `OthelloMeta-v0`: the paper's problem."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym

from dtsearch_env.core import arguments
from dtsearch_env.meta.decisions import DecisionBatch
from dtsearch_env.meta.layout import DEFAULT_SLOTS
from dtsearch_env.meta.options import SlotOptions
from dtsearch_env.meta.tree_env import SlotEnv
from dtsearch_env.meta.trees import STOP
from dtsearch_env.meta.view import TreeView

__all__ = ["STOP", "GameMetaEnv", "OthelloMetaEnv"]


class GameMetaEnv(SlotEnv[DecisionBatch]):
    """One move decision in any game, in which each action is a computation.

    An episode starts at a position with two or more moves, whose successors have all been evaluated. The policy then
    grows the search tree, one successor a step, until it stops. The tree's best move is played.

    Actions: 0 stops; i evaluates one more successor of the node in slot i. Up to half of the slots hold the top nodes
    by the value of computation (VOC), best first, and the rest the top ones by influence. `info["action_mask"]` and
    `action_masks()` say which slots are filled. A masked action stops the episode and sets `info["invalid_action"]`.

    Observation: a flat float32 vector in [-1, 1]: 7 global features, then 16 for each slot. `layout` names them.

    Reward: the change in the oracle's value of the best move, less `node_cost`. Stopping is free, so stopping at once
    returns 0. The oracle is a far larger search, and nothing from it is observed.

    End: the policy stops, or it has evaluated `max_nodes`. The last `info` has `move`, `nodes`, `stop_reason`, `regret`
    (the oracle's best value less that of the move) and `stop_regret` (the same for stopping at once). Episodes are
    never truncated.

    `reset`'s options may name the start: "state" (or "board") is a state or its text, and "index" one of the set.

    Args:
        game: a `Game`, or a spec for `make_game`.
        node_cost: the price of one evaluation, in the game's units; or (low, high), for each episode to draw its own
            on a log scale. By default it is 0.01 discs in Othello, and the same share of any other game's scale.
        slots: from 1 to 256; or "all", for action i to expand node i.
        max_nodes: from 64 to 1,000,000, and more than the root's moves.
        observation: "analytic"; "raw", which leaves out VOC and influence; or your own function of a `TreeView`.
        observation_space: for your own function.
        reward: "step"; "terminal", which pays the same sum at the end; or "belief", the change in the tree's own value
            of its best move, which needs no oracle.
        positions: None for the game's own; a number of those; a list of states; or a file.
        split: "train" or "test", of the game's own positions or of a bank file.
        oracle: "search"; "deep", which is stronger; or "exact", for a game that can be solved.
        evaluator: a function of a state, in place of the game's own.
        calibration: a `Calibration` or its file. By default it ships with the game, or is measured on first use.
        ordering: successors come in "random" order, or most "plausible" first.
        q: the model of unseen successors. "paper" is fixed; "updated" learns from those seen; "rich" uses more
            features.
        strict: whether a masked action raises an error.
        render_mode: None, "ansi" or "rgb_array".

    >>> env = gym.make("OthelloMeta-v0")
    >>> observation, info = env.reset(seed=0)
    >>> observation.shape, env.step(0)[1:3]  # stop at once
    ((263,), (0.0, True))
    """

    def __init__(
        self,
        game: Any = "othello",
        node_cost: float | tuple[float, float] | None = None,
        *,
        slots: int | str = DEFAULT_SLOTS,
        max_nodes: int = arguments.DEFAULT_NODE_CAP,
        observation: str | Callable[[TreeView], Any] = "analytic",
        observation_space: gym.Space[Any] | None = None,
        reward: str = "step",
        positions: Any = None,
        split: str = "train",
        oracle: str = "search",
        evaluator: Any = None,
        calibration: Any = None,
        ordering: str = "random",
        q: str = "paper",
        strict: bool = False,
        render_mode: str | None = None,
    ) -> None:
        options = SlotOptions(
            game=game,
            node_cost=node_cost,
            slots=slots,
            max_nodes=max_nodes,
            observation=observation,
            observation_space=observation_space,
            evaluator=evaluator,
            calibration=calibration,
            ordering=ordering,
            q=q,
            whole_game=False,
        )
        super().__init__(DecisionBatch(options, positions, split, oracle, reward, strict), render_mode)
        self.scoring = {"oracle": oracle}


class OthelloMetaEnv(GameMetaEnv):
    """`GameMeta-v0` for Othello. Values, costs and rewards are in discs, and a state is a `Board`.

    `evaluator` may also be an `Evaluator` or its file; a function of a `Board` gives discs for the side to move.
    `positions` may also be a bank, or a file or folder of games. The bank that ships has 40,000 train and 20,000 test
    positions.
    """

    def __init__(
        self,
        node_cost: float | tuple[float, float] = arguments.DEFAULT_COST,
        *,
        slots: int | str = DEFAULT_SLOTS,
        max_nodes: int = arguments.DEFAULT_NODE_CAP,
        observation: str | Callable[[TreeView], Any] = "analytic",
        observation_space: gym.Space[Any] | None = None,
        reward: str = "step",
        positions: Any = None,
        split: str = "train",
        oracle: str = "search",
        evaluator: Any = None,
        calibration: Any = None,
        ordering: str = "random",
        q: str = "paper",
        strict: bool = False,
        render_mode: str | None = None,
    ) -> None:
        options = {name: value for name, value in locals().items() if name not in ("self", "__class__")}
        super().__init__("othello", **options)


OthelloMetaEnv.__doc__ = f"{OthelloMetaEnv.__doc__}\n    {GameMetaEnv.__doc__}"
