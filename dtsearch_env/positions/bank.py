"""The released name of Othello's sets of positions."""

from dtsearch_env.games.othello.bank import Positions

__all__ = ["Positions"]
