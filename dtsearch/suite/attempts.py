"""One run of one policy on one task: its scores, or the reason why it cannot take that task."""

from typing import Any

from dtsearch.measure.entrants import Entrant, is_policy
from dtsearch.measure.evaluation import REFERENCE
from dtsearch.measure.problem import AS_GIVEN, Problem
from dtsearch.measure.sample import Sample
from dtsearch.measure.scoring import Scores, score
from dtsearch.runs import Runner
from dtsearch.suite.tasks import Task
from dtsearch_core.errors import InputError

_TRIAL_EPISODES = 4

# `returns` by episode, the mean `nodes` and `seconds`, and after training its `steps`. Or else only a `reason`.
Attempt = dict[str, Any]


def attempt_all(runner: Runner, task: Task, problem: Problem, sample: Sample, entrants: list[Entrant]) -> list[Attempt]:
    """One that fails in its first episodes cannot take the task. A later failure is an error."""
    reasons = {}
    for entrant in entrants:
        try:
            score_once(task, problem, sample[:_TRIAL_EPISODES], entrant)
        except InputError as error:
            reasons[entrant.key] = {"reason": str(error)}
    able = [_seeing(task, entrant) for entrant in entrants if entrant.key not in reasons]
    scored = iter(score(runner, problem, sample, able, task.name))
    return [reasons.get(entrant.key) or as_attempt(next(scored)) for entrant in entrants]


def score_once(task: Task, problem: Problem, sample: Sample, entrant: Entrant) -> Scores:
    """In this process. Raises an `InputError` for a policy that cannot take the task."""
    entrant = _seeing(task, entrant)
    if entrant.view == AS_GIVEN:
        with entrant.enter(problem.game, problem.make(AS_GIVEN)) as contestant:
            if not is_policy(contestant.agent):
                raise InputError(
                    "it searches a tree of its own, and this task asks what the observation alone can give"
                )
    with Runner() as runner:
        return score(runner, problem, sample, [entrant], task.name)[0]


def as_attempt(scores: Scores) -> Attempt:
    return {"returns": scores["return"], **{name: float(scores[name].mean()) for name in ("nodes", "seconds")}}


def _seeing(task: Task, entrant: Entrant) -> Entrant:
    """MGSS2 sets the scale, so it alone keeps the features that a raw task leaves out."""
    is_reference = isinstance(entrant.source, str) and entrant.source.strip() == REFERENCE
    return entrant._replace(view=AS_GIVEN) if task.is_raw and not is_reference else entrant
