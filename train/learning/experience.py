"""Recording a scorer's own episodes, step by step, with the gain that followed each computation."""

import math

import numpy as np

from agents.learned import score_slots
from agents.scorer import Scorer
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import stack_array
from dtsearch_core.seeds import below, fraction, mix
from dtsearch_env.growth.expansion import expand
from dtsearch_env.growth.rules import MAX_MOVES
from dtsearch_env.meta.features import COLUMNS, GLOBALS
from dtsearch_env.search.tree import NO_NODE, ROOT, value_to_parent
from train.learning.tasks import Decisions, Workspace, begin, oracle_value

TEMPERATURE = 0.8  # in tree units
FOLLOW_UP_SHARE = 0.6
STEP = np.dtype(
    [
        ("inputs", np.float32, (GLOBALS + COLUMNS,)),  # the global features, and the row of the slot that was taken
        ("score", np.float32),  # the top slot's
        ("value", np.float32),  # the oracle's, of the best move before the step
        ("gain", np.float32),  # NaN in an episode's last record, where it stopped
        ("node", np.int32),  # the one that was expanded, and the one that this made
        ("made", np.int32),
    ],
    align=True,
)


def record(task: Decisions, scorer: Scorer, sample: np.ndarray, floor: float, exploration: float) -> np.ndarray:
    """Every episode's steps, one after another. Each goes on while the top score is above `floor`.

    A share `exploration` of the steps takes a random slot.
    """
    episodes = [np.zeros(0, np.uint8)] * len(sample)

    def work(workspace: Workspace, part: slice) -> None:
        steps, owed = np.zeros(len(workspace.nodes), STEP), np.zeros(len(workspace.nodes))
        for number in range(len(sample))[part]:
            count = _record(workspace, sample[number], floor, exploration, steps)
            _credit_enablers(steps[: count - 1], workspace.nodes["size"][ROOT], owed)
            episodes[number] = steps[:count].view(np.uint8).copy()  # bytes copy quicker than records

    task.share(scorer, work, len(sample))
    return np.concatenate(episodes).view(STEP)


@inline_kernel
def _soft_choice(nodes: np.ndarray, log_chances: np.ndarray) -> int:
    """How likely each root move is to be chosen in the end, as logarithms. Returns the number of moves."""
    count, total, child = 0, 0.0, nodes[ROOT].first_child
    while child != NO_NODE:
        log_chances[count] = (value_to_parent(nodes[child]) - nodes[ROOT].best) / TEMPERATURE
        total += math.exp(log_chances[count])
        count, child = count + 1, nodes[child].next_sibling
    for move in range(count):
        log_chances[move] -= math.log(total)
    return count


@inline_kernel
def _gain(before: np.ndarray, after: np.ndarray, moves: int) -> float:
    """How much better the new soft choice is than the old, by the new values.

    As the temperature falls to zero, this becomes the paper's gain: the new best move's value less the old one's.
    """
    divergence = 0.0
    for move in range(moves):
        divergence += math.exp(before[move]) * (before[move] - after[move])
    return TEMPERATURE * max(divergence, 0.0)


@kernel
def _record(workspace: Workspace, episode: np.record, floor: float, exploration: float, steps: np.ndarray) -> int:
    before, after = stack_array(MAX_MOVES, np.float64), stack_array(MAX_MOVES, np.float64)
    begin(workspace, episode)
    nodes, scoring = workspace.nodes, workspace.scorings[0]
    moves, count = _soft_choice(nodes, before), 0
    while True:
        step = steps[count]
        step.value, step.gain, count = oracle_value(workspace, episode), np.nan, count + 1
        action, step.score = score_slots(scoring, nodes)
        draw = mix(episode.seed, count)
        other = 1 + below(mix(draw, 0), scoring.slot_count)
        action = other if fraction(draw) < exploration and scoring.slots[other - 1] != NO_NODE else action
        for column in range(GLOBALS + COLUMNS):
            step.inputs[column] = scoring.observation[
                column if column < GLOBALS else column + max(action - 1, 0) * COLUMNS
            ]
        if not step.score > floor or moves + count > scoring.cap:
            return count
        step.node = scoring.slots[action - 1]
        step.made = expand(workspace.searches[0].kind, nodes, workspace.rows, np.int64(step.node), episode.seed)
        _soft_choice(nodes, after)
        step.gain = _gain(before, after, moves)
        before, after = after, before


@kernel
def _credit_enablers(steps: np.ndarray, size: int, owed: np.ndarray) -> None:
    """Add to each gain a share of those that it opened the way to: the node's next successor, and the new node's first.

    Without this, the learner meets MGSS2's myopic barrier.
    """
    owed[:size] = 0.0
    for back in range(1, len(steps) + 1):
        step = steps[len(steps) - back]
        step.gain += FOLLOW_UP_SHARE * (owed[step.node] + owed[step.made])
        owed[step.node] = step.gain
