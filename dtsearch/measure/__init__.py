"""Measuring agents: evaluation on positions, matches, and their intervals."""
