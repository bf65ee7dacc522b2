"""`dtsearch.benchmark`."""

import collections
import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dtsearch.measure.entrants import Entrant, Method, methods_of
from dtsearch.measure.evaluation import REFERENCE, UNCAPPED_MGSSX
from dtsearch.measure.intervals import mean_interval
from dtsearch.measure.sample import Sample
from dtsearch.runs import Runner
from dtsearch.suite.attempts import Attempt, attempt_all
from dtsearch.suite.report import BenchmarkReport
from dtsearch.suite.scores import Score
from dtsearch.suite.tasks import SUITE_VERSION, TASKS, Task
from dtsearch.suite.training import Trainer, train_and_score, trainers_of
from dtsearch_core.errors import InputError, check_choice, check_flag, check_integer

DEFAULT_POLICIES = (REFERENCE, "mgssx", UNCAPPED_MGSSX, "learned", "learned-search", "stop")
DEFAULT_STEPS, MAX_STEPS = 100_000, 10**10
DEFAULT_SEEDS, MAX_SEEDS = 3, 100


def benchmark(
    policies: Any = None,
    *,
    train: Any = None,
    steps: int = DEFAULT_STEPS,
    seeds: int = DEFAULT_SEEDS,
    quick: bool = False,
    tasks: str | Sequence[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: Any = None,
) -> BenchmarkReport:
    """Score policies on the dtsearch benchmark. On each task, stopping at once scores 0 and MGSS2 scores 1.

    The overall score is the mean over all tasks. A task that a policy cannot take counts as 0 in it, and is shown
    with the reason.

    Args:
        policies: as for `evaluate`: a spec or an object, a list, or a dict by name, in which a list is one method's
            training runs. With neither this nor `train`, they are the best of ours.
        train: a function from an environment to a trained policy, or a list of such, or a dict by name. It is called
            for each task and seed, on an environment that has training positions only. It also gets `steps` and
            `seed`, if it has those arguments. It may return None for a task that it cannot take.
        steps: each call's budget of environment steps. It may go over by 4,096, to finish a rollout.
        seeds: how many times each task is trained, with seeds from 0 up.
        quick: whether to use a tenth of the episodes. Such scores are for trying things out, not for publishing.
        tasks: the names of some tasks, to run those alone. There is then no overall score.
        jobs, scheduler: worker processes, or a Dask scheduler's address.
        out: a folder to save to and go on from. It also gets the report as JSON, Markdown and LaTeX, and its figure.

    Returns:
        A `BenchmarkReport`. It prints as a table, and has `to_dict()`, `to_markdown()`, `to_latex()` and `plot()`.

    >>> report = benchmark({"lazy": lambda observation: 0}, quick=True, tasks="two-ply")
    >>> report.to_dict()["tasks"][0]["policies"][0]["score"]
    0.0
    """
    trainers = trainers_of(train)
    methods = methods_of(policies if policies is not None else () if trainers else DEFAULT_POLICIES)
    names = _checked_names([method.name for method in methods] + [trainer.name for trainer in trainers])
    chosen = _chosen(tasks)
    about: dict[str, Any] = {"suite": SUITE_VERSION, "quick": check_flag("quick", quick), "training": None}
    steps, seeds = check_integer("steps", steps, 1, MAX_STEPS), check_integer("seeds", seeds, 1, MAX_SEEDS)
    if trainers:
        about["training"] = {"steps": steps, "seeds": seeds, "policies": [trainer.name for trainer in trainers]}
    summaries, scores = [], collections.defaultdict(list)
    with Runner(jobs, scheduler, out, {"command": "benchmark", "policies": names, **about}) as runner:
        for task in chosen:
            summary, found = _run_task(runner, task, methods, trainers, about)
            summaries.append(summary)
            for name, score in found.items():
                scores[name].append(score)
    overall = [_overall(place, summaries, scores[name]) for place, name in enumerate(names)]
    report = BenchmarkReport(about | {"tasks": summaries, "overall": overall})
    if out is not None:
        report.save(Path(out))
    return report


def _checked_names(names: list[str]) -> list[str]:
    if not names:
        raise InputError("there is no policy to score")
    for name, count in collections.Counter(names).items():
        if count > 1:
            raise InputError(f"{name!r} is given twice; each policy needs a name of its own")
    return names


def _chosen(names: str | Sequence[str] | None) -> list[Task]:
    known = [task.name for task in TASKS]
    wanted = [check_choice("a task", name, known) for name in ([names] if isinstance(names, str) else names or known)]
    return [task for task in TASKS if task.name in wanted]


def _run_task(
    runner: Runner, task: Task, methods: list[Method], trainers: list[Trainer], about: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Score]]:
    """The task's entry in the report, and the score of each policy that took it."""
    problem = task.problem()
    sample = task.sample(problem, about["quick"])
    entrants = [Entrant.of("stop"), Entrant.of(REFERENCE), *(run for method in methods for run in method.runs)]
    attempts = iter(attempt_all(runner, task, problem, sample, entrants))
    stopping, reference = (sample.by_position(next(attempts)["returns"]) for _ in range(2))
    runs = {method.name: [next(attempts) for _ in method.runs] for method in methods}
    for number, trainer in enumerate(trainers):
        work = functools.partial(train_and_score, trainer, task, about["training"]["steps"], about["quick"])
        settings = {"code": trainer.identity(), "episodes": sample.digest(problem.game)} if runner.is_saving else {}
        seeds = range(about["training"]["seeds"])
        runs[trainer.name] = list(runner.map(work, seeds, f"{task.name}-training-{number}", settings))
    scores = {
        name: Score.of(_returns(own, sample), stopping, reference)
        for name, own in runs.items()
        if not any("reason" in run for run in own)
    }
    summary: dict[str, Any] = {"name": task.name, "question": task.question, "env": task.env, "options": task.options}
    summary |= {"episodes": len(sample), "stop_return": float(stopping.mean())}
    summary |= {
        "mgss2_lead": float((reference - stopping).mean()),
        "mgss2_lead_ci": mean_interval(reference - stopping),
    }
    return summary | {"policies": [_entry(name, own, scores.get(name)) for name, own in runs.items()]}, scores


def _returns(runs: list[Attempt], sample: Sample) -> np.ndarray:
    return np.array([sample.by_position(np.asarray(run["returns"])) for run in runs])


def _entry(name: str, runs: list[Attempt], score: Score | None) -> dict[str, Any]:
    entry = {"name": name, **dict.fromkeys(("score", "score_ci", "return", "nodes", "seconds", "steps", "reason"))}
    if score is None:
        return entry | {"reason": next(run["reason"] for run in runs if "reason" in run)}
    keys = {"return": "returns", "nodes": "nodes", "seconds": "seconds"} | {
        key: key for key in runs[0].keys() & {"steps"}
    }
    return entry | score.summary() | {name: float(np.mean([run[key] for run in runs])) for name, key in keys.items()}


def _overall(place: int, tasks: list[dict[str, Any]], scores: list[Score]) -> dict[str, Any]:
    entries = {task["name"]: task["policies"][place] for task in tasks}
    first = next(iter(entries.values()))
    if not scores:
        raise InputError(f"{first['name']} can take no task; on {tasks[0]['name']}: {first['reason']}")
    summary = Score.mean_of(scores, len(TASKS)).summary() if len(tasks) == len(TASKS) else {}
    missing = [task for task, entry in entries.items() if entry["reason"]]
    return {"name": first["name"], "score": None, "score_ci": None, **summary, "not_taken": missing}
