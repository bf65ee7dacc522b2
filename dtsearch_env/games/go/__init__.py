"""Go, as a compiled game: its rules, its evaluator and move generator, its notation and its files."""
