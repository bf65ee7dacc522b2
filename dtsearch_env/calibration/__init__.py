"""Where q comes from: statistics of an evaluator's best successors, and how they are measured."""
