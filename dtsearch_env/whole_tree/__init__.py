"""`GameSearch-v0` and `OthelloSearch-v0`: the policy sees the whole tree, expands any node, and picks the move."""
