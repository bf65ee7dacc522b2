"""`dtsearch analyze`."""

import contextlib
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dtsearch.commands.options import AsJson, Seed

if TYPE_CHECKING:
    from othello import Board

_LONGEST_LINE = 12
_CELL_STYLES = ("<4", ">6", ">6", ">7", "")


def analyze(
    position: Annotated[
        str, typer.Argument(metavar="POSITION", help="Moves, a pasted board or game, or a file or folder.")
    ],
    agent: Annotated[str, typer.Option(metavar="SPEC", help="The agent that decides.")] = "mgss2",
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a page that replays the search.")] = None,
    number: Annotated[int, typer.Option(min=1, max=2**31, metavar="N", help="Which record of a file.")] = 1,
    ply: Annotated[int | None, typer.Option(metavar="N", help="Go back to the position after N plies.")] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Show how an agent decides one move: the values, the nodes, and why it stopped."""
    from dtsearch import replay
    from dtsearch.explain.advice import Adviser
    from dtsearch.explain.analysis import analyse

    board = _read_board(position, number, ply)
    # What a user's agent prints must not spoil the report.
    with contextlib.redirect_stdout(sys.stderr), Adviser(agent, seed) as adviser:
        if html:
            replay.check_replayable(adviser, board, html)
        report = analyse(adviser, board)
        if html:
            shown = replay.write_replay(html, adviser.agent, board, report)
            print(f"Wrote {html}" + (f", with the first {shown:,} nodes." if shown < report["nodes"] else ""))
    if as_json:
        print(json.dumps(report, indent=2))
    else:
        _print_report(board, report)


def _read_board(position: str, number: int, ply: int | None) -> "Board":
    from dtsearch.explain.named_position import read_game
    from dtsearch_core.errors import InputError

    game = read_game(position, number)
    board = game.last if ply is None else game.position(ply)
    if board.is_over():
        advice = f"; give --ply, from 0 to {len(game.moves) - 1}, for an earlier one" if game.moves else ""
        raise InputError(f"the game is over in that position{advice}")
    return board


def _print_report(board: "Board", report: dict[str, Any]) -> None:
    print(f"{board}\n\n{report['agent']} plays {report['move_name']} after {report['nodes']:,} nodes.")
    print(f"Why it stopped: {report['explanation']}.\n")
    has_tree = report["moves"][0]["line"] is not None
    headings = ["move", "value", "static"] + (["nodes", "best line"] if has_tree else [])
    for cells in [headings, *map(_cells, report["moves"])]:
        print("  ".join(f"{cell:{style}}" for cell, style in zip(cells, _CELL_STYLES, strict=False)))
    print(f"\nValues are in discs for {board.turn}. The static one is the evaluator's, with no search.")
    if any(move["value"] is None for move in report["moves"]):
        print("A dash is a move that this agent gives no value.")


def _cells(move: dict[str, Any]) -> list[str]:
    cells = [move["move_name"], "-" if move["value"] is None else f"{move['value']:+.2f}"]
    cells.append(f"{move['static_value']:+.2f}")
    if move["line"] is not None:
        cells += [f"{move['nodes']:,}", " ".join(move["line"][:_LONGEST_LINE])]
    return cells
