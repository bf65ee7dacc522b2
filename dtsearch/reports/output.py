"""Writing a report's plots and data."""

import csv
import io
import json
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from dtsearch_core.storage import atomic_write, write_text

FORMAT_VERSION = 1


def save_figure(figure: Figure, path: Path) -> None:
    with atomic_write(path) as file:
        figure.savefig(file, format="png", dpi=110)


def plain_label(text: str) -> str:
    """Text that Matplotlib shows as it is: no mathematics, and no hiding of a leading underscore."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def save_json(report: dict[str, Any], path: Path) -> None:
    write_text(path, json.dumps({"version": FORMAT_VERSION} | report, indent=2) + "\n")


def save_csv(rows: list[dict[str, Any]], path: Path) -> None:
    """One line a row. An interval takes two columns, and text cannot start a spreadsheet formula."""
    flat = [dict(cell for key, value in row.items() for cell in _cells(key, value)) for row in rows]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(flat[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(flat)
    write_text(path, text.getvalue())


def _cells(key: str, value: Any) -> list[tuple[str, Any]]:
    if key.endswith("_ci"):
        return list(zip((f"{key[:-3]}_low", f"{key[:-3]}_high"), value or ("", ""), strict=True))
    return [(key, f"'{value}" if isinstance(value, str) and value[:1] in "=+-@\t\r" else value)]
