"""Rebuilding the shipped data from a seed: evaluator, calibration and position bank."""
