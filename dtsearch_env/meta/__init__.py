"""`OthelloMeta-v0`: its observations, episodes and pictures."""
