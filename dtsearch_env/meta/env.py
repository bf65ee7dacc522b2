"""`OthelloMeta-v0`."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym

from dtsearch_env import arguments
from dtsearch_env.meta.decisions import DecisionBatch
from dtsearch_env.meta.layout import DEFAULT_SLOTS
from dtsearch_env.meta.tree_env import TreeEnv
from dtsearch_env.meta.trees import STOP, SearchOptions
from dtsearch_env.meta.view import TreeView
from dtsearch_env.positions.bank import Positions
from othello.evaluator import EvaluatorLike

__all__ = ["STOP", "OthelloMetaEnv"]


class OthelloMetaEnv(TreeEnv[DecisionBatch]):
    """One Othello move decision, in which each action is a computation.

    Actions: 0 stops and plays the best move so far; i evaluates one more successor of the node in slot i. Up to half of
    the slots hold the top nodes by myopic VOC, best first, and the rest the top ones by influence. A masked action
    stops the episode and sets `info["invalid_action"]`, or raises if `strict`.

    Observation: a flat float32 vector in [-1, 1], global features and then a row for each slot. See `layout`.

    Reward: the change in the oracle's value of the best move, in discs, less `node_cost`. Stopping is free.

    Start: a position with two or more legal moves, with all of its successors evaluated. `reset`'s options may name
    it: "board" is a Board, OBF line or transcript, and "index" one of the set.

    End: the policy stops, or the tree reaches `max_nodes`. The last `info` has `move`, `nodes`, `stop_reason`, `regret`
    and `stop_regret`. Episodes are never truncated.

    Arguments: see docs/othello-meta.md.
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
        evaluator: EvaluatorLike = None,
        calibration: Any = None,
        ordering: str = "random",
        q: str = "paper",
        strict: bool = False,
        render_mode: str | None = None,
    ) -> None:
        options = SearchOptions(
            node_cost=node_cost,
            slots=slots,
            max_nodes=max_nodes,
            observation=observation,
            observation_space=observation_space,
            evaluator=evaluator,
            calibration=calibration,
            ordering=ordering,
            q=q,
            game=False,
        )
        super().__init__(DecisionBatch(options, Positions.of(positions, split), reward, strict), render_mode)
