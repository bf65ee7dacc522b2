"""`dtsearch analyze`."""

import contextlib
import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from dtsearch.commands.options import AsJson, GameSpec, Seed

_LONGEST_LINE = 12
_LEAST_WIDTHS = (4, 6, 6, 7)


def analyze(
    position: Annotated[
        str,
        typer.Argument(
            metavar="POSITION", help="Moves, a pasted board or state, or a file or folder. By default, the start."
        ),
    ] = "",
    agent: Annotated[str, typer.Option(metavar="SPEC", help="The agent that decides.")] = "mgss2",
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a page that replays the search.")] = None,
    number: Annotated[int, typer.Option(min=1, max=2**31, metavar="N", help="Which record of a file.")] = 1,
    ply: Annotated[int | None, typer.Option(metavar="N", help="Go back to the position after N plies.")] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    game: GameSpec = None,
) -> None:
    """Show how an agent decides one move: the values, the nodes, and why it stopped."""
    from dtsearch import replay
    from dtsearch.explain.advice import Adviser
    from dtsearch.explain.analysis import analyse
    from dtsearch_env import make_game

    # What a user's game or agent prints must not spoil the report.
    with contextlib.redirect_stdout(sys.stderr):
        made = make_game(game or "othello")
        state = _read_state(made, position, number, ply, seed)
        with Adviser(agent, seed, made if game else None) as adviser:
            if html:
                replay.check_replayable(adviser, state, html)
            report = analyse(adviser, state)
            if html:
                shown = replay.write_replay(html, adviser.agent, state, report)
                is_cut_short = shown < report["nodes"] + report["copies"]
                print(f"Wrote {html}" + (f", with the first {shown:,} nodes." if is_cut_short else ""))
            text = json.dumps(report, indent=2) if as_json else _as_text(adviser, state, report)
    print(text)


def _read_state(game: Any, position: str, number: int, ply: int | None, seed: int) -> Any:
    from dtsearch.explain.named_position import read_record
    from dtsearch_core.errors import InputError, check_integer
    from dtsearch_core.seeds import seed_word
    from dtsearch_env.games.interface import CHANCE, move_names, shorten
    from dtsearch_env.games.selfplay import turn_of

    *earlier, last = read_record(game, position, number, int(seed_word(seed))).states(game)
    state = last if ply is None else [*earlier, last][check_integer("ply", ply, 0, len(earlier))]
    mover, moves = turn_of(game, state)
    if not moves:
        advice = f"; give --ply, from 0 to {len(earlier) - 1}, for an earlier one" if earlier else ""
        raise InputError(f"the game is over in that position{advice}")
    if mover == CHANCE:
        outcomes = shorten(", ".join(move_names(game, state)))
        raise InputError(f"chance moves in that position; name the one after an outcome: {outcomes}")
    return state


def _as_text(adviser: Any, state: Any, report: dict[str, Any]) -> str:
    from dtsearch_env.games.interface import text_of

    moves, decimals = report["moves"], adviser.decimals([move["static_value"] for move in report["moves"]])
    headings = ["move", "value", "static"] + (["nodes", "best line"] if moves[0]["line"] is not None else [])
    between = "; " if any(" " in name for move in moves for name in move["line"] or ()) else " "
    table = [headings, *(_cells(move, decimals, between) for move in moves)]
    widths = [
        max(least, *map(len, cells)) for least, cells in zip(_LEAST_WIDTHS, zip(*table, strict=True), strict=False)
    ]
    styles = [f"{align}{width}" for align, width in zip("<>>>", widths, strict=False)] + [""]
    units = f"{report['value_name']} for {report['side']}"
    copies = f", and copied {report['copies']:,} more where a position came twice" if report["copies"] else ""
    lines = [
        f"{text_of(adviser.game, state)}\n",
        f"{report['agent']} plays {report['move_name']} after {report['nodes']:,} nodes{copies}.",
        f"Why it stopped: {report['explanation']}.\n",
        *("  ".join(map(format, cells, styles)) for cells in table),
        f"\nValues are in {units}. The static one is the evaluator's, with no search.",
    ]
    if any(move["value"] is None for move in moves):
        lines.append("A dash is a move that this agent gives no value.")
    return "\n".join(lines)


def _cells(move: dict[str, Any], decimals: int, between: str) -> list[str]:
    values = ("-" if move[key] is None else f"{move[key] + 0.0:+.{decimals}f}" for key in ("value", "static_value"))
    branch = [] if move["line"] is None else [f"{move['nodes']:,}", between.join(move["line"][:_LONGEST_LINE])]
    return [move["move_name"], *values, *branch]
