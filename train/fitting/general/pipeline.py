"""Tuning by simultaneous perturbation (Spall's SPSA), stage by stage. A stage that is saved is not run again."""

import json
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from dtsearch_core.console import progress_bar
from dtsearch_core.errors import InputError, check_integer
from dtsearch_core.seeds import MAX_SEED, Bits
from dtsearch_core.storage import write_text
from dtsearch_core.threads import check_threads, share_rows
from dtsearch_env.growth.constants import TERMS, Weights, general_constants, terms_of
from train.fitting.general.mix import MIX, Bench
from train.fitting.general.stages import STAGES, Stage

_POSITIONS_A_STEP = 16
_POSITIONS_A_GAME_BY_STEP, _MOST_POSITIONS = 60, 12_000
_FIRST_RATE, _LAST_RATE = 0.1, 0.03
_TRAIT_RATE, _TRAIT_DECAY = 0.3, 0.001  # weights on traits move more slowly, and are drawn back to their starts
_TERM_SIZES = np.array([1.0, 1.2, 0.12, 0.35])  # about how much each of `TERMS` varies in the mix
_AVERAGED_SHARE = 0.5  # of the steps, at the end
_MICROSECONDS_A_PAIR = 20_000


def tune_general(folder: Path, steps: int, seed: int = 0, threads: int | None = None) -> Path:
    """Returns the file of weights. A step tries one perturbation on each game. It does not depend on the threads."""
    about = {"steps": check_integer("steps", steps, 1, 1_000_000), "seed": check_integer("seed", seed, 0, MAX_SEED)}
    threads, file = check_threads(threads), folder / "general.json"
    (folder / "games").mkdir(parents=True, exist_ok=True)
    saved = _load(file, about)
    benches = [Bench(name, folder / "games", min(_POSITIONS_A_GAME_BY_STEP * steps, _MOST_POSITIONS)) for name in MIX]
    for number, (name, stage) in enumerate(STAGES.items()):
        weights = saved["weights"].setdefault(stage.backup, {})
        if stage.starts.keys() <= weights.keys():
            continue
        rng, count = np.random.default_rng([seed, number]), math.ceil(stage.share * steps)
        with progress_bar(f"tuning the {name}", count) as advance:
            starts = {**saved["weights"]["paper"], **stage.starting_weights()}
            tuned = tune_stage(stage, starts, benches, count, rng, threads, advance)
        weights |= {constant: row.round(4).tolist() for constant, row in tuned.items()}
        write_text(file, format_weights(saved))
    return file


def format_weights(saved: dict) -> str:
    """As JSON, with a line for each constant."""
    blocks = (
        f'  "{backup}": {{\n' + ",\n".join(f'   "{name}": {json.dumps(row)}' for name, row in weights.items()) + "\n  }"
        for backup, weights in saved["weights"].items()
    )
    head = f'{{\n "about": {json.dumps(saved["about"])},\n "terms": {json.dumps(TERMS)},\n'
    return head + ' "weights": {\n' + ",\n".join(blocks) + "\n }\n}\n"


def _load(file: Path, about: dict[str, int]) -> dict:
    if not file.exists():
        return {"about": about, "weights": {}}
    try:
        saved = json.loads(file.read_bytes())
        found, saved["weights"] = saved["about"], dict(saved["weights"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{file}: expected weights from dtsearch tune --part general; choose another folder") from None
    if found != about:
        raise InputError(f"{file} was tuned with {found}, not {about}; choose another folder")
    return saved


def tune_stage(
    stage: Stage,
    weights: Weights,
    benches: list[Bench],
    steps: int,
    rng: np.random.Generator,
    threads: int = 1,
    done: Callable[[int], None] = lambda count: None,
) -> dict[str, np.ndarray]:
    """The tuned weights of the stage's constants."""
    first = {name: np.array(weights[name], float) for name in stage.starts}
    weights, history = {**weights, **first}, []
    q_models = [bench.calibration.model(bench.ordering, stage.q) for bench in benches]
    shares = np.array([terms_of(q_model) for q_model in q_models]) / _TERM_SIZES**2
    shares[:, 1:] *= _TRAIT_RATE
    is_trait = np.arange(len(TERMS)) > 0
    for rate in np.linspace(_FIRST_RATE, _LAST_RATE, steps):
        shifts = {
            name: start.step * rng.choice([-1.0, 1.0], (len(benches), *np.shape(start.value)))
            for name, start in stage.starts.items()
        }
        gains = _gains(stage, weights, shifts, benches, q_models, rng, threads)
        for name, start in stage.starts.items():
            move = np.einsum("g,g...,gt->...t", gains, shifts[name], shares) * (start.follows_traits | ~is_trait)
            weights[name] = weights[name] + rate * move - _TRAIT_DECAY * is_trait * (weights[name] - first[name])
        history.append({name: weights[name] for name in stage.starts})
        done(1)
    last = history[int(steps * (1 - _AVERAGED_SHARE)) :]
    return {name: np.mean([earlier[name] for earlier in last], axis=0) for name in stage.starts}


def _gains(
    stage: Stage,
    weights: Weights,
    shifts: dict[str, np.ndarray],
    benches: list[Bench],
    q_models: list[np.ndarray],
    rng: np.random.Generator,
    threads: int,
) -> np.ndarray:
    """For each game, half of how much more it returns with its shifts added than with them taken away."""
    gains, seeds = np.zeros(len(benches)), rng.integers(2**63, size=len(benches))
    positions = [rng.integers(len(bench.states), size=_POSITIONS_A_STEP) for bench in benches]
    only_constant = np.arange(len(TERMS)) == 0

    def work(low: int, high: int) -> None:
        for at, sign in ((at, sign) for at in range(low, high) for sign in (1, -1)):
            bench, costs = benches[at], stage.costs(benches[at].has_strong_oracle)
            moved = {
                name: weights[name] + sign * shift[at][..., None] * only_constant for name, shift in shifts.items()
            }
            constants = general_constants({**weights, **moved}, q_models[at])
            search, bars = stage.build(constants, bench.rules, q_models[at], costs)
            gained, nodes = bench.outcomes(search, bars, positions[at], Bits(seeds[at]))
            gains[at] += sign * (gained - costs * nodes).mean() / 2

    share_rows(work, len(benches), _MICROSECONDS_A_PAIR * len(benches), threads)
    return gains
