"""`mgssx`'s fitted search: a small network backs values up, and tuned constants turn its doubts into influence."""
