"""The paper's tree in its own terms (min and max nodes, values for the root), with SciPy and simulation."""

import functools
from dataclasses import dataclass, field

import numpy as np
from scipy import integrate, stats

from dtsearch_env.expansion import new_tree
from dtsearch_env.search.tree import attach, plant, propagate, revalue, set_unseen

_GRID = np.linspace(-9, 9, 18_001)


def max_backup_by_quadrature(count, best):
    density = lambda x: count * stats.norm.pdf(x) * stats.norm.cdf(x) ** (count - 1)  # noqa: E731
    return best * stats.norm.cdf(best) ** count + integrate.quad(lambda x: x * density(x), best, 12)[0]


@functools.cache
def _tail_table(count):
    return integrate.cumulative_trapezoid((1 - stats.norm.cdf(_GRID) ** count)[::-1], dx=0.001, initial=0)[::-1]


def backup(is_max, count, mean, sd, seen):
    if count == 0:
        return seen
    side = 1 if is_max else -1
    z = np.maximum(side * (seen - mean) / sd, _GRID[0])
    return mean + side * sd * (z + np.interp(z, _GRID, _tail_table(count)))


@dataclass(eq=False)
class Node:
    is_max: bool
    remaining: int = 0
    mean: float = 0.0  # the exact value if there are no successors at all
    sd: float = 1.0
    children: list = field(default_factory=list)

    def value(self, expanded=None, draws=None):
        """The backed-up value; with `draws` (trials by successors) added to the node `expanded`, one for each trial."""
        seen = [child.value(expanded, draws) for child in self.children]
        remaining = self.remaining
        if not seen and not remaining:
            return self.mean
        if self is expanded:
            seen, remaining = seen + list(draws.T), remaining - draws.shape[1]
        best = functools.reduce(np.maximum if self.is_max else np.minimum, seen, -np.inf if self.is_max else np.inf)
        return backup(self.is_max, remaining, self.mean, self.sd, best)

    def walk(self):
        yield self
        for child in self.children:
            yield from child.walk()


def simulated_gains(root, node, successors, rng, trials):
    """For each trial, how much better the best move is afterwards than the one that was best before."""
    draws = rng.normal(node.mean, node.sd, (trials, successors))
    after = np.array([np.broadcast_to(move.value(node, draws), trials) for move in root.children])
    return after.max(axis=0) - after[np.argmax([move.value() for move in root.children])]


def random_tree(rng, depth=4):
    """With passes (a child of its parent's kind), finished games and fully expanded nodes."""

    def grow(is_max, level):
        if rng.random() < 0.1:
            return Node(is_max, mean=rng.normal(0, 1))
        count = rng.integers(3) if level < depth else 0
        children = [grow(is_max if rng.random() < 0.15 else not is_max, level + 1) for _ in range(count)]
        sd = rng.uniform(0.4, 3)
        mean = rng.normal(0, 0.7) + (-sd if is_max else sd)
        return Node(is_max, int(rng.integers(0 if children else 1, 7)), mean, sd, children)

    return Node(True, children=[grow(rng.random() < 0.15, 1) for _ in range(rng.integers(2, 4))])


def compiled(root):
    """The same tree in the product's form, with nodes numbered as `walk` gives them."""
    order = list(root.walk())
    nodes = new_tree(len(order))
    plant(nodes, 0.0)
    for parent_index, node in _with_parents(order):
        side = 1 if node.is_max else -1
        index = attach(nodes, parent_index, 1 if node.is_max == order[parent_index].is_max else -1, side * node.mean)
        set_unseen(nodes[index], node.remaining, side * node.mean, node.sd)
        if node.remaining:
            revalue(nodes, index)
        propagate(nodes, parent_index)
    return nodes


def _with_parents(order):
    parents = {child: index for index, node in enumerate(order) for child in node.children}
    return [(parents[node], node) for node in order[1:]]
