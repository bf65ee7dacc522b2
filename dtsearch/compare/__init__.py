"""`dtsearch.evaluate` and `dtsearch.match`, their reports, and the callback for Stable-Baselines3."""

from dtsearch_core.hiding import require

require("othello", "agents")
