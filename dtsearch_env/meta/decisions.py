"""A batch of `GameMeta-v0` episodes, and its kernel."""

from typing import Any

from dtsearch_core.jit import kernel
from dtsearch_env.core.rows import ENDED, PLACED_RESET, RUNNING, SKIP, Rows, take_seed
from dtsearch_env.meta.options import SlotOptions
from dtsearch_env.meta.referee import (
    CAPPED,
    GOING_ON,
    INVALID,
    STOPPED,
    Decisions,
    Referee,
    RefereedBatch,
    finish_decision,
    pay_for_choice,
    start_decision,
)
from dtsearch_env.meta.slots import SlotBatch, Slots, observe_row
from dtsearch_env.meta.trees import STOP, Trees, compute
from dtsearch_env.search.tree import ROOT


class DecisionBatch(RefereedBatch[SlotOptions], SlotBatch):
    def __init__(
        self, options: SlotOptions, positions: Any, split: str, oracle: str, reward: str, strict: bool
    ) -> None:
        SlotBatch.__init__(self, options, strict)
        self.referee = Referee(self, positions, split, oracle, reward)

    def kernel_call(self) -> tuple[Any, ...]:
        return _run, self.tree_arrays(), self.slot_arrays(), self.referee.arrays()


@kernel
def _run(rows: Rows, trees: Trees, slots: Slots, decisions: Decisions, low: int, high: int) -> None:
    for row in range(low, high):
        command, episode, mask = rows.commands[row], trees.episodes[row], rows.masks[row]
        if command == SKIP:
            continue
        reason, reward = GOING_ON, 0.0
        if command == STOP or (command > STOP and not mask[command]):
            reason = STOPPED if command == STOP else INVALID
        else:
            if command < 0:
                start_decision(trees, decisions, row, take_seed(rows.seeds, row), command == PLACED_RESET)
            else:
                compute(trees, row, slots.nodes[row, command - 1])
                reward = pay_for_choice(trees, decisions, row, trees.nodes[row, ROOT].best_child, episode.cost)
                reason = CAPPED if episode.nodes >= episode.cap else GOING_ON
            observe_row(trees, slots, row, mask)
        if reason != GOING_ON:
            reward += finish_decision(trees, decisions, row, reason, rows.outcomes[row])
        rows.statuses[row], rows.rewards[row] = RUNNING if reason == GOING_ON else ENDED, reward
