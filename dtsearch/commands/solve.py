"""`dtsearch solve`."""

import json
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dtsearch.commands.options import AsJson, SkipBad
from dtsearch_core.console import report_skipped

if TYPE_CHECKING:
    from othello.formats import Problem

_ROW = "{:>8}  {:>7}  {:>4}  {:>5}  {:>8}  {:>15}  {:>8}"
_WARM_UP = "XO" + "O" * 61 + "- X"


def solve(
    file: Annotated[Path, typer.Argument(help="OBF positions or games, in any format, or a folder of them.")],
    first: Annotated[int | None, typer.Option(min=1, metavar="N", help="Solve only the first N positions.")] = None,
    empties: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="Take each game where N squares are empty, not where it stops."),
    ] = None,
    skip_bad: SkipBad = False,
    as_json: AsJson = False,
) -> None:
    """Solve endgames exactly. Exits with 1 if a result differs from the scores that the file records."""
    from dtsearch_core.console import progress_bar

    problems, skipped = _read(file, first, empties, skip_bad)
    if not as_json:
        print(_ROW.format("position", "empties", "move", "score", "recorded", "nodes", "seconds"), flush=True)
    rows = []
    for number, problem in enumerate(problems, start=1):
        # One bar a position, so that each result is printed as soon as it is known.
        with progress_bar(f"solving {problem.board.empties} empties", len(problems)) as advance:
            advance(number - 1)
            rows.append(_solve(problem))
        if not as_json:
            print(_format_row(number, rows[-1]), flush=True)
    report = {"positions": rows, "skipped": skipped, **_totals(rows)}
    print(json.dumps(report, indent=2) if as_json else _format_totals(report))
    if report["agreed"] < report["compared"]:
        raise typer.Exit(1)


def _read(file: Path, first: int | None, empties: int | None, skip_bad: bool) -> tuple[list["Problem"], int]:
    """The positions, all checked before the first is solved, and how many records were skipped."""
    from dtsearch_core.errors import InputError
    from othello import solver
    from othello.formats import Records, problems_in

    records, problems = Records(file, skip_bad), []
    for problem in problems_in(records, empties):
        problems.append(problem)
        try:
            solver.check_solvable(problem.board)
        except InputError as error:
            raise InputError(f"{file}, position {len(problems)}: {error}") from None
        if len(problems) == first:
            break
    report_skipped(records)
    if not problems:
        raise InputError(f"{file}: found no position to solve; for finished games, give --empties, such as 16")
    solver.solve(_WARM_UP)  # loads the compiled code, which no position's time should include
    return problems, records.skipped


def _solve(problem: "Problem") -> dict[str, Any]:
    import othello

    start = time.perf_counter()
    score, move, nodes = othello.solve(problem.board)
    return {
        "board": problem.board.to_obf(),
        "empties": problem.board.empties,
        "move": move,
        "move_name": None if move is None else othello.move_name(move),
        "score": score,
        "recorded": problem.best_score,
        "agrees": problem.agrees_with(score, move),
        "nodes": nodes,
        "seconds": time.perf_counter() - start,
    }


def _totals(rows: list[dict[str, Any]]) -> dict[str, Any]:
    nodes, seconds = sum(row["nodes"] for row in rows), sum(row["seconds"] for row in rows)
    verdicts = [row["agrees"] for row in rows if row["agrees"] is not None]
    return {
        "compared": len(verdicts),
        "agreed": sum(verdicts),
        "nodes": nodes,
        "seconds": seconds,
        "nodes_per_second": nodes / seconds,
    }


def _format_row(number: int, row: dict[str, Any]) -> str:
    recorded = "-" if row["recorded"] is None else f"{row['recorded']:+}"
    cells = row["move_name"] or "-", f"{row['score']:+}", recorded, f"{row['nodes']:,}", f"{row['seconds']:.3f}"
    return _ROW.format(number, row["empties"], *cells) + ("  differs from the file" if row["agrees"] is False else "")


def _format_totals(report: dict[str, Any]) -> str:
    text = "\n{nodes:,} nodes in {seconds:.2f} s: {rate:.1f} million a second. Scores are for the side to move."
    text += "\n{agreed} of {compared} agree with the file's scores." if report["compared"] else ""
    return text.format(**report, rate=report["nodes_per_second"] / 1e6)
