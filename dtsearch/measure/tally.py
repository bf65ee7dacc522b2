"""A match's results in summary. Intervals are over openings, and with several training runs over those too."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from dtsearch.measure.intervals import ratio_interval, runs_interval, score_interval

# `margins` has the first player's result in each game, as player 0 and as player 1. The rest have each player's.
PAIR = np.dtype(
    [
        ("margins", np.float64, (2,)),
        ("nodes", np.int64, (2,)),
        ("first_game_nodes", np.int64, (2,)),  # -1 in a record of 0.1.0
        ("seconds", np.float64, (2,)),
        ("rolled", np.bool_),  # whether chance moved after the opening
    ]
)


def tally(records: Iterable[dict[str, Any]]) -> np.ndarray:
    """A `PAIR` for each record."""
    fields = (
        (one["discs"], one["nodes"], one.get("first_game_nodes", -1), one["seconds"], one.get("rolled", False))
        for one in records
    )
    return np.fromiter(fields, PAIR)


def summarise_pairs(pairs: np.ndarray, openings: int) -> dict[str, Any]:
    """From `PAIR`s of shape (runs, pairs), which take that many different openings in turn.

    Pairs that share an opening count as one piece of evidence, unless each had dice of its own.
    """
    numbers = np.arange(pairs.shape[1])
    own = np.where(pairs["rolled"].all(axis=0), openings + numbers, numbers % openings)
    units = np.unique(own, return_inverse=True)[1]

    def totals(values: np.ndarray) -> np.ndarray:
        return np.array([np.bincount(units, run) for run in values])

    margins = pairs["margins"]
    scores, leads = (1 + np.sign(margins).mean(axis=2)) / 2, margins.mean(axis=2)
    score, margin = float(scores.mean()), float(margins.mean())
    margin_ci = _around(margin, leads := totals(leads) / np.bincount(units), runs_interval(leads))
    return {
        "score": score,
        "score_ci": _score_interval(score, totals(scores) / np.bincount(units)),
        "wins": int((margins > 0).sum()),
        "draws": int((margins == 0).sum()),
        "losses": int((margins < 0).sum()),
        "disc_difference": margin,
        "disc_difference_ci": margin_ci,
        "nodes": pairs["nodes"].sum(axis=(0, 1)).tolist(),
        **_ratio("node_ratio", totals(pairs["nodes"][..., 0]), totals(pairs["nodes"][..., 1])),
        "seconds": pairs["seconds"].sum(axis=(0, 1)).tolist(),
        **_ratio("seconds_ratio", totals(pairs["seconds"][..., 0]), totals(pairs["seconds"][..., 1])),
        "distinct_openings": openings,
        "runs": len(pairs),
    }


def _around(mean: float, table: np.ndarray, interval: list[float] | None) -> list[float] | None:
    """Where some openings were played once more than others, the mean of the games is not quite that of `table`."""
    shift = mean - float(table.mean())
    return interval and [end + (shift if abs(shift) > 1e-12 else 0.0) for end in interval]


def _score_interval(score: float, table: np.ndarray) -> list[float]:
    """Wilson's, which a clean sweep does not shrink to a point, and wider where the runs disagree."""
    low, high = score_interval(table.mean(axis=0))
    if len(table) > 1 and (over_runs := runs_interval(table)):
        low, high = min(low, over_runs[0]), max(high, over_runs[1])
    return np.clip(_around(score, table, [low, high]) or [], 0, 1).tolist()


def _ratio(name: str, first: np.ndarray, second: np.ndarray) -> dict[str, Any]:
    """The second player's total over the first's, which is None if the first spent nothing."""
    ratio = float(second.sum() / first.sum()) if first.any() else None
    return {name: ratio, f"{name}_ci": ratio_interval(second, first)}
