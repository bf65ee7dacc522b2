"""From returns to scores: 0 for stopping at once and 1 for MGSS2, with intervals over episodes and training runs."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dtsearch.measure.intervals import runs_interval


class Score(NamedTuple):
    """A score, and what each episode of each run adds to its error, with shape (runs, episodes) and a mean of zero."""

    value: float
    errors: np.ndarray

    @classmethod
    def of(cls, returns: np.ndarray, stopping: np.ndarray, reference: np.ndarray) -> "Score":
        """By the delta method, so that the doubt in MGSS2's own lead counts, and cancels where the two agree."""
        lead, unit = returns - stopping, reference - stopping
        value = float(lead.mean() / unit.mean())
        return cls(value, (lead - value * unit) / unit.mean())

    @classmethod
    def mean_of(cls, scores: Sequence["Score"], tasks: int) -> "Score":
        """Over that many tasks, in which any without a score counts as 0.

        Errors are added episode by episode, as tasks on one bank meet the same positions in the same order.
        """
        errors = np.zeros(np.max([score.errors.shape for score in scores], axis=0))
        for _, own in scores:
            errors[:, : own.shape[1]] += own * errors.shape[1] / own.shape[1]
        return cls(sum(score.value for score in scores) / tasks, errors / tasks)

    def summary(self) -> dict[str, Any]:
        spread = runs_interval(self.errors)
        return {"score": self.value, "score_ci": spread and [self.value + end for end in spread]}
