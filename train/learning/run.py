"""A training run: rounds of learning, each followed by validation and a checkpoint."""

import dataclasses
import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.utils.tensorboard import SummaryWriter

from agents.scorer import Scorer
from agents.tree_network.network import TreeNetwork
from dtsearch.measure.intervals import mean_interval
from dtsearch.reports.style import save_figure
from dtsearch.runs.folder import held_folder
from dtsearch_core.console import progress_bar
from dtsearch_core.errors import InputError, StorageError
from dtsearch_core.storage import StoredArrays, save_arrays
from dtsearch_core.threads import check_threads
from dtsearch_env import make_game
from dtsearch_env.measuring.fingerprint import fingerprint
from train.learning.analytic import analytic_scorer
from train.learning.bmps import PolicySearch
from train.learning.curve import learning_curve
from train.learning.learner import Learner, Model
from train.learning.ppo import ProximalPolicy
from train.learning.settings import GAME, Settings
from train.learning.tasks import Decisions, Games
from train.learning.tree import TreeRegression
from train.learning.tree_task import TreeDecisions
from train.learning.voc import GainRegression

FORMAT_VERSION = 1
MODEL, CHECKPOINT, CURVE, LOGS = "model.npz", "checkpoint.npz", "curve.png", "tensorboard"
LEARNERS: dict[str, Callable[[Settings, Any], Learner]] = {
    "voc": GainRegression,
    "bmps": PolicySearch,
    "ppo": ProximalPolicy,
    "tree": TreeRegression,
}
_MOST_VALIDATIONS = 6  # and the last round's: each takes time, and choosing among many would chase their noise


def train(out: Path, resume: bool = False, threads: int | None = None, **options: Any) -> dict[str, Any]:
    """Train with `Settings(**options)`, and keep the run in `out`. Returns what `dtsearch train --json` prints.

    With `resume`, the saved settings hold, and only `rounds` may differ from them.
    """
    threads = check_threads(threads)
    fresh = None if resume else Settings(**options)  # before anything is written
    if resume and not (out / CHECKPOINT).exists():
        raise InputError(f"there is nothing to resume: {out / CHECKPOINT} does not exist")
    torch.set_num_threads(1)  # the networks are too small to gain from more
    with held_folder(out):
        if fresh:
            _check_unused(out)
            run = _Run(fresh, out, threads)
        else:
            stored = StoredArrays(out / CHECKPOINT, "checkpoint", FORMAT_VERSION)
            _check_same_game(stored)
            run = _Run(_resumed_settings(stored, options), out, threads)
            run.restore(stored)
        run.finish()
    return {"version": FORMAT_VERSION, "model": str(out / MODEL), "unit": run.unit, **run.summary()}


class _Run:
    def __init__(self, settings: Settings, out: Path, threads: int) -> None:
        self._settings, self._out, self._is_tree = settings, out, settings.algo == "tree"
        task = TreeDecisions if self._is_tree else Games if settings.env == GAME else Decisions
        self._task: Any = task(settings, threads)
        self._fingerprint, self.unit = _fingerprint(settings.game), settings.unit
        self._seed_chance(-1)
        self._learner = LEARNERS[settings.algo](settings, self._task)
        self._reference = self._task.returns(analytic_scorer("mgss2", settings), self._task.validation)
        self._validation = {"episodes": len(self._reference), "mgss2": float(self._reference.mean())}
        self._curve: list[dict[str, Any]] = []
        self._best: Model | None = None
        self.done, self._seconds = 0, 0.0

    def _seed_chance(self, round_number: int) -> np.random.Generator:
        """Each round has a seed of its own, so that a resumed run ends just as a whole one does."""
        rng = np.random.default_rng([self._settings.seed, round_number + 1])
        torch.manual_seed(int(rng.integers(2**63)))
        np.random.seed(rng.integers(2**32))  # noqa: NPY002  Stable-Baselines3 shuffles with it
        return rng

    def finish(self) -> None:
        rounds = self._settings.rounds
        with (
            SummaryWriter(self._out / LOGS, purge_step=self.done + 1) as logs,
            progress_bar(self._settings.algo, rounds) as advance,
        ):
            advance(self.done)
            while self.done < rounds:
                for name, figure in self._next_round().items():
                    logs.add_scalar(name, figure, self.done)
                logs.flush()
                self._save()
                advance(1)
        self._publish()

    def _next_round(self) -> dict[str, float]:
        start, rounds = time.perf_counter(), self._settings.rounds
        learned = self._learner.learn(self.done, self._seed_chance(self.done))
        figures = {f"train/{name}": figure for name, figure in learned.items()}
        self.done += 1
        if self.done in (1, rounds) or self.done % math.ceil(rounds / _MOST_VALIDATIONS) == 0:
            point = self._validate(self._learner.scorer())
            figures |= {f"validation/{name}": point[name] for name in ("return", "vs_mgss2")}
        self._seconds += time.perf_counter() - start
        return figures

    def _validate(self, scorer: Model) -> dict[str, Any]:
        returns = self._task.returns(scorer, self._task.validation)
        point = {
            "round": self.done,
            "return": float(returns.mean()),
            "vs_mgss2": float((returns - self._reference).mean()),
        }
        self._curve.append(point | {"vs_mgss2_ci": mean_interval(returns - self._reference)})
        if self._chosen() is self._curve[-1]:
            self._best = scorer
        return point

    def _chosen(self) -> dict[str, Any]:
        """A tree network's late rounds differ by less than validation's noise, so its last is kept."""
        return self._curve[-1] if self._is_tree else max(self._curve, key=lambda point: point["return"])

    def summary(self) -> dict[str, Any]:
        progress = {"rounds_done": self.done, "seconds": self._seconds, "curve": self._curve, "chosen": self._chosen()}
        return {"settings": dataclasses.asdict(self._settings), "validation": self._validation, **progress}

    def _save(self) -> None:
        """The checkpoint first: all else can be made again from it."""
        assert self._best
        arrays, about = (
            self._learner.state() | self._best.arrays(),
            self.summary() | {"best": self._best.header(), "data": self._task.digest, "game": self._fingerprint},
        )
        if not all(np.isfinite(array).all() for array in arrays.values()):
            raise InputError(f"training diverged in round {self.done}; {self._out} keeps the round before it")
        save_arrays(self._out / CHECKPOINT, "checkpoint", FORMAT_VERSION, arrays, about)
        self._publish()

    def _publish(self) -> None:
        assert self._best
        self._best.save(self._out / MODEL, {"settings": dataclasses.asdict(self._settings), "chosen": self._chosen()})
        save_figure(learning_curve(self.summary()), self._out / CURVE)

    def restore(self, stored: StoredArrays) -> None:
        try:
            self.done, self._seconds = int(stored.about["rounds_done"]), float(stored.about["seconds"])
            self._curve = list(stored.about["curve"])
            self._best = (TreeNetwork if self._is_tree else Scorer).restore(stored, stored.about["best"])
            self._chosen()
            data = stored.about["data"]
            if self.done >= self._settings.rounds:  # the figure that its curve was measured against
                self._validation = dict(stored.about["validation"])
        except (LookupError, TypeError, ValueError) as error:
            raise StorageError(f"{stored.path}: expected a run's progress, found a damaged record") from error
        if data != self._task.digest:
            raise InputError(f"{stored.path}: the positions have changed since this run began")
        self._learner.restore(stored)


def _check_unused(out: Path) -> None:
    if (out / CHECKPOINT).exists():
        raise InputError(f"{out} holds a run already: go on with --resume, or choose another --out")
    if (out / MODEL).exists():
        raise InputError(f"{out} holds a model already: choose another --out")


def _fingerprint(spec: str) -> str | None:
    """Othello as it ships needs none."""
    return None if spec == "othello" else fingerprint(make_game(spec))


def _check_same_game(stored: StoredArrays) -> None:
    """Before anything is measured for the changed one."""
    if then := stored.about.get("game"):
        settings = stored.about.get("settings")
        if isinstance(settings, dict) and then != _fingerprint(spec := settings.get("game", "othello")):
            raise InputError(
                f"{stored.path}: the game {spec}, its weights or dtsearch has changed since this run began; "
                "start another with --out"
            )


def _resumed_settings(stored: StoredArrays, options: dict[str, Any]) -> Settings:
    try:
        saved = Settings(**stored.about["settings"])
    except (KeyError, TypeError) as error:
        raise StorageError(f"{stored.path}: expected a run's settings, found a damaged record") from error
    settings = dataclasses.replace(saved, **options)
    for name in options.keys() - {"rounds"}:
        if getattr(settings, name) != getattr(saved, name):
            raise InputError(f"{stored.path}: this run has {name} {getattr(saved, name)}, not {options[name]}")
    return settings
