"""The page: the files in `data`, and one search's recording, in a single HTML file."""

import base64
import hashlib
import html
import json
import string
from pathlib import Path
from typing import Any

from dtsearch.explain.advice import Adviser
from dtsearch.explain.analysis import grows_tree, ranks_by
from dtsearch.replay.recording import record
from dtsearch_core.errors import InputError
from dtsearch_core.storage import write_text
from dtsearch_env.games.selfplay import turn_of

_ASSETS = Path(__file__).parent / "data"
_SCRIPTS = ("common", "search", "othello", "board", "tree", "chart", "panels", "main")  # each uses only those before it


def check_replayable(adviser: Adviser, board: Any, path: Path) -> None:
    """Raise an `InputError` if no replay could be written. Call it before the search, which may be long.

    Args:
        adviser: holds the agent, which must grow the environment's kind of tree.
        board: the state to search, which must offer a choice.
        path: the page's file, whose folder must exist.
    """
    if not grows_tree(adviser.agent):
        raise InputError(
            f"--html replays the tree that mgss, mgss2, mgssx, learned and meta-policies grow, and {adviser.name} "
            "grows none; leave --html out for the text report"
        )
    if len(turn_of(adviser.game, board)[1]) < 2:
        raise InputError("the move is forced, so there is no search for --html to replay")
    if path.expanduser().is_dir() or not path.expanduser().parent.is_dir():
        raise InputError(f"{path}: expected --html to name a file in a folder that exists")


def write_replay(path: Path, player: Any, board: Any, report: dict[str, Any]) -> int:
    """Write the page that replays a search, and return how many nodes it holds.

    Args:
        path: the HTML file.
        player: the agent, which must have just searched `board`.
        board: the root's state.
        report: of that search, as `dtsearch analyze --json` prints it.
    """
    recording = record(player, board, report["seed"])
    search = {"report": report, "ranksBy": ranks_by(player), **recording}
    script = "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
    style = _asset("page.css")
    page = string.Template(_asset("page.html")).substitute(
        title=html.escape(f"{report['agent']} plays {report['move_name']}"),
        # With no "<" in it, nothing in a user's spec can end the element that holds it.
        search=json.dumps(search, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        script=script,
        script_hash=_content_hash(script),
        style=style,
        style_hash=_content_hash(style),
    )
    write_text(path.expanduser(), page.encode(errors="replace").decode())
    return recording["nodesHeld"]


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _content_hash(text: str) -> str:
    """As a content security policy names the one script or style that may run."""
    return f"sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}"
