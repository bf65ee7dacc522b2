"""A person against an agent, in the terminal."""

from dtsearch_core.hiding import require

require("agents")

from dtsearch.play.terminal import play_in_terminal

__all__ = ["play_in_terminal"]
