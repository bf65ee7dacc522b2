"""Things that decide: meta-policies, which have `predict`, and players, which have `choose`."""

# This package is dtsearch's. `dtsearch_core.hiding` looks for those words.
from agents.alphabeta import AlphaBeta
from agents.base.player import Analysis, Choice, Player
from agents.baselines import RandomComputations, StopAtOnce
from agents.learned import Learned
from agents.learned_search import LearnedSearch
from agents.meta_player import MetaPlayer
from agents.mgss2 import MGSS, MGSS2
from agents.mgssx import MGSSX
from agents.move_filter import MoveFilter
from agents.random_move import RandomMove
from agents.specs import make, make_player

__all__ = [
    "MGSS",
    "MGSS2",
    "MGSSX",
    "AlphaBeta",
    "Analysis",
    "Choice",
    "Learned",
    "LearnedSearch",
    "MetaPlayer",
    "MoveFilter",
    "Player",
    "RandomComputations",
    "RandomMove",
    "StopAtOnce",
    "make",
    "make_player",
]
