"""`Results`: what an evaluation found, episode by episode and in summary."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from dtsearch.measure.intervals import runs_interval
from dtsearch.measure.problem import BUILT_IN, Problem
from dtsearch.measure.sample import Sample
from dtsearch_env.games.compiled import is_compiled
from dtsearch_env.games.interface import call

FORMAT_VERSION = 1

Table = dict[str, np.ndarray]  # by measure, shape (runs, episodes)


@dataclass(eq=False, repr=False)
class Results:
    """One evaluation: every episode's scores, and the summaries of them.

    Attributes:
        scores: by policy and measure, an array of shape (runs, episodes). The measures are "return", "regret" (or in
            whole games "disc_difference"), "nodes" and "seconds". The baseline is among the policies.
        names: of the policies that were asked for, in order.
        baseline: its name.
        reference: the scores of MGSS2 on the paper's tree.
        about: the settings.
    """

    problem: Problem
    sample: Sample
    scores: dict[str, Table]
    names: list[str]
    baseline: str
    reference: Table
    about: dict[str, Any]

    @property
    def measures(self) -> tuple[str, ...]:
        return "return", "disc_difference" if self.problem.is_whole_games else "regret", "nodes"

    def to_dict(self, seconds: bool = False) -> dict[str, Any]:
        """What `dtsearch evaluate --json` prints. With `seconds` it has each policy's time an episode, which varies."""
        policies = [self._summaries[name] | (self._summary(name, "seconds") if seconds else {}) for name in self.names]
        return {"version": FORMAT_VERSION, **self.about, "baseline": self.baseline, "policies": policies}

    def lead(self, name: str, over: str | None = None) -> tuple[float, list[float] | None]:
        """The mean return of the policy `name` less that of `over`, and the paired 95% interval.

        By default `over` is the baseline.
        """
        return self._lead(self.scores[name], self.scores[self.baseline if over is None else over])

    @functools.cached_property
    def rows(self) -> list[dict[str, Any]]:
        """One dict an episode of each run of each policy, fit for `pandas.DataFrame`.

        The keys are `policy`, `run`, `episode`, `position` (as text), `move`, `return`, `regret` and `nodes`. A whole
        game has its first decision as its position, None as its move and regret, and also `disc_difference`.
        """
        return list(self.each_row())

    def each_row(self) -> Iterator[dict[str, Any]]:
        """`rows`, one at a time."""
        game, units, states = self.problem.game, self.sample.units.tolist(), self._states()
        texts, has_codes = [call(game, "format", state) for state in states], is_compiled(game)
        moves_of = functools.cache(lambda unit: list(game.moves(states[unit])))
        for name in dict.fromkeys(self.names):
            scores = self.scores[name]
            for run in range(len(scores["return"])):
                columns = {key: table[run].tolist() for key, table in scores.items()}
                for episode, unit in enumerate(units):
                    row = {"policy": name, "run": run, "episode": episode, "position": texts[unit], "move": None}
                    row |= {
                        "return": columns["return"][episode],
                        "regret": None,
                        "nodes": int(columns["nodes"][episode]),
                    }
                    if self.problem.is_whole_games:
                        row["disc_difference"] = int(columns["disc_difference"][episode])
                    else:
                        row["regret"], code = columns["regret"][episode], columns["move"][episode]
                        if not np.isnan(code):
                            row["move"] = int(code) if has_codes else moves_of(unit)[int(code)]
                    yield row

    def _states(self) -> list[Any]:
        if (bank := self.sample.bank) is not None:
            return [bank.state(index) for index in range(len(bank))]
        env = self.problem.make(self.problem.view(BUILT_IN))
        return [(env.reset(seed=seed), env.board)[1] for seed in self.sample.seeds.tolist()]

    @functools.cached_property
    def _summaries(self) -> dict[str, dict[str, Any]]:
        summaries = {}
        for name in dict.fromkeys(self.names):
            summary: dict[str, Any] = {"name": name}
            for measure in self.measures:
                summary |= self._summary(name, measure)
            summary["vs_mgss2"], summary["vs_mgss2_ci"] = self._lead(self.scores[name], self.reference)
            summary["vs_baseline"], summary["vs_baseline_ci"] = self.lead(name)
            summaries[name] = summary | {"runs": len(self.scores[name]["return"])}
        return summaries

    def _summary(self, name: str, measure: str) -> dict[str, Any]:
        table = self.by_position(self.scores[name][measure])
        return {measure: float(table.mean()), f"{measure}_ci": runs_interval(table)}

    def _lead(self, scores: Table, other: Table) -> tuple[float, list[float] | None]:
        own, theirs = self.by_position(scores["return"]), self.by_position(other["return"])
        if len(theirs) == 1 or scores is other:
            return float((own - theirs).mean()), runs_interval(own - theirs)
        return float(own.mean() - theirs.mean()), runs_interval(own, theirs)

    def by_position(self, table: np.ndarray) -> np.ndarray:
        """Turn a `table` of shape (runs, episodes) into (runs, positions), by the mean of each position's episodes."""
        return np.array([self.sample.by_position(run) for run in table])
