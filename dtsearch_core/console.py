"""Terminal output. Markup is off, so that a user's text is printed as it is."""

import contextlib
import io
import multiprocessing
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

_BUSY = threading.Lock()  # one bar at a time
_ERRORS_SHOWN = 10


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A table on standard output, with its first column to the left and the rest to the right. Nothing is cut off."""
    _write_table(headings, rows, None)


def table_text(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """What `print_table` prints, in plain characters where standard output can take no others."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    file = io.TextIOWrapper(io.BytesIO(), encoding, errors="backslashreplace", newline="")
    _write_table(headings, rows, file, force_terminal=False, force_jupyter=False)
    file.seek(0)
    return file.read().rstrip("\n")


def report_skipped(source: Any) -> None:
    """Say on standard error which bad records a reader left out."""
    for message in source.errors[:_ERRORS_SHOWN]:
        print(f"skipped {message}", file=sys.stderr)
    if source.skipped:
        print(f"Bad records skipped: {source.skipped:,}.", file=sys.stderr)


def _write_table(headings: Sequence[str], rows: Iterable[Sequence[str]], file: Any, **options: Any) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for number, heading in enumerate(headings):
        table.add_column(heading, justify="right" if number else "left")
    for row in rows:
        table.add_row(*row)
    Console(file=file, markup=False, emoji=False, highlight=False, width=10_000, **options).print(table)


@contextlib.contextmanager
def progress_bar(description: str, total: int, announce: bool = False) -> Iterator[Callable[[int], None]]:
    """A bar on standard error, if that is a terminal or a notebook. Yields the function that advances it.

    Elsewhere, `announce` prints one line in its place, for a wait that the user did not ask for.
    """
    from rich import progress  # slow to import, and `gym.make` seldom needs it
    from rich.console import Console

    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter) or _BUSY.locked():
        if announce and multiprocessing.parent_process() is None and not _BUSY.locked():
            print(f"dtsearch: {description}, once.", file=sys.stderr, flush=True)
        yield lambda count: None
        return
    label = progress.TextColumn("{task.description}", markup=False)
    columns = label, progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()
    with _BUSY, progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=total)
        yield lambda count: bar.advance(task, count)
