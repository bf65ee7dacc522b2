"""Growing a tree on any game: the seam to its rules, q, one expansion, and the search loop with its parts."""
