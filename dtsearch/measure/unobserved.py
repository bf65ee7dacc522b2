"""Episodes that need no observation, in one compiled loop: stopping at once, and MGSS2's.

Every evaluation needs both, and writing observations is most of the time of a step.
"""

import time
from typing import Any

import numpy as np

from agents import MGSS2
from dtsearch.measure.driving import Played
from dtsearch_core.jit import kernel
from dtsearch_core.seeds import Bits
from dtsearch_env.growth.kind import NoInfluence, TreeKind
from dtsearch_env.growth.loop import Search, think
from dtsearch_env.growth.priorities import ByVoc
from dtsearch_env.growth.stopping import FixedBar
from dtsearch_env.meta.referee import STOPPED, Decisions, finish_decision, start_decision
from dtsearch_env.meta.trees import Trees, lazy_zeros
from dtsearch_env.search.tree import NODE, ROOT
from dtsearch_env.search.voc import EXACT, log_scale


class Unobserved:
    """Plays an environment's episodes as MGSS2 does, or with `thinks` false by stopping at once."""

    def __init__(self, env: Any, thinks: bool) -> None:
        self._env, self._most, options = env, env.max_nodes * thinks, env.batch.options
        kind = TreeKind(options.rules, options.q_model, influence=NoInfluence()) if thinks else options.kind
        cost, capacity = env.cost_range[0] / env.calibration.unit, 2 * env.max_nodes + 3
        self._search = Search(kind, ByVoc(EXACT, cost), FixedBar(log_scale(cost)))
        self._room = lazy_zeros((1, capacity), NODE), lazy_zeros((1, capacity, options.rules.words), np.uint64)

    @staticmethod
    def can_start(env: Any) -> bool:
        """Not if a position needs Python first, for its labels or for a batch of values."""
        return not env.batch.has_python_step and len(set(env.cost_range)) == 1

    @staticmethod
    def can_stand_for(agent: Any, env: Any) -> bool:
        """Whether the agent is MGSS2 itself, reading this environment's slots and cost."""
        is_plain = type(agent) is MGSS2 and agent._fixed_cost is None and agent._layout == env.layout
        return is_plain and hasattr(env, "slots") and hasattr(env.batch, "referee") and Unobserved.can_start(env)

    def play(self, starts: list[int], seeds: list[int]) -> Played:
        """As `Driver.play`, but with no `returns`."""
        played, batch, search = Played.empty(len(seeds), self._env), self._env.batch, self._search
        arrays = search.record, Trees(*self._room, batch.episodes, search.kind.record), batch.referee.arrays()
        episodes = np.array(starts, np.int64), np.array(seeds, Bits)
        _play(*arrays, *episodes, self._most, played.outcomes[:0])  # so that loading it is not timed
        began = time.perf_counter()
        _play(*arrays, *episodes, self._most, played.outcomes)
        played.seconds[:] = (time.perf_counter() - began) * played.outcomes["nodes"] / played.outcomes["nodes"].sum()
        return played


@kernel
def _play(
    searches: np.ndarray,
    trees: Trees,
    decisions: Decisions,
    starts: np.ndarray,
    seeds: np.ndarray,
    most: int,
    outcomes: np.ndarray,
) -> None:
    record, episode, nodes = decisions.records[0], trees.episodes[0], trees.nodes[0]
    for number in range(len(outcomes)):
        record.position = starts[number]
        start_decision(trees, decisions, 0, seeds[number], True)
        episode.nodes += think(searches[0], nodes, trees.states[0], seeds[number], most - episode.nodes)[0]
        record.choice = nodes[ROOT].best_child
        finish_decision(trees, decisions, 0, STOPPED, outcomes[number])
