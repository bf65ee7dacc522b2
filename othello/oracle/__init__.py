"""The deep oracle: a judge of moves that is far stronger than the players, and shares no weights with them."""

from othello.oracle.network import Network
from othello.oracle.values import Oracle, Settings, deep_fingerprint, deep_move_values

__all__ = ["Network", "Oracle", "Settings", "deep_fingerprint", "deep_move_values"]
