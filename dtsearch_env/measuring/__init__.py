"""What is measured about a game that ships no data, on first use, and kept in the cache: its scale, range and q."""
