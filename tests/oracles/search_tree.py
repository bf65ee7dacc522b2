"""The paper's tree in its own terms (min and max nodes, values for the root), with SciPy and simulation."""

import functools
from dataclasses import dataclass, field

import numpy as np
from scipy import integrate, stats

from dtsearch_env.backups.paper import revalue
from dtsearch_env.search.tree import NODE, attach, plant, set_unseen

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
    chances: list | None = None  # at a chance node, of its children and then of its unseen outcomes, likeliest first

    def value(self, expanded=None, draws=None, bound=np.inf):
        """The backed-up value; with `draws` (trials by successors) added to the node `expanded`, one for each trial."""
        seen = [child.value(expanded, draws, bound) for child in self.children]
        remaining = self.remaining
        if not seen and not remaining:
            return np.clip(self.mean, -bound, bound)
        if self is expanded:
            seen, remaining = seen + list(draws.T), remaining - draws.shape[1]
        if self.chances:
            values = seen + [self.mean] * remaining
            return np.clip(sum(p * value for p, value in zip(self.chances, values, strict=True)), -bound, bound)
        best = functools.reduce(np.maximum if self.is_max else np.minimum, seen, -np.inf if self.is_max else np.inf)
        return np.clip(backup(self.is_max, remaining, self.mean, self.sd, best), -bound, bound)

    def walk(self):
        yield self
        for child in self.children:
            yield from child.walk()


def simulated_gains(root, node, successors, rng, trials, bound=np.inf):
    """For each trial, how much better the best move is afterwards than the one that was best before."""
    draws = rng.normal(node.mean, node.sd, (trials, successors))
    after = np.array([np.broadcast_to(move.value(node, draws, bound), trials) for move in root.children])
    return after.max(axis=0) - after[np.argmax([move.value(bound=bound) for move in root.children])]


def random_tree(rng, depth=4, chance=0.0):
    """With passes (a child of its parent's kind), finished games, fully expanded nodes and a share of chance nodes."""

    def grow(is_max, level):
        if rng.random() < 0.1:
            return Node(is_max, mean=rng.normal(0, 1))
        count = rng.integers(3) if level < depth else 0
        children = [grow(is_max if rng.random() < 0.15 else not is_max, level + 1) for _ in range(count)]
        sd = rng.uniform(0.4, 3)
        mean = rng.normal(0, 0.7) + (-sd if is_max else sd)
        node = Node(is_max, int(rng.integers(0 if children else 1, 7)), mean, sd, children)
        if chance and rng.random() < chance:
            weights = np.sort(rng.integers(1, 3, len(children) + node.remaining))[::-1]  # two sizes, as with dice
            node.chances, node.mean = list(weights / weights.sum()), np.clip(rng.normal(0, 0.5), -0.9, 0.9)
        return node

    return Node(True, children=[grow(rng.random() < 0.15, 1) for _ in range(rng.integers(2, 4))])


def compiled(root, bound=np.inf):
    """The same tree in the product's form, with nodes numbered as `walk` gives them."""
    order = list(root.walk())
    nodes = np.zeros(len(order), NODE)
    plant(nodes, 0.0, bound)
    for parent_index, node in _with_parents(order):
        side, parent = 1 if node.is_max else -1, order[parent_index]
        value = np.clip(side * node.mean, -bound, bound)
        record = nodes[attach(nodes, parent_index, 1 if node.is_max == parent.is_max else -1, value)]
        set_unseen(record, node.remaining, side * node.mean, node.sd)
        record["probability"] = parent.chances[parent.children.index(node)] if parent.chances else 1
        if node.chances:
            unseen = np.array(node.chances[len(node.children) :])
            record["is_chance"], record["unseen_probability"], record["unseen_squares"] = (
                True,
                sum(unseen),
                unseen @ unseen,
            )
            record["next_probability"], record["last_probability"] = unseen.max(initial=0), unseen.min(initial=1)
    for index in reversed(range(len(order))):
        if order[index].remaining or order[index].children:
            revalue(nodes, index)
    return nodes


def _with_parents(order):
    parents = {child: index for index, node in enumerate(order) for child in node.children}
    return [(parents[node], node) for node in order[1:]]
