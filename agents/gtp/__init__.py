"""Outside engines that speak the Go Text Protocol (GTP), as players."""

from agents.gtp.engine import GtpEngine
from agents.gtp.process import EngineError

__all__ = ["EngineError", "GtpEngine"]
