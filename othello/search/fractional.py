"""The recursion of the paced alpha-beta: principal-variation search to a fractional depth, with every margin tuned.

Depths are in sixteenths of a ply. Margins are in units of `sigma`, the standard deviation of a shallow search's value
about the static one at that stage of the game. Past the end of the game more depth widens sigma, and `_WIDENINGS` plies
past it sigma is infinite: nothing is left out, and the value is exact.
"""

import math

import numpy as np

from dtsearch_core.constants import Constant
from dtsearch_core.jit import inline_kernel, kernel, spliced_kernel
from dtsearch_core.jit.machine import as_int, count_bits, lowest_bit, stack_array
from dtsearch_core.seeds import mix
from othello.bitboard import NONE, SQUARES, Bits, count_empties, drop_lowest, legal_moves, square_bit
from othello.evaluation import MAX_VALUE, UNITS_PER_DISC
from othello.plausibility import UNITS_PER_LOGIT, score_moves, top_square
from othello.search.common import INFINITE, child_window
from othello.search.selective import Position, Tools
from othello.search.successors import SETTLED, SUCCESSOR, successor
from othello.search.table import locate, remember, settles

PLY, _WIDENINGS = 16, 3
# A rating is what the last search of the move returned.
RATED_SUCCESSOR = np.dtype([*SUCCESSOR.descr[:3], ("value", np.int16), ("sign", np.int16), ("rating", np.int32)])
SELECTIVITY = {
    "sigma_earliness": Constant(-0.08, 0.15, -0.9, 0.9),
    "sigma_lead": Constant(0.06, 0.1, -0.15, 2),
    "widening": Constant(0.88, 0.25, 0, 5),
    # ProbCut from the static value and from a shallower search. A pair is for a cut above the window, and below it.
    "static_margin": Constant((0.77, 0.58), 0.2),
    "static_growth": Constant((0.33, 0.3), 0.07, 0, 5),
    "shallow_margin": Constant((0.51, 0.59), 0.15, 0, 10),
    "shallow_growth": Constant(0.0, 0.02, -0.1, 1),
    "shallow_share": Constant(0.46, 0.1, 0.1, 0.8),
    "shallow_from": Constant(2.34, 0.7, 1, 20),
    "claim": Constant(0.06, 0.2, 0, 1),  # the share of its margin that a cut's bound claims
    "table_trust": Constant(0.42, 0.3, 0, 1),  # how far a shallower search's bounds correct the static value
    # The most to expect of a move that has not been made:
    "move_margin": Constant(0.14, 0.2),
    "move_growth": Constant(0.25, 0.06),
    "move_gap": Constant(0.36, 0.1, 0, 5),
    "move_seen": Constant(0.03, 0.15, 0, 1),
    "move_rank": Constant(0.01, 0.05),
    "move_open": Constant(0.18, 0.2),
    # The order of moves, in logits a disc:
    "rating_weight": Constant(0.44, 0.25, 0, 5),
    "rating_bonus": Constant(-0.09, 0.5),
    # Reductions, in plies:
    "gap_reduction": Constant(0.08, 0.12, 0, 5),
    "late_reduction": Constant(0.23, 0.25, 0, 5),
    "outside_reduction": Constant((0.22, 0.31), 0.35, 0, 10),
    "branching": Constant(0.17, 0.12, -1, 1),  # a ply with few moves takes less depth
    # Near the horizon a value is mixed with the static one, so that the evaluator's errors partly cancel:
    "static_share": Constant(0.11, 0.07, 0, 0.7),
    "static_fading": Constant(0.63, 0.3, 0, 10),
    "lift": Constant(-0.01, 0.05, -2, 2),
}
_LOG_MOVES = np.log(np.maximum(np.arange(SQUARES), 1) / 8)
_RANKS_A_LOGIT = 8 * UNITS_PER_LOGIT

Window = tuple[int, int]
Move = tuple[Position, Bits, int, int]  # a position, its key, a square, and that move's gap in plausibility
Outlook = tuple[int, int, float, float]  # a position's likely value, the depth, that in plies, and sigma


@inline_kernel
def exact_depth(empties: int) -> int:
    return (empties + _WIDENINGS) * PLY


@inline_kernel
def kept_slot(tools: Tools, key: Bits, square: int) -> tuple[Bits, bool]:
    """Where `successor` keeps a move, and whether it is there."""
    generation, kept = tools[0]["generation"], tools[3]
    word = mix(key - generation, square)
    slot = word & Bits(len(kept) - 1)
    return slot, kept[slot].key == word + generation


@inline_kernel
def sigma_for(search: np.void, empties: int, depth: int, static: int) -> float:
    if depth >= exact_depth(empties):
        return math.inf
    constants = search["constants"]
    wider = 1 + constants.widening * max(depth / PLY - empties, 0.0)
    by_phase = 1 + constants.sigma_earliness * (empties / 30 - 1)
    by_lead = 1 + constants.sigma_lead * abs(static) / (10 * UNITS_PER_DISC)
    return search["sigmas"][empties] * wider * by_phase * by_lead


@inline_kernel
def _bounded(value: float) -> int:
    return as_int(min(max(value, -MAX_VALUE), MAX_VALUE))


@spliced_kernel
def _probcut(tools: Tools, position: Position, static: int, outlook: Outlook, alpha: int, beta: int) -> int:
    """A bound outside the window that the position's value very likely passes, or INFINITE if there is none."""
    constants, (guess, _, plies, sigma) = tools[0]["constants"], outlook
    upward = 2 * guess > alpha + beta
    side, edge, way = (1, beta, 0) if upward else (-1, alpha, 1)
    margin = sigma * max(constants.static_margin[way] + constants.static_growth[way] * plies / (1 + plies / 12), 0.0)
    if side * (guess - edge) >= margin:
        return guess - side * as_int((1 - constants.claim) * margin)
    margin = sigma * max(constants.shallow_margin[way] + constants.shallow_growth * (plies - 5), 0.0)
    bound = edge + side * as_int(margin) - upward
    if plies < constants.shallow_from or max(abs(bound), abs(edge)) >= MAX_VALUE:
        return INFINITE
    value = search_position(tools, position, static, as_int(plies * constants.shallow_share * PLY), bound, bound + 1)
    return value - side * as_int((1 - constants.claim) * margin) if (value > bound) == upward else INFINITE


@kernel
def rank_moves(
    tools: Tools, position: Position, key: Bits, moves: Bits, guess: int, gaps: np.ndarray, ranks: np.ndarray
) -> Bits:
    """Write each move's gap to the most plausible one, and a rank to try it by. Returns those that have been made."""
    constants = tools[0]["constants"]
    score_moves(tools[1]["plausibility"], position[0], position[1], moves, gaps)
    top, made = gaps[top_square(gaps, moves)], NONE
    while moves != NONE:
        square, moves = lowest_bit(moves), drop_lowest(moves)
        gaps[square] = top - gaps[square]
        logits = -gaps[square] / UNITS_PER_LOGIT
        slot, is_made = kept_slot(tools, key, square)
        if is_made:
            made |= square_bit(square)
            logits += constants.rating_weight * (tools[3][slot].rating - guess) / UNITS_PER_DISC
            logits += constants.rating_bonus
        ranks[square] = as_int(_RANKS_A_LOGIT * logits)
    return made


@inline_kernel
def _reduction(constants: np.record, sigma: float, gap: int, rating: int, window: Window, is_first: bool) -> int:
    """A first move is reduced if it is expected to pass the window, and a later one as it is expected not to."""
    if sigma == math.inf:
        return 0
    if is_first:
        return as_int(PLY * constants.outside_reduction[0] * max(rating - window[1], 0) / sigma)
    plies = constants.late_reduction + constants.gap_reduction * gap / UNITS_PER_LOGIT
    return as_int(PLY * (plies + constants.outside_reduction[1] * max(window[0] - rating, 0) / sigma))


@spliced_kernel
def search_move(tools: Tools, move: Move, sigma: float, depth: int, window: Window, is_first: bool) -> int:
    """A move's value, or a bound on it. `depth` is that of the position after it.

    A reduced search that surprises is repeated in full. Any move but the first is tried in a null window first.
    """
    (search, tables, _, kept), (position, key, square, gap), (alpha, beta) = tools, move, window
    slot, was_made = kept_slot(tools, key, square)
    entry = kept[slot]
    child, value, sign = successor(search, tables, kept, key, position, square)
    if search["stopped"]:
        return value
    static, ceiling = sign * value, beta if is_first else alpha + 1
    if not was_made:
        entry.rating = value
    if sign == SETTLED or (depth <= 0 and not was_made):
        return value
    reduction = _reduction(search["constants"], sigma, gap, as_int(entry.rating), window, is_first)
    while True:
        low, high = child_window(sign, alpha, ceiling)
        value = sign * search_position(tools, child, static, depth - reduction, low, high)
        if search["stopped"]:
            return value
        if reduction > 0 and (value < beta if is_first else value > alpha):
            reduction = 0
        elif ceiling <= value < beta:
            ceiling = beta
        else:
            break
    if kept_slot(tools, key, square)[1]:  # the search below may have taken its slot
        entry.rating = value
    return value


@spliced_kernel
def _search_moves(
    tools: Tools, position: Position, key: Bits, hint: int, outlook: Outlook, window: Window
) -> tuple[int, int]:
    """The best value and its square. The square `hint` is tried first, if it is not negative."""
    (alpha, beta), (guess, depth, plies, sigma) = window, outlook
    constants, moves = tools[0]["constants"], legal_moves(position[0], position[1])
    gaps, ranks = stack_array(SQUARES, np.int32), stack_array(SQUARES, np.int32)
    has_hint, every_move, made = hint >= 0 and moves & square_bit(hint) != NONE, moves, NONE
    step = 1.0 if sigma == math.inf else max(1 + constants.branching * _LOG_MOVES[count_bits(moves)], 0.25)
    best, best_square, seen, tried = -INFINITE, hint, -INFINITE, 0
    margin = constants.move_margin + constants.move_growth * plies + constants.move_open * (beta > alpha + 1)
    while moves != NONE and best < beta and not tools[0]["stopped"]:
        if tried == has_hint:  # not before, as the table's move often makes the cut
            made = rank_moves(tools, position, key, every_move, guess, gaps, ranks)
        square = hint if tried < has_hint else top_square(ranks, moves)
        moves ^= square_bit(square)
        floor, gap = max(alpha, best), as_int(gaps[square] if tried else 0)
        if tried and made & square_bit(square) == NONE and sigma != math.inf:
            sigmas = margin - constants.move_rank * tried - constants.move_gap * gap / UNITS_PER_LOGIT
            most = guess + constants.move_seen * (seen - guess) + sigma * sigmas
            if most <= floor:  # and the other new moves are less plausible still
                best, moves = max(best, _bounded(most - constants.claim * sigma)), moves & made
                continue
        move = position, key, square, gap
        value = search_move(tools, move, sigma, depth - as_int(PLY * step), (floor, beta), tried == 0)
        best, best_square = max(best, value), square if value > floor or tried == 0 else best_square
        seen, tried = max(seen, value), tried + 1
    return best, best_square


@kernel
def search_position(tools: Tools, position: Position, static: int, depth: int, alpha: int, beta: int) -> int:
    """The value of a position in which the mover has a move, or a bound on it outside the window."""
    search, _, table, _ = tools
    constants, empties = search["constants"], count_empties(position[0], position[1])
    slot, key = locate(table, search["generation"], position[0], position[1])
    entry, guess, depth = table[slot], static, min(depth, exact_depth(empties))
    if entry.key == key:
        if settles(entry, depth, True, alpha, beta):
            return as_int(entry.lower if entry.lower >= beta else entry.upper)
        guess += as_int(constants.table_trust * (min(max(static, entry.lower), entry.upper) - static))
    if depth <= 0:
        return guess
    sigma, plies = sigma_for(search, empties, depth, static), min(depth / PLY, empties)
    outlook = guess, depth, plies, sigma
    if sigma != math.inf:
        bound = _probcut(tools, position, static, outlook, alpha, beta)
        if bound != INFINITE or search["stopped"]:
            return bound
    # The value is (1 - share) * the best move's + offset, so the moves are searched in the window that maps to ours.
    nearness = 1 / (1 + constants.static_fading * max(plies - 1, 0.0)) if depth < empties * PLY else 0.0
    share = constants.static_share * nearness
    offset = share * static + constants.lift * sigma * nearness if nearness else 0.0
    low = min(max(math.floor((alpha - offset) / (1 - share)), -INFINITE), MAX_VALUE)
    high = low + 1 if beta == alpha + 1 else min(max(math.ceil((beta - offset) / (1 - share)), low + 1), INFINITE)
    hint = as_int(entry.move) if entry.key == key else -1
    best, square = _search_moves(tools, position, key, hint, outlook, (low, high))
    value = _bounded(round((1 - share) * best + offset))
    value = min(value, alpha) if best <= low else max(value, beta) if best >= high else value
    if not search["stopped"] and (entry.key != key or entry.depth <= depth):
        remember(entry, key, depth, square, value, alpha, beta)
    return value
