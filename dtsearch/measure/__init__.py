"""Measuring agents: evaluation on positions, matches, and their intervals."""

from dtsearch_core.hiding import require

require("othello", "agents")
