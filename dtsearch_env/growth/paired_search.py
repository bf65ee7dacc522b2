"""The search that goes with the paired backup: which two moves to probe next, and the file of its constants."""

import math
from typing import Any

import numpy as np

from dtsearch_core.errors import StorageError
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import as_int
from dtsearch_core.storage import StoredArrays, StrPath, save_arrays
from dtsearch_env.backups.paired import HELD_FIELDS, LEVELS, PROBES, WEIGHTS, PairedBackup, next_to_expand
from dtsearch_env.growth.kind import NoInfluence, TreeKind
from dtsearch_env.growth.loop import PRIORITY, Search
from dtsearch_env.growth.rules import Rules
from dtsearch_env.growth.stopping import FixedBar
from dtsearch_env.search.doubt import STANDARD_SHRINKING, doubt_record
from dtsearch_env.search.parts import Part
from dtsearch_env.search.tree import NO_NODE

PAIRED_FILE, FILE_KIND, FORMAT_VERSION = "paired.npz", "paired search", 1
_LARGEST = 1000

# The logarithm of what a node is worth that goes to the leader and a challenger, in tree units.
WORTH = np.dtype(
    [
        ("by_level", np.float64, LEVELS),
        ("doubt_power", np.float64),
        ("gap_power", np.float64),
        ("log_gap_scale", np.float64),  # in doubts: past this gap the worth falls as a power of it
        ("level_pair", np.float64),  # added where both need the probe
    ],
    align=True,
)
PAIRED = np.dtype([("weights", WEIGHTS), ("worth", WORTH)], align=True)
HELD = np.dtype([*HELD_FIELDS, ("worth", WORTH)], align=True)
_FIELDS = [(part, name) for part in ("weights", "worth") for name in PAIRED[part].names or ()]


@inline_kernel
def leader_of(contest: np.record) -> int:
    leader = 0
    for move in range(contest.count):
        leader = move if contest.value[move] > contest.value[leader] else leader
    return leader


@kernel
def best_challenger(worth: np.record, contest: np.record, leader: int) -> tuple[int, float]:
    """The move to compare with the leader at one more level, and the logarithm of what a node of that is worth."""
    best, highest = leader, -np.inf
    for move in range(contest.count):
        level = min(contest.level[move], contest.level[leader])
        if move != leader and level < PROBES:
            log_doubt = np.float64(contest.log_doubt[move, leader, level])
            gap = (contest.value[leader] - contest.value[move]) * math.exp(-log_doubt - worth.log_gap_scale)
            log_worth = (
                worth.by_level[level] + worth.doubt_power * log_doubt - worth.gap_power * math.log(1 + gap * gap)
            )
            log_worth += worth.level_pair * (contest.level[move] == contest.level[leader])
            if log_worth > highest:
                best, highest = move, log_worth
    return best, highest


@kernel
def _by_comparison(held: np.record, nodes: np.ndarray) -> tuple[int, float, int]:
    contest = held.contest
    for move in range(contest.count):  # half a probe tells nothing, and nor does a probe of one move of two
        if contest.level[move] < contest.wanted[move]:
            return next_to_expand(nodes, contest.node[move], contest.level[move]), np.inf, 1
    leader = leader_of(contest)
    challenger, log_worth = best_challenger(held.worth, contest, leader)
    if challenger == leader:
        return as_int(NO_NODE), -np.inf, 0
    behind = leader if contest.level[leader] < contest.level[challenger] else challenger
    contest.wanted[leader] = contest.wanted[challenger] = contest.level[behind] + 1
    return next_to_expand(nodes, contest.node[behind], contest.level[behind]), log_worth, 1


class ByComparison(Part):
    """Finishes the probes that it has begun, and then takes the best challenger's. It shares the backup's record."""

    hook_type, code = PRIORITY, _by_comparison


def paired_search(constants: np.ndarray, rules: Rules, q_model: np.ndarray, cost: float) -> Search:
    """For an array of one `PAIRED`, and a cost in the game's units."""
    held = np.zeros(1, HELD)
    held["weights"], held["worth"] = constants["weights"], constants["worth"]
    held["doubt"] = doubt_record(STANDARD_SHRINKING)
    kind = TreeKind(rules, q_model, PairedBackup(held), NoInfluence())
    return Search(kind, ByComparison(held), FixedBar(math.log(cost / kind.unit) if cost else -math.inf))


def save_paired(path: StrPath, constants: np.ndarray, about: dict[str, Any]) -> None:
    arrays = {name: constants[part][name].ravel().astype(np.float32) for part, name in _FIELDS}
    save_arrays(path, FILE_KIND, FORMAT_VERSION, arrays, about)


def load_paired(path: StrPath) -> np.ndarray:
    stored, constants = StoredArrays(path, FILE_KIND, FORMAT_VERSION), np.zeros(1, PAIRED)
    for part, name in _FIELDS:
        field = constants[part][name]
        values = stored.array(name, np.float32, (field.size,))
        if np.abs(values).max() > _LARGEST:
            raise StorageError(f"{path}: expected {name!r} within ±{_LARGEST:,}, found {np.abs(values).max():g}")
        field[:] = values.reshape(field.shape)
    return constants
