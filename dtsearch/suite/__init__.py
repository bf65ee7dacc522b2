"""The benchmark: a fixed suite of tasks, on each of which stopping at once scores 0 and MGSS2 scores 1."""
