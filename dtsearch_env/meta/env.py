"""`OthelloMeta-v0`."""

import math
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded

from dtsearch_env import arguments
from dtsearch_env.expansion import new_tree
from dtsearch_env.meta.layout import DEFAULT_SLOTS, Layout
from dtsearch_env.meta.stepping import EPISODE, grow_tree, observe, start_tree
from dtsearch_env.meta.view import TreeView
from dtsearch_env.positions.bank import Positions, check_decision
from dtsearch_env.search.influence import MAX_RANKED
from othello import Board
from othello.errors import InputError, check_choice, check_flag, check_integer
from othello.evaluator import Evaluator, EvaluatorLike

STOP = 0
MAX_NODES_AS_ACTIONS = 16_384


class OthelloMetaEnv(gym.Env[Any, Any]):
    """One Othello move decision, in which each action is a computation.

    Actions: 0 stops and plays the best move so far; i evaluates one more successor of the node in slot i. Up to half of
    the slots hold the top nodes by myopic VOC, best first, and the rest the top ones by influence. A masked action
    stops the episode and sets `info["invalid_action"]`, or raises if `strict`.

    Observation: a flat float32 vector in [-1, 1], global features and then a row for each slot. See `layout`.

    Reward: the change in the oracle's value of the best move, in discs, less `node_cost`. Stopping is free.

    Start: a position with two or more legal moves, with all of its successors evaluated.

    End: the policy stops, or the tree reaches `max_nodes`. The last `info` has `move`, `nodes`, `stop_reason`, `regret`
    and `stop_regret`. Episodes are never truncated.

    Arguments: see docs/othello-meta.md.
    """

    metadata = {"render_modes": arguments.RENDER_MODES, "render_fps": 8}  # noqa: RUF012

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
        self._cost_range = _check_cost_range(node_cost)
        self.max_nodes = arguments.check_node_cap(max_nodes)
        slot_count = _check_slots(slots, self.max_nodes)
        self._reward = check_choice("reward", reward, ("step", "terminal", "belief"))
        self._strict = check_flag("strict", strict)
        self.render_mode = arguments.check_render_mode(render_mode)
        self.action_space = gym.spaces.Discrete(slot_count + 1)
        self._set_observation(slot_count, observation, observation_space)
        self._positions = Positions.of(positions, split)
        self.evaluator = Evaluator.of(evaluator)
        self.calibration = arguments.calibration_for(self.evaluator, calibration)
        self._models = self.calibration.model(ordering, q)
        self.ordering, self.q = ordering, q

        self._nodes = new_tree(self.max_nodes)
        self._episodes = np.array([(0, 0.0, self.max_nodes, slots == "all")], EPISODE)
        self._slots = np.zeros(slot_count, np.int64)
        self._mask = np.zeros(slot_count + 1, np.int8)
        self._mask[STOP] = 1
        self._board: Board | None = None
        self._running = False
        self.node_cost = self._cost_range[0]

    def _set_observation(self, slot_count: int, observation: Any, space: gym.Space[Any] | None) -> None:
        self._observe_tree = observation if callable(observation) else None
        if callable(observation) != isinstance(space, gym.Space):
            raise InputError("an observation function and its observation_space must be given together")
        raw = not callable(observation) and check_choice("observation", observation, ("analytic", "raw")) == "raw"
        self._layout = Layout(slot_count, raw)
        self.layout = None if callable(observation) else self._layout
        self.observation_space = gym.spaces.Box(-1.0, 1.0, (self._layout.size,), np.float32) if space is None else space

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        """`options` may name the position: "board" is a Board, OBF line or transcript, and "index" one of the set."""
        chosen = self._chosen_position(arguments.check_reset_options(options, ("board", "index")))
        super().reset(seed=seed)
        positions, index = chosen or (self._positions, int(self.np_random.integers(len(self._positions))))
        # A given seed orders successors just as it does in a player's `choose`.
        self._episodes["seed"] = self.np_random.integers(2**63) if seed is None else seed % 2**64
        low, high = self._cost_range
        if low < high:
            self.node_cost = math.exp(self.np_random.uniform(math.log(low), math.log(high)))
        self._episodes["cost"] = self.node_cost
        needs_oracle = self._reward != "belief" or positions.prelabelled
        self._running, self._board = False, None  # until the tree stands: a user's evaluator may raise
        self._oracle: list[float] = positions.values(index).tolist() if needs_oracle else []
        board = positions.board(index)
        start_tree(self._nodes, self._models, self.evaluator.knowledge, *board.bits)
        self._board = board
        observation = self._observe()
        self._first_move, self._first_count, self._running = self._move, self._count, True
        return observation, {"action_mask": self._mask.copy()}

    def _chosen_position(self, options: dict[str, Any]) -> tuple[Positions, int] | None:
        if len(options) > 1:
            raise InputError("give reset a board or an index, not both")
        if "board" in options:
            return Positions.from_boards([check_decision(options["board"])]), 0
        if "index" in options:
            return self._positions, check_integer("index", options["index"], 0, len(self._positions) - 1)
        return None

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if not self._running:
            raise ResetNeeded("no episode is running: call reset before step, and again after an episode ends")
        action = arguments.check_action(action, len(self._mask))
        if action == STOP:
            return self._finish(self._observe(), 0.0, "stop")
        if not self._mask[action]:
            if self._strict:
                raise InputError(f"action {action} is masked: its slot is empty")
            return self._finish(self._observe(), 0.0, "invalid_action")
        move, belief = self._move, self._belief
        grow_tree(self._nodes, self._models, self.evaluator.knowledge, self._episodes, self._slots.item(action - 1))
        observation = self._observe()
        if self._reward == "step":
            reward = self._oracle[self._move] - self._oracle[move] - self.node_cost
        else:
            reward = self._belief - belief - self.node_cost if self._reward == "belief" else 0.0
        if self._count >= self.max_nodes:
            return self._finish(observation, reward, "node_cap")
        return observation, reward, False, False, {"action_mask": self._mask.copy()}

    def _observe(self) -> Any:
        observation = np.zeros(self._layout.full_size, np.float32)
        self._move, self._belief, self._count = observe(
            self._nodes, self._episodes, self._slots, observation, self._mask
        )
        if self._count >= self.max_nodes:
            self._running = False  # here, so that a user's function that raises cannot leave a full tree open
        if self._observe_tree is not None:
            return self._observe_tree(self.tree())
        return observation[self._layout.kept] if self._layout.raw else observation

    def _finish(self, observation: Any, reward: float, reason: str) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self._running = False
        info: dict[str, Any] = {"action_mask": self._mask.copy(), "move": self._move, "nodes": self._count}
        info |= {"stop_reason": reason, "invalid_action": reason == "invalid_action"}
        if self._oracle:
            best = max(self._oracle)
            info["regret"], info["stop_regret"] = best - self._oracle[self._move], best - self._oracle[self._first_move]
        if self._reward == "terminal":
            reward = info["stop_regret"] - info["regret"] - self.node_cost * (self._count - self._first_count)
        return observation, reward, True, False, info

    def action_masks(self) -> np.ndarray:
        """Which actions are allowed, as MaskablePPO asks. Stop always is."""
        return self._mask.astype(bool)

    def tree(self) -> TreeView:
        """A read-only copy of the search tree as it is now."""
        if self._board is None:
            raise ResetNeeded("there is no tree before reset")
        return TreeView(self._nodes, self._board, self._slots, self.node_cost)

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        from dtsearch_env.meta import rendering  # Pillow loads only when someone draws

        return (rendering.as_text if self.render_mode == "ansi" else rendering.as_picture)(self.tree())


def _check_cost_range(cost: Any) -> tuple[float, float]:
    if not isinstance(cost, tuple | list):
        return (arguments.check_cost("node_cost", cost),) * 2
    ends = [arguments.check_cost("node_cost", end) for end in cost]
    if len(ends) != 2 or not 0 < ends[0] <= ends[1]:
        raise InputError(f"a range of node_cost must be (low, high) with 0 < low <= high, got {cost!r}")
    return ends[0], ends[1]


def _check_slots(slots: Any, max_nodes: int) -> int:
    if slots == "all":
        return check_integer("with slots='all', max_nodes", max_nodes, arguments.LEAST_NODE_CAP, MAX_NODES_AS_ACTIONS)
    return check_integer("slots, unless it is 'all',", slots, 1, MAX_RANKED)
