"""`Referee`: starts each of a batch's episodes at one decision, and pays for its steps by the oracle.

The oracle's values live here alone, so that nothing from them can reach an observation.
"""

from typing import Any, NamedTuple

import numpy as np

from dtsearch_core.errors import InputError, check_choice, check_integer
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int, stack_record
from dtsearch_core.seeds import Bits, below, mix
from dtsearch_env.core import arguments
from dtsearch_env.core.rows import PLACED_RESET, Draw
from dtsearch_env.growth.rules import MOVES, STATE, copy_row, list_moves, place_of, state_at
from dtsearch_env.meta.trees import AnyOptions, TreeBatch, Trees, begin_episode, lazy_zeros, plant
from dtsearch_env.positions.oracle import Oracle, check_decision
from dtsearch_env.positions.sets import PositionSet, positions_for
from dtsearch_env.search.tree import NO_NODE, ROOT, value_to_parent

REWARDS = ("step", "terminal", "belief")
_STEP, _TERMINAL, _BELIEF = range(len(REWARDS))
STOP_REASONS = ("stop", "node_cap", "invalid_action")
STOPPED, CAPPED, INVALID = range(len(STOP_REASONS))
GOING_ON = -1
_OUTSIDE_THE_SET = -1

OUTCOME = np.dtype(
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
_DECISION = np.dtype(
    [
        ("position", np.int64),  # its index in the set
        ("first_choice", np.int64),  # the root's best child at reset
        ("choice", np.int64),  # the same at the last payment, and its value in the tree
        ("belief", np.float64),
    ]
)


class Decisions(NamedTuple):
    records: np.ndarray
    states: np.ndarray  # the set's, and then a place for a state that is given to each row of the batch
    labels: np.ndarray  # the set's, if it is prelabelled
    given_labels: np.ndarray  # else each row's, from Python
    oracle: np.ndarray  # by row and root child, or NaN if the position has no labels
    reward: int


class Referee:
    def __init__(self, batch: TreeBatch[Any], positions: Any, split: str, oracle: str, reward: str) -> None:
        self._batch, self._game = batch, batch.options.game
        self._reward = REWARDS.index(check_choice("reward", reward, REWARDS))
        self.oracle = Oracle(self._game, oracle)
        self.positions: PositionSet = positions_for(self._game, positions, split, oracle, self._reward != _BELIEF)
        self._widest = min(batch.options.max_nodes - 1, batch.rules.most_moves)
        self._set_states = self.positions.rows(batch.rules)
        counts = np.ascontiguousarray(self._set_states[:, : STATE.itemsize // 8]).view(STATE)["count"]
        self._check_width(counts.max(initial=0))
        self._labels_on_demand = self._reward != _BELIEF and not self.positions.prelabelled
        batch.has_python_step |= self._labels_on_demand or batch.rules.evaluates_in_batches
        batch.coded_fields += () if batch.rules.moves_are_codes else ("move",)

    def _check_width(self, moves: int) -> None:
        if moves > self._widest:
            cap = self._batch.options.max_nodes
            raise InputError(f"a position has {moves:,} moves, so max_nodes must be more than that, not {cap:,}")

    def allocate(self, size: int) -> None:
        self._records = np.zeros(size, _DECISION)
        self._states = np.concatenate([self._set_states, self._batch.rules.new_rows(size)])
        self._given_labels, self._oracle = (lazy_zeros((size, 1 + self._widest), np.float32) for _ in range(2))
        self._given_labels[:, 0] = np.nan

    def arrays(self) -> Decisions:
        labels = self.positions.label_table() if self.positions.prelabelled else np.zeros((0, 0), np.float32)
        return Decisions(self._records, self._states, labels, self._given_labels, self._oracle, self._reward)

    def check_start(self, options: Any) -> tuple[Any] | int | None:
        """An index in the set, a state in a tuple of one, or None to draw it."""
        options = arguments.check_reset_options(options, ("board", "state", "index"))
        if len(options) > 1:
            raise InputError("give reset a board (or state) or an index, not both")
        if "index" in options:
            return check_integer("index", options["index"], 0, len(self.positions) - 1)
        if not options:
            return None
        state = check_decision(self._game, *options.values())
        self._check_width(len(list(self._game.moves(state))))
        return (state,)

    def place(self, row: int, start: tuple[Any] | int) -> None:
        self._records["position"][row] = _OUTSIDE_THE_SET if isinstance(start, tuple) else start
        if isinstance(start, tuple):
            self._batch.rules.write(start[0], self._states[len(self.positions) + row])
            self._give(row, [np.nan] if self._reward == _BELIEF else self.oracle.move_values(start[0]))

    def _give(self, row: int, labels: Any) -> None:
        self._given_labels[row, : len(labels)] = labels

    def before_kernel(self, rows: list[int]) -> None:
        """Label new positions, and evaluate in one call all that the coming step and the restarts after it need."""
        batch, states = self._batch, []
        moves: list[int | None] = []
        for row in rows:
            command = batch.rows.commands.item(row)
            if (
                command < 0
                and self._labels_on_demand
                and (position := self._coming(row, command)) < len(self.positions)
            ):
                self._give(row, self.positions.move_values(position))
            if batch.rules.evaluates_in_batches:
                nodes = batch.action_nodes(row)
                index = nodes.item(command - 1) if 0 < command <= len(nodes) else NO_NODE
                if index != NO_NODE:
                    states.append(batch.states[row, index])
                    moves.append(batch.upcoming_move(row, index))
                is_last = index == NO_NODE or batch.episodes["nodes"].item(row) + 1 >= batch.options.max_nodes
                if command < 0 or (is_last and batch.size > 1):
                    states.append(self._states[self._coming(row, command)])
                    moves.append(None)
        if states:
            batch.rules.prefetch(states, moves)

    def _coming(self, row: int, command: int) -> int:
        """The place among `_states` of a row's next start."""
        if command != PLACED_RESET:
            return _drawn(Bits(self._batch.rows.seeds.item(row)), len(self.positions))
        position = self._records["position"].item(row)
        return len(self.positions) + row if position == _OUTSIDE_THE_SET else position


@kernel
def _drawn(seed: Bits, positions: int) -> int:
    return below(mix(seed, Draw.POSITION.value), positions)


@kernel
def start_decision(trees: Trees, decisions: Decisions, row: int, seed: Bits, placed: bool) -> None:
    record, nodes, positions = decisions.records[row], trees.nodes[row], len(decisions.states) - len(decisions.records)
    if not placed:
        record.position = _drawn(seed, positions)
    in_set = record.position != _OUTSIDE_THE_SET
    copy_row(decisions.states[record.position if in_set else positions + row], trees.states[row, ROOT])
    begin_episode(trees.episodes[row], seed)
    plant(trees, row)
    record.first_choice, record.choice, record.belief = nodes[ROOT].best_child, nodes[ROOT].best_child, nodes[ROOT].best
    labels = decisions.labels[record.position] if in_set and len(decisions.labels) else decisions.given_labels[row]
    moves, count = stack_record(MOVES), as_int(nodes[ROOT].tried)
    list_moves(trees.kinds[0].rules, state_at(trees.states[row], ROOT), moves)
    for child in range(1, count + 1):
        decisions.oracle[row, child] = labels[0 if np.isnan(labels[0]) else place_of(moves, count, nodes[child].move)]


@inline_kernel
def pay_for_choice(trees: Trees, decisions: Decisions, row: int, choice: int, cost: float) -> float:
    """The reward of a step after which the root child `choice` is the one to play, unless all is paid at the end."""
    record, oracle, belief = decisions.records[row], decisions.oracle[row], value_to_parent(trees.nodes[row, choice])
    gain = np.float64(oracle[choice] - oracle[record.choice])
    if decisions.reward == _BELIEF:
        gain = (belief - record.belief) * trees.kinds[0].q_model.unit
    record.choice, record.belief = choice, belief
    return 0.0 if decisions.reward == _TERMINAL else gain - cost


@inline_kernel
def finish_decision(trees: Trees, decisions: Decisions, row: int, reason: int, outcome: np.record) -> float:
    """Write the outcome. Returns what is left to pay."""
    record, oracle, nodes, episode = (
        decisions.records[row],
        decisions.oracle[row],
        trees.nodes[row],
        trees.episodes[row],
    )
    best = oracle[record.choice]
    for child in range(1, nodes[ROOT].tried + 1):
        best = max(best, oracle[child])
    outcome.move, outcome.nodes = nodes[record.choice].move, episode.nodes
    outcome.stop_reason, outcome.invalid_action = reason, reason == INVALID
    regret, stop_regret = best - oracle[record.choice], best - oracle[record.first_choice]
    outcome.regret, outcome.stop_regret = regret, stop_regret
    total = stop_regret - regret - episode.cost * (episode.nodes - nodes[ROOT].tried)
    return total if decisions.reward == _TERMINAL else 0.0


class RefereedBatch(TreeBatch[AnyOptions]):
    """A batch of single decisions. A subclass sets `referee`."""

    outcome_type, outcome_words = OUTCOME, {"stop_reason": STOP_REASONS}
    referee: Referee

    def allocate(self, size: int) -> None:
        super().allocate(size)
        self.referee.allocate(size)

    def check_start(self, options: Any) -> Any:
        return self.referee.check_start(options)

    def place(self, row: int, start: Any) -> None:
        self.referee.place(row, start)

    def before_kernel(self, rows: list[int]) -> None:
        self.referee.before_kernel(rows)

    def decode(self, row: int, name: str, value: Any) -> Any:
        return self.rules.move_of(self.states[row, ROOT], value) if name == "move" else super().decode(row, name, value)
