"""The weakest player."""

from agents.base.player import Analysis, SearchPlayer
from othello import Board
from othello.bitboard import Bits
from othello.hashing import hash_position


class RandomMove(SearchPlayer):
    """Plays any legal move, and looks at no node."""

    def _search(self, board: Board, seed: Bits) -> Analysis:
        moves = board.legal_moves()
        return Analysis(moves[hash_position(seed, *board.bits) % len(moves)], 0, "no search")
