"""Classical searches on any game: textbook alpha-beta, and a plain tree with iterative deepening over it."""
