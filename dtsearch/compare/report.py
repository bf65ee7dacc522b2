"""`Report`: what `dtsearch.evaluate` returns."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any, Self

from dtsearch.compare.tables import Shown, with_interval
from dtsearch.measure.results import Results
from dtsearch_env.games.interface import move_name

_ORACLES = {"exact": "exactly solved positions", "deep": "positions labelled by the deep oracle"}


class Report(Results, Shown):
    """An evaluation. It prints as a table, and `report[name]` is one policy's entry in `to_dict()`."""

    @classmethod
    def of(cls, results: Results) -> Self:
        """The report of some `results`, from `dtsearch.measure.evaluation.measure`."""
        return cls(*(getattr(results, field.name) for field in dataclasses.fields(results)))

    def __getitem__(self, name: str) -> Any:
        """A policy's summary, or else any key of `to_dict()`."""
        whole = self.to_dict()
        return (whole | {policy["name"]: policy for policy in whole["policies"]})[name]

    @property
    def decimals(self) -> int:
        """How many a return needs: 3 for Othello's discs, and more in a game of smaller values."""
        return 3 if self.problem.is_whole_games else max(3 - round(math.log10(self.problem.unit)), 0)

    def table(self, seconds: bool = False) -> tuple[list[str], list[list[str]], list[str]]:
        """The headings, the cells, and the lines that follow them. `seconds` adds each policy's time an episode."""
        report, fine, coarse = self.to_dict(seconds), f"+.{self.decimals}f", f".{max(self.decimals - 1, 0)}f"
        columns = {"return": ("return", fine), "regret": ("regret", coarse), "nodes": ("nodes", ",.0f")}
        columns["disc_difference"] = "disc difference", "+.1f"
        columns = {key: columns[key] for key in self.measures} | ({"seconds": ("seconds", ".3g")} if seconds else {})
        is_papers = all(policy["vs_mgss2_ci"] == policy["vs_baseline_ci"] for policy in report["policies"])
        if is_papers and self.baseline == "mgss2":
            columns["vs_baseline"] = "return less MGSS2's", fine
        else:
            columns |= {"vs_baseline": (f"less {self.baseline}", fine), "vs_mgss2": ("less the paper's MGSS2", fine)}
        cells = [
            [policy["name"] + (f" ({policy['runs']} runs)" if policy["runs"] > 1 else "")]
            + [with_interval(policy, key, style) for key, (_, style) in columns.items()]
            for policy in report["policies"]
        ]
        return ["policy", *(heading for heading, _ in columns.values())], cells, self.notes()

    def notes(self) -> list[str]:
        """The settings, in sentences."""
        about, problem = self.about, self.problem
        costs = " to ".join(
            f"{cost:.3g}" for cost in (problem.cost if isinstance(problem.cost, list) else [problem.cost])
        )
        if problem.is_whole_games:
            units, sample = "games", f"{about['episodes']:,} games, at a cost of {costs} a node"
        else:
            kind, name = _ORACLES.get(about["oracle"], "positions"), about["value_name"]
            within = " with {} to {} empty squares".format(*about["empties"]) if about.get("empties") else ""
            sample = (
                f"{about['episodes']:,} episodes on {about['positions']:,} {kind}{within}, at {costs} {name} a node"
            )
            units = "positions"
        has_runs = any(len(table["return"]) > 1 for table in self.scores.values())
        notes = [f"{sample}. Intervals are 95%, over {units}{' and runs' * has_runs}."]
        options = ", ".join(f"{name}={value}" for name, value in about["options"].items())
        return [*notes, f"{about['env']}{'' if about['game'] == 'othello' else ' on ' + about['game']}: {options}."]

    def rows_as_text(self) -> Iterator[dict[str, Any]]:
        bank, game = self.sample.bank, self.problem.game
        for row in self.each_row():
            if not isinstance(row["move"], int | None):
                row["move"] = move_name(game, bank.state(self.sample.units[row["episode"]]), row["move"])
            yield row

    def figure(self) -> Any:
        from dtsearch.reports.leads import plot_leads

        return plot_leads(self)
