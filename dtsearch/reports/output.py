"""Writing a report's data."""

import csv
import io
import itertools
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from dtsearch_core.storage import StrPath, atomic_write, write_text

FORMAT_VERSION = 1


def save_json(report: dict[str, Any], path: Path) -> None:
    write_text(path, json.dumps({"version": FORMAT_VERSION} | report, indent=2) + "\n")


def save_csv(rows: Iterable[dict[str, Any]], path: StrPath) -> None:
    """One line a row. An interval takes two columns, and text cannot start a spreadsheet formula."""
    flat = (dict(cell for key, value in row.items() for cell in _cells(key, value)) for row in rows)
    first = next(flat)
    with atomic_write(Path(path).expanduser()) as file:
        text = io.TextIOWrapper(file, "utf-8", errors="backslashreplace", newline="")
        writer = csv.DictWriter(text, list(first), lineterminator="\n")
        writer.writeheader()
        writer.writerows(itertools.chain([first], flat))
        text.detach()


def _cells(key: str, value: Any) -> list[tuple[str, Any]]:
    if key.endswith("_ci"):
        return list(zip((f"{key[:-3]}_low", f"{key[:-3]}_high"), value or ("", ""), strict=True))
    return [(key, f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value)]
