"""`BenchmarkReport`: what `dtsearch.benchmark` returns."""

import copy
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dtsearch.compare.tables import Shown, with_interval
from dtsearch.reports.output import FORMAT_VERSION, save_json
from dtsearch.suite.markup import as_latex, as_markdown, one_line
from dtsearch_core.storage import write_text

NOT_TAKEN = "cannot take"
_LONGEST_REASON = 200

Table = tuple[list[str], list[list[str]], list[str]]


class BenchmarkReport(Shown):
    """Scores on the benchmark. It prints as a table. `report[name]` is one policy's overall entry."""

    def __init__(self, summary: dict[str, Any]) -> None:
        self._summary = summary

    def to_dict(self) -> dict[str, Any]:
        """What `dtsearch benchmark --json` prints.

        Each of `tasks` has its `name` and `policies`. Each of those has its `name`, `score` and `score_ci`, its mean
        `return`, `nodes` and `seconds` an episode, and its training `steps`; or None for these, and a `reason`. Each
        of `overall` has a `name`, `score`, `score_ci` and the tasks that were `not_taken`.
        """
        return {"version": FORMAT_VERSION} | copy.deepcopy(self._summary)

    def __getitem__(self, name: str) -> Any:
        whole = self.to_dict()
        return (whole | {policy["name"]: policy for policy in whole["overall"]})[name]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """One dict for each task and policy, fit for `pandas.DataFrame`."""
        return [{"task": task["name"], **policy} for task in self.to_dict()["tasks"] for policy in task["policies"]]

    def rows_as_text(self) -> Iterator[dict[str, Any]]:
        return iter(self.rows)

    def table(self) -> Table:
        """A row for each task and policy, with nodes and seconds, and then the overall scores."""
        cells = [
            [row["task"], one_line(row["name"]), _score(row)]
            + (["", ""] if row["reason"] else [f"{row['nodes']:,.0f}", f"{row['seconds']:.2g}"])
            for row in self.rows
        ]
        cells += [["overall", one_line(row["name"]), _score(row), "", ""] for row in self._overall()]
        reasons = [
            one_line(f"{row['name']} {NOT_TAKEN} {row['task']}: {row['reason'][:_LONGEST_REASON]}")
            for row in self.rows
            if row["reason"]
        ]
        return ["task", "policy", "score", "nodes an episode", "seconds an episode"], cells, [*reasons, *self.notes()]

    def scores_table(self) -> Table:
        """For a paper: a row for each task, and a column of scores for each policy."""
        cells = [[task["name"], *map(_score, task["policies"])] for task in self._summary["tasks"]]
        cells += [["overall", *map(_score, self._overall())]] if self._overall() else []
        return ["task", *(policy["name"] for policy in self._summary["overall"])], cells, self.notes()

    def notes(self) -> list[str]:
        summary = self._summary
        kind = ", a quick run on a tenth of the episodes" if summary["quick"] else ""
        notes = [
            f"The dtsearch benchmark, version {summary['suite']}{kind}. Stopping at once scores 0 and MGSS2 scores 1. "
            "Intervals are 95%, over episodes and training runs."
        ]
        if not self._overall():
            notes.append("Only some tasks were run, so there is no overall score.")
        elif any(policy["not_taken"] for policy in summary["overall"]):
            notes.append("A task that a policy cannot take counts as 0 in its overall score.")
        if training := summary["training"]:
            budget = f"{training['steps']:,} steps on each task, for each of {training['seeds']} seeds"
            notes.append(one_line(f"Trained with {budget}: {', '.join(training['policies'])}."))
        return notes

    def to_markdown(self) -> str:
        """The scores as a Markdown table, with its notes."""
        return as_markdown(*self.scores_table())

    def to_latex(self) -> str:
        """The scores as a LaTeX `tabular`, with its notes."""
        return as_latex(*self.scores_table())

    def figure(self) -> Any:
        from dtsearch.suite.figure import plot_scores  # Matplotlib is slow to import

        return plot_scores(self._summary, " ".join(self.notes()))

    def save(self, folder: Path) -> None:
        """Write `benchmark.json`, `.md`, `.tex` and `.png` in a folder."""
        folder = Path(folder).expanduser()
        folder.mkdir(parents=True, exist_ok=True)
        save_json(self._summary, folder / "benchmark.json")
        write_text(folder / "benchmark.md", self.to_markdown())
        write_text(folder / "benchmark.tex", self.to_latex())
        self.plot(folder / "benchmark.png")

    def _overall(self) -> list[dict[str, Any]]:
        return [policy for policy in self._summary["overall"] if policy["score"] is not None]


def _score(entry: dict[str, Any]) -> str:
    if entry["score"] is None:
        return NOT_TAKEN
    missing = len(entry.get("not_taken", ()))
    return with_interval(entry, "score", ".2f") + (f" ({missing} not taken)" if missing else "")
