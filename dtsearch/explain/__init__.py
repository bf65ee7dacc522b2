"""One decision, for a person: the position that they name, the advice of an agent, and its reasons."""

from dtsearch_core.hiding import require

require("agents")
