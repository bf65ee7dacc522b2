"""Measuring any game's scale, range and q by self-play."""

import dataclasses
import itertools
import os
from typing import Any

import numpy as np

from dtsearch_core.console import progress_bar
from dtsearch_core.errors import InputError, check_integer
from dtsearch_core.seeds import Bits, seed_word
from dtsearch_env.calibration.fit import REGRESSIONS, fit_regressions, fit_stages
from dtsearch_env.calibration.sampling import Plies, one_ply_changes
from dtsearch_env.calibration.statistics import (
    LUCKS_SHAPE,
    SCALE_LIMITS,
    TREE_SCALE,
    Calibration,
    Traits,
    blank_calibration,
)
from dtsearch_env.calibration.traits import measure_traits
from dtsearch_env.games.compiled import CompiledGame, has_priors, is_compiled, rules_of
from dtsearch_env.games.interface import CHANCE, Game, values_of
from dtsearch_env.games.selfplay import Ply, play_out
from dtsearch_env.games.specs import game_with
from dtsearch_env.growth.q_model import STAGES
from dtsearch_env.growth.rules import CHANCE_TURN, DECISION, FREE_DECISION, STATE, Rules
from dtsearch_env.growth.search_model import SearchModel
from dtsearch_env.measuring.cache import cache_file, load_cached, save_cached
from dtsearch_env.measuring.fingerprint import behaves_as, fingerprint

DEFAULT_GAMES, MAX_GAMES = 200, 200_000
_LEAST_GAMES, _LEAST_PLIES = 20, 200
# By default a sample ends at this many successors a game asked for.
_SUCCESSORS_A_GAME, _COMPILED_SUCCESSORS_A_GAME = 60, 1_000
_STATES_A_BAND = 200
_SWEEPS, _SWEEP_STEP = 6, 0.5
_LARGEST_WEIGHT = 100
_COMMON_RESULT = 0.2  # a measured range counts if this share of the games end on its bounds
_LEAST_STRETCH = 2.0

_known: dict[str, Calibration] = {}


def calibrate(evaluator: Any = None, games: int = DEFAULT_GAMES, seed: int = 0, game: Any = None) -> Calibration:
    """Measure how the best successors of a game's states differ from their static values.

    The environments and agents do this by themselves on first use. Call it for a larger sample, or to save the result.

    Args:
        evaluator: in place of the game's own. For Othello: an `Evaluator`, its file, or a function of a `Board`.
        games: the most games of self-play to measure on. Long or wide games end the sample sooner.
        seed: for those games.
        game: a `Game` or its spec. By default it is Othello.
    """
    game = game_with(game, evaluator)
    if is_compiled(game) and hasattr(game, "calibrate"):
        return game.calibrate(games, seed)
    return measure_by_self_play(game, fingerprint(game), check_integer("games", games, _LEAST_GAMES, MAX_GAMES), seed)


def calibration_for(game: Game, source: Any = None) -> Calibration:
    """What a `calibration=` argument names. With None, the game's own, which is measured if it is not yet known."""
    if source is not None:
        return _checked(game, Calibration.load(source) if isinstance(source, str | os.PathLike) else source)
    if isinstance(game, CompiledGame) and is_compiled(game) and (known := game.known_calibration()):
        return known
    if (key := fingerprint(game)) not in _known:
        file = cache_file(key, "calibration", __file__)
        calibration = load_cached(file, Calibration.load)
        if calibration is None:
            calibration = measure_by_self_play(game, key, DEFAULT_GAMES, 0)
            save_cached(file, calibration.save)
        _known[key] = calibration
    return _known[key]


def unit_of(game: Game) -> float:
    """One tree unit in the game's units. It is measured only if the game declares no scale."""
    return game.scale / TREE_SCALE if game.scale else calibration_for(game).unit


def search_model_for(
    game: Game,
    calibration: Calibration,
    ordering: str,
    q: str,
    backup: str | None,
    file: Any,
    myopic: int | None = None,
) -> SearchModel:
    """What the options `backup` and `model` name, for this kind of tree."""
    shipped, evaluator = Calibration.shipped(), getattr(game, "evaluator", None)
    is_shipped = calibration.fingerprint == shipped.fingerprint and game.name == "othello" and evaluator is not None
    is_shipped = is_shipped and evaluator.matches(shipped.evaluator_fingerprint)  # type: ignore[union-attr]
    can_be_fitted = is_shipped and (ordering, q) == ("plausible", "rich") and not myopic
    return SearchModel.choose(backup, file, can_be_fitted, calibration.model(ordering, q))


def _checked(game: Game, calibration: Any) -> Calibration:
    if not isinstance(calibration, Calibration):
        raise InputError(f"calibration must be a Calibration or its file, got {type(calibration).__name__}")
    if is_compiled(game) and hasattr(game, "check_calibration"):
        game.check_calibration(calibration)
    elif not behaves_as(game, calibration.evaluator_fingerprint):
        raise InputError(f"expected a calibration of {game.name} and its evaluator, found one of another")
    return calibration


def measure_by_self_play(game: Game, key: str, games: int, seed: int) -> Calibration:
    with progress_bar(f"measuring q for {game.name}", 1 + _SWEEPS + REGRESSIONS, announce=True) as advance:
        rng = np.random.default_rng(seed_word(seed))
        plies, outcomes, results = _sample(game, games, rng)
        rules = rules_of(game)
        rules.remember_values()
        states = rules.rows_of([ply.state for ply in plies])
        if rules.evaluates_in_batches:
            rules.prefetch(states, [None] * len(states))
        estimates = np.array(values_of(game, [ply.state for ply in plies]))
        value_range = game.value_range or _measured_range(estimates, results)
        calibration = blank_calibration(
            evaluator_fingerprint=key,
            value_range=value_range,
            stretch=_measured_stretch(estimates, outcomes, value_range),
            widest=max(len(ply.moves) for ply in plies),
            has_priors=has_priors(game),
            luck=np.ones(LUCKS_SHAPE, np.float32) if any(ply.mover == CHANCE for ply in plies) else None,
        )
        scale = game.scale or _measured_scale(rules, calibration, states) or np.abs(results).max() or 1.0
        calibration = dataclasses.replace(calibration, scale=float(scale))
        advance(1)
        bands = _bands(states)
        for _ in range(_SWEEPS):  # a state's successors may lie in its own band, so the offsets must settle together
            for stages, members in bands:
                fit_stages(calibration, rules, members, stages, _SWEEP_STEP)
            advance(1)
        traits = measure_traits(rules, calibration.model(), states, calibration.has_priors)
        calibration = dataclasses.replace(calibration, traits=Traits(**traits))
        codes = [ply.moves[ply.place] if rules.moves_are_codes else ply.place for ply in plies]
        seeds = rng.integers(2**63, size=len(plies)).astype(Bits)
        with np.errstate(all="ignore"):
            fit_regressions(calibration, rules, Plies(states, np.array(codes, np.int64), seeds), advance)
    # Where a successor's value follows exactly from those seen, as in a tiny game, the likelihood has no maximum.
    calibration.regressions[~(np.abs(calibration.regressions) < _LARGEST_WEIGHT).all((-2, -1))] = 0
    return calibration


def _sample(game: Game, games: int, rng: np.random.Generator) -> tuple[list[Ply], np.ndarray, np.ndarray]:
    """Plies of whole games, the result that followed each, and each game's result."""
    wanted = games * (_COMPILED_SUCCESSORS_A_GAME if is_compiled(game) else _SUCCESSORS_A_GAME)
    plies: list[Ply] = []
    ends: list[Any] = []
    lengths: list[int] = []
    successors = 0
    while len(ends) < games and (len(ends) < _LEAST_GAMES or successors < wanted):
        *played, last = play_out(game, rng, getattr(game, "exploration", None) if is_compiled(game) else None)
        plies += played
        ends.append(last.state)
        lengths.append(len(played))
        successors += sum(len(ply.moves) for ply in played)
    if not plies:
        raise InputError(f"{game.name} is over at its start, so there is nothing to search")
    kept = np.sort(rng.permutation(len(plies))[: max(len(plies) * wanted // successors, _LEAST_PLIES)])
    results = np.array(values_of(game, ends))
    return [plies[index] for index in kept], results.repeat(lengths)[kept], results


def _measured_range(estimates: np.ndarray, results: np.ndarray) -> tuple[float, float] | None:
    """A game of wins and losses has bounds. Where few games end on the extreme result, a greater one may exist."""
    bound = np.abs(results).max()
    is_one_sided = min(results.min(), estimates.min()) >= 0 and estimates.mean() > bound / 4  # as from 0 to 1
    low, high = 0.0 if is_one_sided else -float(bound), float(bound)
    is_bounded = bound and np.abs(estimates).max() <= bound and np.isin(results, (low, high)).mean() >= _COMMON_RESULT
    return (low, high) if is_bounded else None


def _measured_stretch(
    estimates: np.ndarray, outcomes: np.ndarray, value_range: tuple[float, float] | None
) -> tuple[float, float] | None:
    """Where a win is 1,000 and the heuristic counts pieces, a search must learn what a piece is worth beside a win."""
    centre = sum(value_range) / 2 if value_range else 0.0
    estimates, outcomes = estimates - centre, outcomes - centre
    factor = estimates @ outcomes / (estimates @ estimates) if estimates.any() else 0.0
    return (float(factor), float(np.abs(outcomes).max())) if _LEAST_STRETCH < factor < SCALE_LIMITS[1] else None


def _measured_scale(rules: Rules, calibration: Calibration, states: np.ndarray) -> float:
    """With no calibration yet, one tree unit is one of the game's. A free decision's change is mostly luck."""
    changes = one_ply_changes(rules, calibration.model(), states)
    gains = changes["gain"][changes["turn"] == (CHANCE_TURN if FREE_DECISION in changes["turn"] else DECISION)]
    return float(gains.std()) if len(gains) else 0.0


def _bands(states: np.ndarray) -> list[tuple[slice, np.ndarray]]:
    """Runs of stages, from the end of the game, each with enough states to be fitted on."""
    stages = np.ascontiguousarray(states[:, : STATE.itemsize // 8]).view(STATE)["stage"][:, 0]
    edges, count = [0], 0
    for stage, size in enumerate(np.bincount(stages, minlength=STAGES)):
        count += size
        if count >= _STATES_A_BAND and (stages > stage).sum() >= _STATES_A_BAND // 2:
            edges, count = [*edges, stage + 1], 0
    pairs = itertools.pairwise([*edges, STAGES])
    return [(slice(low, high), states[(low <= stages) & (stages < high)]) for low, high in pairs]
