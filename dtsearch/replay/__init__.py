"""One self-contained page that replays a search step by step."""

from dtsearch_core.hiding import require

require("agents")

from dtsearch.replay.page import check_replayable, write_replay

__all__ = ["check_replayable", "write_replay"]
