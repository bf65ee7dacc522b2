"""Outside engines that speak the Go Text Protocol (GTP), as players."""

from dtsearch_core.hiding import require

require("othello")

from agents.gtp.engine import GtpEngine
from agents.gtp.process import EngineError

__all__ = ["EngineError", "GtpEngine"]
