"""`check_game`: the test that every game must pass."""

import contextlib
import itertools
import pickle
import warnings
from typing import Any

import numpy as np

from dtsearch_core.errors import check_integer, check_number
from dtsearch_env.calibration.statistics import SCALE_LIMITS, check_range
from dtsearch_env.games.drawing import drawing_of
from dtsearch_env.games.interface import (
    CHANCE,
    Game,
    GameError,
    call,
    check_result,
    checked_value,
    evaluator_name,
    fault,
    move_key,
    move_names,
    offers,
    read_state,
    shorten,
    takes_batches,
    text_of,
    values_of,
    weights_of,
)
from dtsearch_env.games.literals import write_literal
from dtsearch_env.games.python_rules import hash_of
from dtsearch_env.games.selfplay import Ply, play_out, start_of, turn_of
from dtsearch_env.games.specs import make_game
from dtsearch_env.growth.rules import MAX_MOVES

_STATES_A_GAME = 60
_GAMES_FOR_SIDES, _LEAST_EVIDENCE = 100, 8


def check_game(game: Any, games: int = 20, seed: int = 0) -> None:
    """Play random games, and raise a `GameError` that names the method and the state at the first fault.

    It checks that games end; that states are hashable and are never changed in place; that a method gives the same
    answer each time; that values are finite, and results within `value_range`; that `values` agrees with `value`; that
    `chances` and `priors` fit the moves; and that your own `parse` reads what `format` writes. It warns if values
    seem to be for the side to move.

    Args:
        game: a `Game`, or a spec for `make_game`.
        games: how many to play.
        seed: for their random moves.
    """
    game = make_game(game)
    check_declarations(game)
    played: list[list[Ply]] = []
    for number in range(check_integer("games", games, 1, 1_000_000)):
        plies = check_one_game(game, [check_integer("seed", seed, 0, 2**63), number])
        _check_showing(game, plies[len(plies) // 2].state)
        if number < _GAMES_FOR_SIDES:
            played.append(plies)
    if _seems_for_the_mover(game, played):
        message = f"{game.name}.{evaluator_name(game)} seems to be for the side to move, but it must be for player 0"
        warnings.warn(message, stacklevel=2)


def check_declarations(game: Game) -> None:
    check_range(game.value_range)
    check_integer(f"{game.name}.oracle_nodes", game.oracle_nodes, 1, 1_000_000)
    if game.scale is not None:
        check_number(f"{game.name}.scale", game.scale, *SCALE_LIMITS)


def check_one_game(game: Game, seed: list[int]) -> list[Ply]:
    first, again = (start_of(game, np.random.default_rng(seed)) for _ in range(2))
    if not _are_same(first, again):
        raise GameError(f"{game.name}.start gave two states from one seed: draw anything random from its rng")
    _check_state(game, first, 0)  # before a game is played, which a state that changes in place would derail
    plies = list(play_out(game, np.random.default_rng(seed), exploration=1.0))
    for ply in [*plies[: -1 : len(plies) // _STATES_A_GAME + 1], plies[-1]]:
        _check_state(game, ply.state, ply.place)
    if {ply.mover for ply in plies[:-1]} == {1, CHANCE} and not offers(game, "chances") and len(plies) > 4:
        raise fault(game, "mover", first, "returned 1 and -1 but never 0; the players are 0 and 1, and -1 is CHANCE")
    return plies


def _seems_for_the_mover(game: Game, played: list[list[Ply]]) -> bool:
    """Such values change sign with the side to move, and their results are the same whoever moved last."""
    flips, results = [], []
    for plies in played:
        values = values_of(game, [ply.state for ply in plies[-_STATES_A_GAME:]])
        steps = itertools.pairwise(zip(plies[-_STATES_A_GAME:-1], values, strict=False))
        flips += [
            one * other < 0
            for (ply, one), (after, other) in steps
            if {ply.mover, after.mover} == {0, 1} and one * other
        ]
        results += [(plies[-2].mover, values[-1] > 0)] if values[-1] and len(plies) > 1 else []
    if game.value_range and game.value_range[0] >= 0:
        return False
    movers, signs = ({result[part] for result in results} for part in range(2))
    one_result = len(results) >= 2 * _LEAST_EVIDENCE and movers == {0, 1} and signs == {False}
    return one_result or (len(flips) >= 8 * _LEAST_EVIDENCE and sum(flips) > 0.8 * len(flips))


def _check_showing(game: Game, state: Any) -> None:
    text_of(game, state)
    move_names(game, state)
    if offers(game, "draw"):
        drawing_of(game, state)


def _snapshot(state: Any) -> Any:
    try:
        return pickle.dumps(state)
    except Exception:
        return repr(state), repr(getattr(state, "__dict__", None))


def _are_same(first: Any, second: Any) -> bool:
    if type(first).__eq__ is object.__eq__:  # such states are equal only to themselves
        return type(first) is type(second)
    with contextlib.suppress(ValueError):  # they hold arrays
        if np.all(first == second):
            return True
    return write_literal(first) == write_literal(second)


def _guarded(game: Game, method: str, state: Any, *arguments: Any) -> Any:
    """A method's answer, if it leaves the state alone."""
    has_value_hash = type(state).__hash__ not in (None, object.__hash__)
    mark = (lambda: hash_of(game, state)) if has_value_hash else (lambda: _snapshot(state))
    before, text = mark(), write_literal(state)
    answer = call(game, method, state, *arguments)
    if mark() != before:
        what = f"The state {shorten(text)} became {shorten(write_literal(state))}"
        raise GameError(f"{game.name}.{method} changed a state in place; it must leave it as it is. {what}")
    return answer


def _check_state(game: Game, state: Any, place: int) -> None:
    _guarded(game, "moves", state)
    mover, moves = turn_of(game, state)
    if len(moves) > MAX_MOVES:
        raise fault(game, "moves", state, f"returned {len(moves):,} moves, past the limit of {MAX_MOVES:,}")
    if list(map(move_key, moves)) != list(map(move_key, turn_of(game, state)[1])):
        raise fault(game, "moves", state, "gave two different lists; it must list the moves alike each time")
    if moves:
        _guarded(game, "mover", state)
        after, again = (_guarded(game, "play", state, moves[place]) for _ in range(2))
        if after is None:
            raise fault(game, "play", state, "returned None, not the next state")
        if not _are_same(after, again):
            raise fault(game, "play", state, "gave two states for one move; let CHANCE make anything random")
        weights_of(game, "chances" if mover == CHANCE else "priors", state, moves)
    hash_of(game, state)
    _check_value(game, state, not moves)
    if not 0 <= checked_value(game, "phase", state, _guarded(game, "phase", state)) <= 1:
        raise fault(game, "phase", state, f"returned {game.phase(state)!r}, not a number from 0 to 1")
    if offers(game, "parse") and not _are_same(read_state(game, call(game, "format", state)), state):
        raise fault(game, "parse", state, "did not give back the state that format wrote")


def _check_value(game: Game, state: Any, is_over: bool) -> None:
    method = evaluator_name(game)
    if method == "value":
        value, again = (checked_value(game, method, state, _guarded(game, method, state)) for _ in range(2))
    else:
        value, again = (values_of(game, [state])[0] for _ in range(2))
    if not _are_close(value, again):
        advice = "seed any randomness by the state, and put a network in eval mode"
        raise fault(game, method, state, f"returned {value!r} and then {again!r} ({advice})")
    if takes_batches(game) and not _are_close(value, in_batch := values_of(game, [state, state])[1]):
        raise fault(game, "values", state, f"returned {in_batch!r} where value returned {value!r}")
    if is_over and not _are_close(result := checked_value(game, "value", state, call(game, "value", state)), value):
        raise fault(game, "values", state, f"returned {value!r} where value returned the result {result!r}")
    if is_over:
        check_result(game, method, state, value)


def _are_close(first: float, second: float) -> bool:
    return abs(first - second) <= 1e-5 + 1e-3 * abs(first)  # a network may round otherwise in a batch
