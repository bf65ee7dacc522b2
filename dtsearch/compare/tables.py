"""What both reports share: they show as a table in a terminal and in a notebook, and are read by key."""

import abc
import html
from collections.abc import Iterator
from typing import Any

from dtsearch.measure.intervals import format_interval
from dtsearch_core.console import table_text
from dtsearch_core.storage import StrPath


class Shown(abc.ABC):
    @abc.abstractmethod
    def table(self) -> tuple[list[str], list[list[str]], list[str]]:
        """The headings, the cells, and the lines that follow them."""

    @abc.abstractmethod
    def rows_as_text(self) -> Iterator[dict[str, Any]]:
        """`rows`, in which anything that is not a number is text."""

    @abc.abstractmethod
    def figure(self) -> Any:
        """What `plot` draws."""

    def to_csv(self, path: StrPath) -> None:
        """Write `rows` to `path`. A text that a spreadsheet would take for a formula starts with an apostrophe."""
        from dtsearch.reports.output import save_csv

        save_csv(self.rows_as_text(), path)

    def plot(self, path: StrPath | None = None) -> Any:
        """A Matplotlib figure of the result. It is also saved to `path`, if given, as `.png`, `.svg` or `.pdf`."""
        from dtsearch.reports.style import save_figure  # Matplotlib is slow to import

        figure = self.figure()
        if path is not None:
            save_figure(figure, path)
        return figure

    def __repr__(self) -> str:
        return as_text(*self.table())

    def _repr_html_(self) -> str:
        headings, cells, notes = self.table()
        lines = [_html_row("th", headings), *(_html_row("td", row) for row in cells)]
        # The class keeps a notebook from reading dollar signs as mathematics.
        table = f"<table>{''.join(lines)}</table><p>{'<br/>'.join(map(html.escape, notes))}</p>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}</div>'


def as_text(headings: list[str], cells: list[list[str]], notes: list[str]) -> str:
    return "\n".join([table_text(headings, cells), "", *notes])


def with_interval(summary: dict[str, Any], key: str, style: str) -> str:
    return f"{summary[key]:{style}} {format_interval(summary[f'{key}_ci'], style)}"


def _html_row(tag: str, cells: list[str]) -> str:
    sides = ["left", *["right"] * (len(cells) - 1)]
    marked = (
        f'<{tag} style="text-align:{side}">{html.escape(cell)}</{tag}>' for side, cell in zip(sides, cells, strict=True)
    )
    return f"<tr>{''.join(marked)}</tr>"
