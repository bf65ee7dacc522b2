"""Things that decide: meta-policies, which have `predict`, and players, which have `choose`."""

from agents.alphabeta import AlphaBeta
from agents.player import Analysis, Choice, Player
from agents.random_move import RandomMove
from agents.specs import make

make_player = make

__all__ = ["AlphaBeta", "Analysis", "Choice", "Player", "RandomMove", "make", "make_player"]
