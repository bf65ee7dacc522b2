"""A finished search, grown again a step at a time, as what changed at each step.

`data/search.js` reads what this writes. Step 0 is the root with its successors, and each later step one expansion.
Values are in the game's units. The logarithms of each node's VOC and influence are of tree units.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from dtsearch.explain.analysis import free_decisions
from dtsearch.replay.states import describe_nodes
from dtsearch_core.errors import InputError
from dtsearch_core.jit import kernel
from dtsearch_core.seeds import Bits, seed_word
from dtsearch_env.backups.paper import PaperBackup, revalue
from dtsearch_env.games.compiled import rules_of
from dtsearch_env.games.decimals import decimals_for
from dtsearch_env.growth.expansion import expand, start_tree
from dtsearch_env.growth.kind import Influence, TreeKind
from dtsearch_env.search.influence import log_influence, own_term, step_weight
from dtsearch_env.search.relevance import Verdict, is_reached, verdict_on
from dtsearch_env.search.tree import FALL, NO_NODE, NODE, RISE, ROOT
from dtsearch_env.search.voc import EXACT, WHOLE_PLY, assess, benefit_of

MAX_NODES = 10_000
# Beside the verdicts: a node that fails test 3 for its own expansion alone, and one that is worth its cost.
OWN_THRESHOLD_OUT_OF_REACH, WORTHWHILE = 5, 6
_FINDING = np.dtype(
    [
        ("voc", float),
        ("influence", float),
        ("own", float, 2),  # influence's terms in both directions, so that a new best move changes none
        ("weight", float, 2),
        ("batch", np.int32),
        ("status", np.int32),
    ],
    align=True,
)
_SCALE = 100  # logarithms are kept in hundredths
_LOG_OF_ZERO = -9999
_TOLERANCE = 1e-3  # in tree units: a network may round otherwise in a batch
_LARGEST = 2.0**50  # whole numbers that JavaScript adds exactly
_COLUMNS = ("value", "status", "voc", "batch", "ownRise", "ownExtra", "weightRise", "weightExtra")


def record(player: Any, state: Any, seed: int) -> dict[str, Any]:
    """The first `MAX_NODES` nodes of the search that a player has just made from a fresh tree, with that seed."""
    game, whole, own, method = player.game, player.nodes_made(), player.kind, getattr(player, "method", EXACT)
    kind = TreeKind(rules_of(game), own.q_model, own.backup, Influence(own.influence.constants), own.ranks_root)
    free = free_decisions(whole[: MAX_NODES + 1], player.rows_made())
    made = whole[: len(free) - free[-1]]  # a free decision is never without its first move
    sides, findings, rows = _sides(made), np.zeros(len(made), _FINDING), kind.rules.new_rows(len(made) + 1)
    changes, steps, decimals = _Changes(len(made)), [], decimals_for(kind.unit)
    kind.rules.write(state, rows[ROOT])
    for nodes in _regrow(kind, made, rows, seed_word(seed), method == WHOLE_PLY):
        size = len(nodes)
        on_paper = nodes if isinstance(kind.backup, PaperBackup) else _backed_up_as_in_the_paper(nodes)
        _survey_voc(on_paper, method, player.cost / kind.unit, findings)
        _survey_influence(kind.influence.constants[0], nodes, findings)
        changes.add(kind.in_game_units(sides[:size] * nodes["value"], rows[ROOT]) * 10.0**decimals, findings[:size])
        taken = made["parent"].item(size) if size < len(made) else None
        steps.append(_summarise(nodes, findings[:size], taken, kind.unit))
    if len(made) == len(whole) and not np.allclose(nodes["value"], made["value"], atol=_TOLERANCE):
        raise InputError("this agent's tree cannot be replayed: growing it again gave other values")
    by_step = {key: [step[key] for step in steps] for key in steps[0]}
    return {
        "cost": player.cost,
        "bar": getattr(player, "bar", 0.0),
        "discount": kind.influence.constants["discount"].item(),
        "unit": kind.unit,
        "decimals": decimals,
        "sideNames": [str(game.side_name(player)) for player in (0, 1)],
        "nodesHeld": len(made) - 1 - int(free[: len(made)].sum()),
        "free": np.flatnonzero(free[: len(made)]).tolist(),
        "changes": changes.lists,
        **describe_nodes(game, kind.rules, made, rows[: len(made)]),
        **by_step,
    }


def _regrow(kind: TreeKind, made: np.ndarray, rows: np.ndarray, seed: Bits, by_ply: bool) -> Iterator[np.ndarray]:
    """The tree before each expansion, and after the last. With `by_ply`, an expansion takes all of a node's moves."""
    nodes, record, parents = np.zeros(len(rows), NODE), kind.record[0], made["parent"].tolist()
    start_tree(record, nodes, rows)
    last = NO_NODE
    while (size := nodes["size"].item(ROOT)) < len(made):
        if not by_ply or parents[size] != last:
            yield nodes[:size]
        expand(record, nodes, rows, last := parents[size], seed)
    yield nodes[: len(made)]


def _backed_up_as_in_the_paper(nodes: np.ndarray) -> np.ndarray:
    """The same nodes as MGSS2 would value them. VOC means nothing on other backups."""
    copy = nodes.view(np.uint8).copy().view(NODE)
    _revalue_all(copy)
    return copy


@kernel
def _revalue_all(nodes: np.ndarray) -> None:
    for index in range(len(nodes) - 1, -1, -1):
        nodes[index].threshold = np.nan
        if nodes[index].first_child != NO_NODE:
            revalue(nodes, index)


@kernel
def _survey_influence(constants: np.record, nodes: np.ndarray, findings: np.ndarray) -> None:
    for index in range(1, nodes[ROOT].size):
        finding = findings[index]
        finding.influence = math.exp(log_influence(constants, nodes, index))
        for direction in (RISE, FALL):
            finding.own[direction] = own_term(constants, nodes[index], direction)
            finding.weight[direction] = step_weight(constants, nodes, index, direction)


@kernel
def _survey_voc(nodes: np.ndarray, method: int, cost: float, findings: np.ndarray) -> None:
    assess(nodes, method)
    for index in range(1, nodes[ROOT].size):
        finding = findings[index]
        finding.voc, finding.batch = benefit_of(nodes, index, method)
        finding.status = verdict_on(nodes, index)
        if finding.voc > cost:
            finding.status = WORTHWHILE
        elif finding.status == Verdict.THRESHOLD_OUT_OF_REACH.value and is_reached(nodes, index):
            finding.status = OWN_THRESHOLD_OUT_OF_REACH


def _summarise(nodes: np.ndarray, findings: np.ndarray, taken: int | None, unit: float) -> dict[str, Any]:
    """The step's place in the chart, and how the node that the agent takes next ranks. A VOC of zero has no rank."""
    step: dict[str, Any] = {"sizes": len(nodes), "bestChild": int(nodes["best_child"][ROOT])}
    step["isWorthGoingOn"] = int((findings["status"] == WORTHWHILE).any())
    for measure in ("voc", "influence"):
        scores = findings[measure]
        step[f"{measure}Top"] = float(f"{unit * scores.max():.4g}")
        step[f"{measure}Rank"] = 0 if taken is None or not scores[taken] else int((scores > scores[taken]).sum()) + 1
    return step


class _Changes:
    """For each column and step, a flat list of pairs: the gap to the next node that changed, and by how much."""

    def __init__(self, size: int) -> None:
        self._known = {name: np.zeros(size, np.int64) for name in _COLUMNS}
        self.lists: dict[str, list[list[int]]] = {name: [] for name in _COLUMNS}

    def add(self, values: np.ndarray, findings: np.ndarray) -> None:
        # Inside a pruned subtree the page needs no findings, so a change of best move does not rewrite them all.
        seen = np.flatnonzero(findings["status"] != Verdict.PARENT_IRRELEVANT)
        every = np.arange(len(values))
        self._note("value", every, np.rint(values.clip(-_LARGEST, _LARGEST)).astype(np.int64))
        for term in ("own", "weight"):
            rise, fall = (_rounded(findings[term][:, direction]) for direction in (RISE, FALL))
            self._note(f"{term}Rise", every, rise)
            self._note(f"{term}Extra", every, fall - rise)  # the two often change alike
        self._note("status", seen, findings["status"][seen])
        self._note("batch", seen, findings["batch"][seen])
        with np.errstate(divide="ignore"):
            self._note("voc", seen, _rounded(np.log(findings["voc"][seen])))

    def _note(self, name: str, indices: np.ndarray, values: np.ndarray) -> None:
        differences = values - self._known[name][indices]
        changed = np.flatnonzero(differences)
        self._known[name][indices[changed]] = values[changed]
        pairs = np.column_stack([np.diff(indices[changed], prepend=0), differences[changed]])
        self.lists[name].append(pairs.ravel().tolist())


def _rounded(values: np.ndarray) -> np.ndarray:
    return np.maximum(np.rint(values * _SCALE), _LOG_OF_ZERO).astype(np.int64)


def _sides(nodes: np.ndarray) -> np.ndarray:
    """1 where the root's mover is to move, and -1 where the other side is."""
    sides = np.ones(len(nodes), np.int64)
    for index, (parent, sign) in enumerate(zip(nodes["parent"].tolist(), nodes["sign"].tolist(), strict=True)):
        sides[index] = 1 if index == ROOT else sides[parent] * sign
    return sides
