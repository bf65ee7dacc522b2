"""Depth-first searches over the shared evaluator.

In all of them a node is a position made by a move, counted once whether it was made for ordering or for its value. A
forced pass is neither a node nor a ply of depth.
"""

from othello.search.alphabeta import ORDERINGS, alphabeta
from othello.search.common import MAX_DEPTH, SearchResult
from othello.search.pvs import PrincipalVariationSearch

__all__ = ["MAX_DEPTH", "ORDERINGS", "PrincipalVariationSearch", "SearchResult", "alphabeta"]
