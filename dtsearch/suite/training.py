"""A user's way of training a policy, run on a task's training environment within a budget of steps."""

import contextlib
import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import gymnasium as gym

from agents.specs import digest_files, files_named
from dtsearch.measure.digests import digest_of
from dtsearch.measure.entrants import Entrant
from dtsearch.suite.attempts import Attempt, as_attempt, score_once
from dtsearch.suite.tasks import Task
from dtsearch_core.errors import InputError
from dtsearch_core.specs import user_object

GRACE_STEPS = 4_096  # so that a library may finish its last rollout


class Trainer(NamedTuple):
    """`source` is a function from an environment to a trained policy, or names one as `my_file.py:fit`."""

    name: str
    source: Any

    @classmethod
    def of(cls, source: Any, name: str | None = None) -> "Trainer":
        own_name = source if isinstance(source, str) else getattr(source, "__name__", type(source).__name__).strip("<>")
        trainer = cls(own_name if name is None else name, source)
        if not callable(trainer.function):
            found = repr(source) if isinstance(source, str) else type(source).__name__
            raise InputError(f"expected a function that trains a policy, as in my_file.py:fit, got {found}")
        return trainer

    @property
    def function(self) -> Callable[..., Any]:
        return user_object(self.source) if isinstance(self.source, str) else self.source

    def identity(self) -> Any:
        """For a run's folder. It changes with the function's code."""
        return digest_files(files_named(self.source)) if isinstance(self.source, str) else digest_of(self.source).text


def trainers_of(given: Any) -> list[Trainer]:
    """From None, one function, a list, or a dict by name."""
    if isinstance(given, Mapping):
        return [Trainer.of(source, str(name)) for name, source in given.items()]
    is_several = isinstance(given, Iterable) and not isinstance(given, str | Trainer)
    listed = given if is_several else [] if given is None else [given]
    return [source if isinstance(source, Trainer) else Trainer.of(source) for source in listed]


class _OverBudget(BaseException):
    """Not an `Exception`, so that neither a library nor the training function takes it for its own."""


class _Budgeted(gym.Wrapper[Any, Any, Any, Any]):
    def __init__(self, env: gym.Env[Any, Any], most: int) -> None:
        super().__init__(env)
        self.steps_taken, self._most = 0, most

    def step(self, action: Any) -> Any:
        self.steps_taken += 1
        if self.steps_taken > self._most:
            raise _OverBudget
        return self.env.step(action)


def train_and_score(trainer: Trainer, task: Task, steps: int, quick: bool, seeds: Iterable[int]) -> Iterator[Attempt]:
    """For each seed. Only the scores leave this process, so a run resumes with no saved model."""
    problem = task.problem()
    sample = task.sample(problem, quick)
    for seed in seeds:
        env = _Budgeted(gym.make(f"dtsearch_env:{task.env}", **task.training_options), steps + GRACE_STEPS)
        env.reset(seed=seed)
        env.action_space.seed(seed)
        try:
            with contextlib.closing(env):
                policy = _call(trainer.function, env, {"steps": steps, "seed": seed})
        except _OverBudget:
            raise InputError(
                f"{trainer.name} went past its budget of {steps:,} steps on {task.name}; give it an argument "
                "`steps` and stop there, or raise the budget"
            ) from None
        except Exception as error:
            yield {"reason": f"its training raised {type(error).__name__}: {error}"}
            continue
        try:
            if policy is None:
                raise InputError("its training function returned None")
            scores = score_once(task, problem, sample, Entrant.of(policy, trainer.name))
            yield as_attempt(scores) | {"steps": env.steps_taken}
        except InputError as error:
            yield {"reason": str(error)}


def _call(function: Callable[..., Any], env: Any, offered: dict[str, int]) -> Any:
    parameters = inspect.signature(function).parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    return function(env, **{name: value for name, value in offered.items() if takes_any or name in parameters})
