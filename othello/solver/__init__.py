"""The exact endgame solver."""

from othello.solver.exact import MAX_EMPTIES, Solution, check_solvable, exact_move_values, solve

__all__ = ["MAX_EMPTIES", "Solution", "check_solvable", "exact_move_values", "solve"]
