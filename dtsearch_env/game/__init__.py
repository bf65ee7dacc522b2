"""Whole games of Othello against an opponent: `Othello-v0`, and the part that `OthelloMetaGame-v0` shares with it."""
