"""Making models: the learners, the fitting of the shipped data, and tuning."""

# This package is dtsearch's. `dtsearch_core.hiding` looks for those words.
from dtsearch_core.hiding import require

require("othello", "agents")
