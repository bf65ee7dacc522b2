"""Positions with the oracle's value for every legal move."""
