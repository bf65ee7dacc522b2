"""`Othello-v0`."""

from dtsearch_core.hiding import require

require("othello")
