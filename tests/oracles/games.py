"""Slow, obvious search, and random positions to try it on."""

import random

from othello import PASS, Board


def random_board(seed, plies):
    """A position with two or more moves, about `plies` random plies into a game."""
    rng = random.Random(seed)
    while True:
        board = Board()
        for _ in range(plies):
            if not board.is_over():
                board = board.play(rng.choice(board.legal_moves()))
        if len(board.legal_moves()) > 1:
            return board


def minimax(board, depth, evaluator):
    """The value for the side to move. A pass uses no depth."""
    if board.is_over():
        return board.result() if board.black_to_move else -board.result()
    if board.must_pass():
        return -minimax(board.play(PASS), depth, evaluator)
    if depth == 0:
        return evaluator(board)
    return max(-minimax(board.play(move), depth - 1, evaluator) for move in board.legal_moves())
