"""Serving an agent to Othello interfaces, over standard input and output."""

from dtsearch.engine.serving import serve

__all__ = ["serve"]
