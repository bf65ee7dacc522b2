"""Serving an agent to Othello and Go interfaces, over standard input and output."""

from dtsearch.engine.serving import serve

__all__ = ["serve"]
