"""Go's hooks. Black is player 0."""

import numpy as np

from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.hooks import as_record
from dtsearch_core.jit.machine import as_int, stack_array, stack_record
from dtsearch_env.games.go import rules
from dtsearch_env.games.go.features import GEOMETRY, MARGIN, VIEW, geometry, look
from dtsearch_env.games.go.network import (
    ENDING_HOLDS,
    ENDING_LOSES,
    NO_PASS,
    WEIGHTS,
    WORK,
    move_logit,
    pass_logit,
    run,
)
from dtsearch_env.growth.rules import Hooks

DATA = np.dtype([("weights", WEIGHTS), ("geometry", GEOMETRY), ("komi", np.float64)], align=True)
_LINE = 64  # bytes: a vector that lies across two lines of the cache is slow to load
WORK_BYTES = WORK.itemsize + _LINE


def make_data(weights: np.ndarray, size: int, komi: float) -> np.ndarray:
    """An array of one `DATA`."""
    room = np.zeros(DATA.itemsize + _LINE, np.uint8)
    data = room[-room.ctypes.data % _LINE :][: DATA.itemsize].view(DATA)
    data["weights"], data["geometry"], data["komi"] = weights, geometry(size), komi
    return data


@inline_kernel
def work_in(room: np.ndarray) -> np.record:
    """A `WORK` in `WORK_BYTES` bytes."""
    return as_record(room[-as_int(room.ctypes.data) & (_LINE - 1) :], WORK)


@kernel
def study(data: np.record, state: np.record, view: np.record, work: np.record) -> tuple[float, int]:
    """Run the network on an unfinished state. Returns the mover's lead before komi, and what a pass would do."""
    look(data.geometry, state, view)
    lead = run(data.weights, view, work)
    if not state.passes:
        return lead, NO_PASS
    certain = rules.area_lead(state)
    return max(lead, certain), ENDING_HOLDS if certain > lead - 1 else ENDING_LOSES


@kernel
def logit_of(data: np.record, state: np.record, view: np.record, work: np.record, ending: int, move: int) -> float:
    """After `study`."""
    cell = rules.cell_of(state, move)
    if cell == rules.PASS_CELL:
        return pass_logit(data.weights, view, work, ending)
    return move_logit(data.weights, view, work, MARGIN + cell)


@kernel
def _play(data: np.record, state: np.record, move: int, child: np.record) -> bool:
    return rules.play(state, move, child)


@kernel
def value(data: np.record, state: np.record) -> float:
    komi = data.komi if state.player else -data.komi
    if state.count == 0:
        return rules.area_lead(state) + komi
    return study(data, state, stack_record(VIEW), work_in(stack_array(WORK_BYTES, np.uint8)))[0] + komi


@kernel
def _list_moves(data: np.record, state: np.record, moves: np.record) -> None:
    rules.list_moves(state, moves.codes)


@kernel
def _score_moves(data: np.record, state: np.record, moves: np.record) -> None:
    view, work = stack_record(VIEW), work_in(stack_array(WORK_BYTES, np.uint8))
    ending = study(data, state, view, work)[1]
    for place in range(state.count):
        moves.scores[place] = logit_of(data, state, view, work, ending, as_int(moves.codes[place]))


HOOKS = Hooks(_play, value, _list_moves, _score_moves)
