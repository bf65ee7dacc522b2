"""`BaselineCallback`, for Stable-Baselines3. Importing this module loads torch."""

import copy
import dataclasses
import pickle
from pathlib import Path
from typing import Any

from agents.sb3.archive import TRAIN_EXTRA
from agents.sb3.as_trained import detached
from dtsearch.compare.report import Report
from dtsearch.compare.tables import with_interval
from dtsearch.measure.entrants import Method
from dtsearch.measure.evaluation import REFERENCE, measure
from dtsearch.measure.problem import Problem
from dtsearch.measure.sample import Sample, bank_for
from dtsearch.measure.scoring import as_table, score
from dtsearch.runs import Runner
from dtsearch_core.errors import InputError, check_integer
from dtsearch_core.storage import StrPath, atomic_write

try:
    from stable_baselines3.common.callbacks import BaseCallback
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(f"{error}; {TRAIN_EXTRA}", name=error.name) from None

_NAME = "model"


class BaselineCallback(BaseCallback):
    """Scores a model against a baseline while it trains, with masks applied, and keeps the best one.

    Every evaluation has the same positions and seeds, and the baseline is scored once. The lead is logged as
    `eval/vs_baseline`, with `_low` and `_high` for its 95% interval, beside `eval/return`, `eval/regret` and
    `eval/nodes`. The best of many evaluations is a little lucky, so score the model that is kept on the test split.

    Args:
        every: how many steps of training lie between evaluations, summed over the environments. The end has one too.
        episodes, baseline, seed, positions: as for `dtsearch.evaluate`.
        save: a `.zip` file for the best model. Under `VecNormalize` its statistics go beside it, as `.pkl`.
        split: by default "train", so that the test split stays unseen.
        env: an id or an environment. By default it is the training environment, whose options are read.
        verbose: 1 prints a line for each evaluation.
        options: the environment's, in place of those that are read.

    Attributes:
        history: a dict for each evaluation: `steps`, and the model's entry in `Report.to_dict()`.
        best: the one of those with the greatest lead, and `best_report`, its `Report`.
        best_model: a copy of the model as it then was, without its environment or buffers.
    """

    def __init__(
        self,
        every: int = 100_000,
        episodes: int | None = None,
        save: StrPath | None = None,
        *,
        baseline: Any = REFERENCE,
        seed: int = 0,
        positions: Any = None,
        split: str = "train",
        env: Any = None,
        verbose: int = 0,
        **options: Any,
    ) -> None:
        super().__init__(verbose)
        self.every = check_integer("every", every, 1, 2**62)
        self.save = None if save is None else Path(save).expanduser()
        if self.save is not None and self.save.suffix.lower() != ".zip":
            raise InputError(f"{save}: name the best model's file .zip")
        self.history: list[dict[str, Any]] = []
        self.best: dict[str, Any] | None = None
        self.best_report: Report | None = None
        self.best_model: Any = None
        self._episodes, self._baseline, self._seed, self._positions = episodes, baseline, seed, (positions, split)
        self._env, self._options = env, options
        self._first: Report | None = None

    def _on_training_start(self) -> None:
        """The baseline is scored now, and the model with it, so that a bad option shows before the training."""
        if self.save is not None:
            self.save.parent.mkdir(parents=True, exist_ok=True)
        self._due = self.num_timesteps + self.every
        if self._first is None:
            problem = Problem(self.training_env if self._env is None else self._env, **self._options)
            source = problem.game, *self._positions, problem.oracle, self._episodes
            sample = Sample(None if problem.is_whole_games else bank_for(*source), self._episodes, self._seed)
            with Runner() as runner:
                methods = [Method.of(self.model, _NAME)]
                self._first = Report.of(measure(runner, problem, sample, methods, self._baseline, warns=False))
            self._note(self._first)

    def _on_step(self) -> bool:
        if self.num_timesteps >= self._due:
            self._due += self.every * (1 + (self.num_timesteps - self._due) // self.every)
            self._evaluate()
        return True

    def _on_training_end(self) -> None:
        self._evaluate()  # the last update came after the last step

    def _evaluate(self) -> None:
        assert self._first
        first = self._first
        with Runner() as runner:
            scores = score(runner, first.problem, first.sample, Method.of(self.model, _NAME).runs, "evaluating")
        self._note(dataclasses.replace(first, scores=first.scores | {_NAME: as_table(scores)}))

    def _note(self, report: Report) -> None:
        entry = {"steps": self.num_timesteps} | report[_NAME]
        self.history.append(entry)
        for key in ("vs_baseline", *report.measures):
            self.logger.record(f"eval/{key}", entry[key])
        for end, value in zip(("low", "high"), entry["vs_baseline_ci"] or (), strict=False):
            self.logger.record(f"eval/vs_baseline_{end}", value)
        self.logger.record("time/total_timesteps", self.num_timesteps, exclude="tensorboard")
        self.logger.dump(self.num_timesteps)
        if is_best := self.best is None or entry["vs_baseline"] > self.best["vs_baseline"]:
            self.best, self.best_report = entry, report
            self._keep()
        if self.verbose:
            lead = with_interval(entry, "vs_baseline", f"+.{report.decimals}f")
            print(f"{self.num_timesteps:,} steps: {lead} against {report.baseline}{', the best so far' * is_best}")

    def _keep(self) -> None:
        light = detached(self.model)
        self.best_model = copy.deepcopy(light, {id(light.policy.env_options): light.policy.env_options})
        if self.save is not None:
            if (statistics := self.model.get_vec_normalize_env()) is not None:
                with atomic_write(self.save.with_suffix(".pkl")) as file:
                    pickle.dump(statistics, file)  # as `VecNormalize.save` does
            with atomic_write(self.save) as file:
                self.model.save(file)  # type: ignore[arg-type]
