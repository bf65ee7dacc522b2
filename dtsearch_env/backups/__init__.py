"""Backups: how a node's value and its doubt follow from its children's. Each is a `Part`."""
