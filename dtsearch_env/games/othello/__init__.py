"""Othello as a `Game`, with its bank, oracles and calibration, and whole games against an opponent."""

from dtsearch_core.hiding import require

require("othello")
