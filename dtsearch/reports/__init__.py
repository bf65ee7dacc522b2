"""Results as tables, data files and plots."""

from dtsearch_core.hiding import require

require("othello", "agents")
