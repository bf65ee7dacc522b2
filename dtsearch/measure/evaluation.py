"""Evaluating policies on a `Problem`, each paired against a baseline on the same positions and seeds."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from agents.sb3.as_trained import is_model, training_options
from agents.specs import as_specs, is_agent
from dtsearch.measure.entrants import Entrant, Method, is_ours
from dtsearch.measure.intervals import mean_interval
from dtsearch.measure.problem import PAPER, Problem
from dtsearch.measure.results import Results
from dtsearch.measure.sample import Sample, bank_for
from dtsearch.measure.scoring import Scores, as_table, score
from dtsearch.runs import Runner
from dtsearch_core.errors import InputError, check_integer
from dtsearch_env import make_game
from dtsearch_env.core.arguments import DEFAULT_COST, check_cost
from dtsearch_env.meta.layout import DEFAULT_SLOTS
from dtsearch_env.search.influence import MAX_RANKED

REFERENCE = "mgss2"
DEFAULT_SPECS = (
    REFERENCE,
    "mgssx",
    "learned",
    *(f"alphabeta:depth={depth}" for depth in range(2, 6)),
    "random",
    "stop",
)
UNCAPPED_MGSSX = "mgssx:goal=discs"  # an option of the player's own frees it from the environment's tree
_RELEASED_KEYS = ("version", "episodes", "positions", "node_cost", "seed", "slots", "policies")


def default_specs(problem: Problem) -> list[str]:
    """What is scored when no policy is named. In another game than Othello each takes few nodes."""
    if problem.is_whole_games:
        return [REFERENCE, "mgss2:cost=0.01", "mgssx:cost=0.01", "random", "stop"]
    players = [UNCAPPED_MGSSX] if problem.is_whole_tree and not isinstance(problem.cost, list) else []
    if not problem.is_plain_othello:
        players.append(f"alphabeta:nodes={4 * problem.widest}")
    elif problem.slots == DEFAULT_SLOTS and not isinstance(problem.cost, list):
        return list(DEFAULT_SPECS)
    else:
        players += [f"alphabeta:depth={depth}" for depth in range(2, 5)]
    return [REFERENCE, "mgssx", *players, "random", "stop"]


def measure(
    runner: Runner,
    problem: Problem,
    sample: Sample,
    methods: Sequence[Method],
    baseline: Any = REFERENCE,
    name: str = "episodes",
    as_players: bool = False,
    about: dict[str, Any] | None = None,
    warns: bool = True,
) -> Results:
    """One evaluation, as a part of a run. Several may share a `Runner`, each under its own `name`.

    Args:
        baseline: the name of one of the methods, or an agent, or a list of runs.
        as_players: whether an agent that has both `predict` and `choose` is scored by `choose`.
        about: more settings for the report.
        warns: whether to warn of a policy that says that it was trained with other options.
    """
    named = {method.name: method for method in methods}
    for method in methods:
        if _keys_of(method) != _keys_of(named[method.name]):
            raise InputError(f"two different policies have the name {method.name!r}")
    rival = named.get(baseline) if isinstance(baseline, str) else None
    rival = rival or _as_one_of(Method.of(baseline), named)
    reference = Entrant.of(REFERENCE)
    if problem.view(PAPER) == PAPER:
        reference = Entrant(REFERENCE, f"{REFERENCE} on the paper's tree", PAPER)
    named[rival.name] = rival
    entrants = [reference, *(run for method in named.values() for run in method.runs)]
    for entrant in entrants if warns else ():
        _warn_of_other_training(entrant, problem)
    scored = iter(score(runner, problem, sample, entrants, name, as_players))
    papers = as_table([next(scored)])
    scores = {name: as_table([next(scored) for _ in method.runs]) for name, method in named.items()}
    about = {"episodes": len(sample), "positions": sample.positions, **problem.describe(), **(about or {})}
    return Results(problem, sample, scores, [method.name for method in methods], rival.name, papers, about)


def _as_one_of(rival: Method, named: dict[str, Method]) -> Method:
    """The method that has the same runs, or else the rival under a name that is free."""
    same = (method for method in named.values() if _keys_of(method) == _keys_of(rival))
    return next(same, rival._replace(name=f"{rival.name} (baseline)") if rival.name in named else rival)


def _keys_of(method: Method) -> list[Any]:
    return [run.key for run in method.runs]


def _warn_of_other_training(entrant: Entrant, problem: Problem) -> None:
    """A meta-policy acts in the problem's environment, even if it knows that it was trained in another."""
    agent = entrant.source
    if not is_agent(agent) or getattr(agent, "plays_only", not hasattr(agent, "predict")):
        return
    if is_ours(agent) and not hasattr(agent, "scorer"):
        return
    own = training_options(agent) if is_model(agent) else getattr(agent, "env_options", {})
    if not isinstance(own, dict):
        raise InputError(f"{entrant.label}: a policy's env_options must be a dict, got {type(own).__name__}")
    own = own | ({"game": make_game(own["game"]).name} if "game" in own else {})
    here = problem.tree | {"game": problem.game.name} | ({} if is_ours(agent) else {"node_cost": problem.cost})
    for key in here:
        if key in own and not isinstance(own[key], tuple) and own[key] != here[key]:
            message = f"{entrant.label} is from an environment with {key}={own[key]}, and is scored with {here[key]}"
            warnings.warn(f"{message}; give that option, or the environment as env=", stacklevel=4)


def evaluate(
    specs: str | Sequence[str] = DEFAULT_SPECS,
    episodes: int | None = None,
    node_cost: float = DEFAULT_COST,
    positions: Any = None,
    split: str = "test",
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    out: Any = None,
    slots: int = DEFAULT_SLOTS,
) -> dict[str, Any]:
    """Specs on `OthelloMeta-v0`, with the keys of release 0.1.0. `dtsearch.evaluate` takes and gives more."""
    methods = [Method.of(spec) for spec in as_specs(specs)]
    slots = check_integer("slots", slots, 1, MAX_RANKED)
    problem = Problem(node_cost=check_cost("the node cost", node_cost), slots=slots)
    sample = Episodes(episodes, positions, split, seed)
    with Runner(jobs, scheduler, out, run_settings(problem, sample, methods, seed)) as runner:
        report = measure(runner, problem, sample, methods, about={"seed": seed}).to_dict()
    added = ("vs_baseline", "vs_baseline_ci", "runs")
    report["policies"] = [{key: row[key] for key in row if key not in added} for row in report["policies"]]
    return {key: report[key] for key in _RELEASED_KEYS}


def run_settings(problem: Problem, sample: Sample, methods: Sequence[Method], seed: int) -> dict[str, Any]:
    """For the folder of a run that is one evaluation."""
    specs = [run.label for method in methods for run in method.runs]
    size = {"episodes": len(sample), "positions": sample.positions, "seed": seed}
    return {"command": "evaluate", "specs": specs, **size, **problem.settings()}


class Episodes(Sample):
    """A `Sample` of a game's decisions, on which specs are scored in its `GameMeta-v0`. By default it is Othello."""

    def __init__(
        self,
        count: int | None = None,
        positions: Any = None,
        split: str = "test",
        seed: int = 0,
        game: Any = None,
        oracle: str = "search",
    ) -> None:
        self._options = {"game": game, "oracle": oracle}
        super().__init__(bank_for(make_game(game or "othello"), positions, split, oracle, count), count, seed)

    def score(
        self, runner: Runner, specs: Sequence[str], cost: float | None, name: str, as_players: bool = False
    ) -> dict[str, Scores]:
        """For each spec, its return, regret, nodes and seconds by position. None is the game's default cost."""
        specs = list(dict.fromkeys(as_specs(specs)))
        problem = Problem(node_cost=cost, **self._options)
        scored = score(runner, problem, self, list(map(Entrant.of, specs)), name, as_players)
        return {
            spec: {key: self.by_position(row) for key, row in scores.items() if key != "move"}
            for spec, scores in zip(specs, scored, strict=True)
        }


def summarise(samples: dict[str, np.ndarray]) -> dict[str, Any]:
    """Each measure's mean, and its interval under the same name with `_ci`."""
    summary: dict[str, Any] = {}
    for key, row in samples.items():
        summary[key], summary[f"{key}_ci"] = float(row.mean()), mean_interval(row)
    return summary
