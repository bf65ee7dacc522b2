"""The paper's mathematics, for any game: order statistics, the search tree, the value of computation and influence.

Nothing here knows Othello. A node is seen as a value, a count of unseen successors and their distribution q.
"""
