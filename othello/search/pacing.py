"""Pacing: how many nodes a move deserves, by the phase, the score and how settled the best move is."""

import math

import numpy as np

from dtsearch_core.constants import LEVEL, Constant
from dtsearch_core.jit import inline_kernel

MOST_MOVES_WORTH = 30  # one move takes at most this many times the mean
# All are terms in the logarithm of the allowance.
PACING = {
    LEVEL: Constant(1.12, 0.25, -10, 10),
    "earliness": Constant((-0.59, -0.52, 0.0), 0.25),  # a cubic in the phase
    "decided_slope": Constant((0.98, 0.96), 0.25, 0, 10),  # these two are for a side that is ahead, and behind
    "decided_limit": Constant((2.97, 3.37), 0.6, 0, 10),
    "decided_width": Constant(1.52, 0.2, -3, 5),  # the logarithm of a lead in discs
    "decided_earliness": Constant(-0.16, 0.25, -5, 5),
    "changes": Constant(0.44, 0.25),
    "rival_share": Constant(1.43, 0.5),
    "swing": Constant(-0.02, 0.12),
    "clearance": Constant(-0.08, 0.08),
    "deepness": Constant(-0.06, 0.06),
}


@inline_kernel
def unrest(constants: np.record, changes: float, rival_share: float, swing: float, clearance: float) -> float:
    """How unsettled the best move is.

    Args:
        changes: of the best move, in recent iterations.
        rival_share: of their nodes, that went to the other moves.
        swing, clearance: in discs, how far the best value has just moved, and how far below it the next one is.
    """
    by_effort = constants.changes * changes + constants.rival_share * (rival_share - 0.4)
    return by_effort + constants.swing * min(swing, 3.0) + constants.clearance * min(clearance, 6.0)


@inline_kernel
def allowance(constants: np.record, mean: int, empties: int, lead: float, plies: float, unsettled: float) -> float:
    """The nodes after which no iteration is begun, when one of `plies` has found the mover `lead` discs ahead."""
    earliness, behind = empties / 30 - 1, np.int64(lead < 0)
    lead *= math.exp(constants.decided_earliness * earliness - constants.decided_width)
    decided = min(constants.decided_slope[behind] * (math.sqrt(1 + lead * lead) - 1), constants.decided_limit[behind])
    linear, square, cubic = constants.earliness[0], constants.earliness[1], constants.earliness[2]
    by_phase = earliness * (linear + earliness * square + (2 * earliness * earliness - 1) * cubic)
    by_depth = constants.deepness * (plies - 1.3 * math.log(mean))
    return mean * min(math.exp(constants.level + by_phase + by_depth - decided + unsettled), MOST_MOVES_WORTH)
