"""A batch of `OthelloMeta-v0` episodes, and its kernel."""

from typing import Any, NamedTuple

import numpy as np

from dtsearch_core.errors import InputError, check_choice, check_integer
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.seeds import below, mix
from dtsearch_env import arguments
from dtsearch_env.core.rows import ENDED, PLACED_RESET, RUNNING, SKIP, Draw, Rows, take_seed
from dtsearch_env.meta.trees import STOP, SearchOptions, TreeBatch, Trees, begin_episode, compute, look, plant
from dtsearch_env.positions.bank import Positions, check_decision
from othello import Board
from othello.bitboard import SQUARES, Bits
from othello.evaluation import UNITS_PER_DISC

REWARDS = ("step", "terminal", "belief")
_STEP, _TERMINAL, _BELIEF = range(len(REWARDS))
STOP_REASONS = ("stop", "node_cap", "invalid_action")
_STOPPED, _CAPPED, _INVALID = range(len(STOP_REASONS))
_GOING_ON = -1
_OUTSIDE_THE_SET = -1

_DECISION = np.dtype(
    [
        ("mover", Bits),
        ("other", Bits),
        ("position", np.int64),  # its index in the set
        ("first_move", np.int64),  # the best move and the node count at reset
        ("first_nodes", np.int64),
        ("oracle", np.float32, (SQUARES,)),  # in discs, or NaN if the position has no labels
        ("black_to_move", np.bool_),
    ],
    align=True,
)


class _Decisions(NamedTuple):
    states: np.ndarray
    boards: np.ndarray
    labels: np.ndarray
    prelabelled: bool
    reward: int


class DecisionBatch(TreeBatch):
    outcome_type = np.dtype(
        [
            ("move", np.int64),
            ("nodes", np.int64),
            ("stop_reason", np.int64),
            ("invalid_action", np.bool_),
            ("regret", np.float64),
            ("stop_regret", np.float64),
        ],
        align=True,
    )
    outcome_words = {"stop_reason": STOP_REASONS}  # noqa: RUF012

    def __init__(self, options: SearchOptions, positions: Positions, reward: str, strict: bool) -> None:
        super().__init__(options, strict)
        self._positions, self._reward = positions, REWARDS.index(check_choice("reward", reward, REWARDS))
        self._labels_on_demand = self._reward != _BELIEF and not positions.prelabelled
        self.has_python_step |= self._labels_on_demand

    def allocate(self, size: int) -> None:
        super().allocate(size)
        self._states = np.zeros(size, _DECISION)

    def kernel_call(self) -> tuple[Any, ...]:
        positions = self._positions
        boards, labels = map(np.ascontiguousarray, (positions.boards, positions.labels))
        return _run, self.tree_arrays(), _Decisions(self._states, boards, labels, positions.prelabelled, self._reward)

    def check_start(self, options: Any) -> Board | int | None:
        options = arguments.check_reset_options(options, ("board", "index"))
        if len(options) > 1:
            raise InputError("give reset a board or an index, not both")
        if "board" in options:
            return check_decision(options["board"])
        return check_integer("index", options["index"], 0, len(self._positions) - 1) if options else None

    def place(self, row: int, start: Board | int) -> None:
        state = self._states[row]
        state["position"] = _OUTSIDE_THE_SET if isinstance(start, Board) else start
        if isinstance(start, Board):
            state["mover"], state["other"], state["black_to_move"] = *start.bits, start.black_to_move
            state["oracle"] = np.nan if self._reward == _BELIEF else Positions.from_boards([start]).values(0)

    def after_kernel(self, row: int, command: int) -> None:
        if command < 0 and self._labels_on_demand:
            state = self._states[row]
            if state["position"] != _OUTSIDE_THE_SET:
                state["oracle"] = self._positions.values(int(state["position"]))
        super().after_kernel(row, command)


@inline_kernel
def _load_position(state: np.record, decisions: _Decisions) -> None:
    board, labels = decisions.boards[state.position], decisions.labels[state.position]
    state.mover, state.other, state.black_to_move = board.mover, board.other, board.black_to_move
    for square in range(SQUARES):
        state.oracle[square] = labels[square] / UNITS_PER_DISC if decisions.prelabelled else np.nan


@inline_kernel
def _start(trees: Trees, decisions: _Decisions, row: int, seed: Bits, placed: bool, mask: np.ndarray) -> None:
    state, root = decisions.states[row], trees.roots[row]
    if not placed:
        state.position = below(mix(seed, Draw.POSITION.value), len(decisions.boards))
    if state.position != _OUTSIDE_THE_SET:
        _load_position(state, decisions)
    begin_episode(trees.episodes[row], root, seed)
    plant(trees, row, state)
    look(trees, row, mask)
    state.first_move, state.first_nodes = root.move, root.nodes


@inline_kernel
def _step(trees: Trees, state: np.record, paid: int, row: int, action: int, mask: np.ndarray) -> tuple[int, float]:
    """Why the episode ends, if it does, and the reward unless that is paid at the end."""
    if action == STOP or not mask[action]:
        return _STOPPED if action == STOP else _INVALID, 0.0
    root, episode = trees.roots[row], trees.episodes[row]
    move, belief = root.move, root.belief
    compute(trees, row, action)
    look(trees, row, mask)
    gain = root.belief - belief if paid == _BELIEF else np.float64(state.oracle[root.move] - state.oracle[move])
    return _CAPPED if root.nodes >= episode.cap else _GOING_ON, 0.0 if paid == _TERMINAL else gain - episode.cost


@inline_kernel
def _finish(state: np.record, root: np.record, cost: float, reason: int, outcome: np.record) -> float:
    """Write the outcome, and return the episode's return."""
    best = state.oracle[root.move]
    for square in range(SQUARES):
        best = max(best, state.oracle[square])
    outcome.move, outcome.nodes = root.move, root.nodes
    outcome.stop_reason, outcome.invalid_action = reason, reason == _INVALID
    regret, stop_regret = best - state.oracle[root.move], best - state.oracle[state.first_move]
    outcome.regret, outcome.stop_regret = regret, stop_regret
    return stop_regret - regret - cost * (root.nodes - state.first_nodes)


@kernel
def _run(rows: Rows, trees: Trees, decisions: _Decisions, low: int, high: int) -> None:
    for row in range(low, high):
        command, state, mask = rows.commands[row], decisions.states[row], rows.masks[row]
        if command == SKIP:
            continue
        reason, reward = _GOING_ON, 0.0
        if command >= 0:
            reason, reward = _step(trees, state, decisions.reward, row, command, mask)
        else:
            _start(trees, decisions, row, take_seed(rows.seeds, row), command == PLACED_RESET, mask)
        if reason != _GOING_ON:
            total = _finish(state, trees.roots[row], trees.episodes[row].cost, reason, rows.outcomes[row])
            reward = total if decisions.reward == _TERMINAL else reward
        rows.statuses[row], rows.rewards[row] = RUNNING if reason == _GOING_ON else ENDED, reward
