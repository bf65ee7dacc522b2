"""Games of the network against itself, as lessons for it.

At each turn a few moves are drawn by their logits, and the one whose successor has the best value is played. A lesson's
ownership is that of the following positions, mixed as in TD(λ). Its moves are ranked by their successors' values.
"""

import functools
import math

import numpy as np

from dtsearch_core.jit import kernel, wide
from dtsearch_core.jit.machine import as_int, check_signals, stack_array, stack_record
from dtsearch_core.seeds import Bits, below, fraction, mix
from dtsearch_env.games.go import hooks, rules
from dtsearch_env.games.go.features import MARGIN, VIEW
from dtsearch_env.games.go.hooks import WORK_BYTES, logit_of, study, work_in
from dtsearch_env.games.go.network import ENDING_HOLDS
from dtsearch_env.growth.move_order import top_place
from dtsearch_env.growth.rules import MOVES

CANDIDATES = 6  # the last is drawn evenly from all that are left, so that no kind of move goes untried
_WILD_CHANCE, _PLAUSIBLE_CHANCE = 0.04, 0.06  # of playing the last candidate, and the first, whatever their values
_PASS_BONUS = 0.05  # points: a settled game should end


@functools.cache
def lesson_type(size: int) -> np.dtype:
    largest = rules.SMALL_SIZE if size <= rules.SMALL_SIZE else rules.MAX_SIZE
    fields = [
        ("state", rules.state_type_for(size)),
        ("owners", np.float32, (largest**2,)),  # by code, for the mover
        ("moves", np.int64, (CANDIDATES,)),
        ("values", np.float64, (CANDIDATES,)),
        ("candidates", np.int64),
        ("is_greedy", np.bool_),  # whether the best candidate was played
    ]
    return np.dtype(fields, align=True)


def play_lessons(data: np.ndarray, start: np.ndarray, games: int, trace: float, seed: Bits) -> np.ndarray:
    """A lesson for each turn of that many games. `data` is the hooks', and `start` an array of one state.

    `trace` is λ. At 1, every target is the game's last position.
    """
    size = int(start["side_length"].item())
    lessons = np.zeros(games * rules.most_plies(size) + 1, lesson_type(size))
    return lessons[: _play_games(data, start, lessons, games, trace, seed)]


@kernel
def _choose(data: np.record, lesson: np.record, child: np.record, seed: Bits) -> int:
    """Fill in a lesson, with the network's own ownership. Returns the move to play."""
    state, view, moves = lesson.state, stack_record(VIEW), stack_record(MOVES)
    work, count, points = (
        work_in(stack_array(WORK_BYTES, np.uint8)),
        as_int(state.count),
        as_int(state.side_length) ** 2,
    )
    ending = study(data, state, view, work)[1]
    for point in range(points):
        lesson.owners[point] = work.owners[MARGIN + rules.cell_of(state, point)]
    rules.list_moves(state, moves.codes)
    for place in range(count):
        noise = -math.log(1e-12 - math.log(1 - fraction(mix(seed, place + 2))))
        moves.scores[place] = logit_of(data, state, view, work, ending, as_int(moves.codes[place])) + noise
    if ending == ENDING_HOLDS:
        moves.scores[count - 1] = np.inf
    lesson.candidates, best, best_value = min(count, CANDIDATES), 0, -np.inf
    for candidate in range(lesson.candidates):
        place = below(mix(seed, 0), count) if candidate == CANDIDATES - 1 else top_place(moves, count)
        while moves.scores[place] == -np.inf:
            place = (place + 1) % count
        move, moves.scores[place] = as_int(moves.codes[place]), -np.inf
        rules.play(state, move, child)
        value = -hooks.value(data, child) + (_PASS_BONUS if move == points else 0.0)
        lesson.moves[candidate], lesson.values[candidate] = move, value
        # An untaught network would learn nothing from games that end at once.
        if value > best_value and (move != points or 3 * state.plies > points):
            best, best_value = candidate, value
    luck = fraction(mix(seed, 1))
    chosen = lesson.candidates - 1 if luck < _WILD_CHANCE else 0 if luck > 1 - _PLAUSIBLE_CHANCE else best
    chosen = best if lesson.moves[chosen] == points or state.count <= CANDIDATES else chosen
    lesson.is_greedy = chosen == best
    return lesson.moves[chosen]


@kernel
def _look_back(lessons: np.ndarray, first: int, end: int, trace: float) -> None:
    """Turn a game's ownerships into targets. What follows an exploring move tells nothing of the position before it."""
    last = lessons[end].state
    mine, theirs = rules.reaches(last)
    for point in range(as_int(last.side_length) ** 2):
        bit = wide.single(mine, rules.cell_of(last, point))
        lessons[end].owners[point] = as_int(bool(bit & theirs)) - as_int(bool(bit & mine))
    later = lessons[end].owners  # for the side that moved before
    for number in range(end - 1, first - 1, -1):
        lesson = lessons[number]
        for point in range(len(later)):
            own = lesson.owners[point]
            target = later[point] if lesson.is_greedy or trace == 1 else own
            lesson.owners[point], later[point] = target, -(own + trace * (target - own))


@kernel
def _play_games(data: np.ndarray, start: np.ndarray, lessons: np.ndarray, games: int, trace: float, seed: Bits) -> int:
    end = 0
    for _ in range(games):
        check_signals()
        first = end
        lessons[end].state = start[0]
        while lessons[end].state.count:
            state, child = lessons[end].state, lessons[end + 1].state
            rules.play(state, _choose(data[0], lessons[end], child, mix(seed, end)), child)
            end += 1
        _look_back(lessons, first, end, trace)
    return end
