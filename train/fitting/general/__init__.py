"""Tuning the constants that every game but Othello searches by."""
