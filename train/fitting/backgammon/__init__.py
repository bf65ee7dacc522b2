"""Fitting backgammon's shipped data."""
