"""The tree network in torch, over many trees at once. `passes` explains it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from agents.tree_network import network as shape
from agents.tree_network.network import CONTEXT, LAYERS, MESSAGE, OUTPUT_LIMIT, SILENT, STANDING, TEMPERATURE
from agents.tree_network.passes import FAR, GAP_HALF, HALF, LAG_SCALE, LEAST_INDECISION, SQUASHED_LIMIT
from dtsearch_core.jit import kernel
from dtsearch_env.whole_tree.features import VALUE_HALF

NO_GAIN = -1e4  # stands for the logarithm of zero


class Forest:
    """Trees as levels: first all the roots, then all their children, and so on.

    Args:
        inputs: (nodes, `INPUTS`), tree after tree, with parents before their children.
        parents: (nodes,), each one's parent among those rows, or -1 for a root.

    Attributes:
        order: for each node, level by level, its row among those given.
        inputs: in that order.
        sizes: of the levels.
        parents: for each level, each node's parent's place in the level above.
    """

    def __init__(self, inputs: np.ndarray, parents: np.ndarray) -> None:
        depths, places = np.zeros((2, len(parents)), np.int64)
        _find_depths(parents, depths)
        self.order, sizes = np.argsort(depths.astype(np.int16), kind="stable"), np.bincount(depths)
        places[self.order] = np.arange(len(parents)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        self.sizes, self.inputs = sizes.tolist(), torch.from_numpy(inputs[self.order]).float()
        self.parents = torch.from_numpy(places[parents[self.order]]).split(self.sizes)


@kernel
def _find_depths(parents: np.ndarray, depths: np.ndarray) -> None:
    for index in range(len(parents)):
        depths[index] = depths[parents[index]] + 1 if parents[index] >= 0 else 0


class Outputs(NamedTuple):
    """Of each root; of each root move; and of each node, in the forest's order. Gains are logarithms."""

    root_messages: Tensor
    means: Tensor
    log_errors: Tensor
    log_chances: Tensor
    own: Tensor  # `NO_GAIN` where nothing can be expanded
    below: Tensor


class _Layers(nn.Module):
    def __init__(self, inputs: int, units: int, outputs: int, silent: int) -> None:
        """The first `silent` outputs start at zero."""
        super().__init__()
        self.hidden, self.output = nn.Linear(inputs, units), nn.Linear(units, outputs)
        with torch.no_grad():
            self.output.weight[:silent], self.output.bias[:silent] = 0, 0

    def forward(self, inputs: Tensor) -> Tensor:
        return nn.functional.hardtanh(self.output(self.hidden(inputs).relu_()), -OUTPUT_LIMIT, OUTPUT_LIMIT)


def _squashed(gaps: Tensor) -> Tensor:
    return nn.functional.softsign(gaps / GAP_HALF)


def greatest(values: Tensor, groups: Tensor, count: int, least: float = -FAR) -> Tensor:
    return values.new_full((count,), least).scatter_reduce(0, groups, values, "amax")


def _leads(values: Tensor, groups: Tensor, count: int) -> Tensor:
    """Each value less the best of the others in its group."""
    best = greatest(values, groups, count)[groups]
    is_best = values >= best
    ties = torch.bincount(groups[is_best], minlength=count)[groups] > 1
    second = greatest(values.masked_fill(is_best, -FAR), groups, count)[groups]
    return values - torch.where(is_best & ~ties, second, best)


class TreeModule(nn.Module):
    """Untrained, it leaves the values that it reads as they are, and plays their best move."""

    temperature: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("temperature", torch.tensor(TEMPERATURE))
        self.up, self.move, self.down = (_Layers(*LAYERS[name], SILENT[name]) for name in LAYERS)

    def forward(self, forest: Forest) -> Outputs:
        messages, values, worths, corrections, shares = self._lift(forest)
        inputs, sizes, trees = forest.inputs, forest.sizes, forest.parents[1]
        starts = np.cumsum([0, *sizes])
        parents = torch.cat([level + int(start) for level, start in zip(forest.parents[1:], starts, strict=False)])
        roots, moves, is_solved = sizes[0], sizes[1], inputs[:, shape.SOLVED] > 0
        # A child's standing is taken as given, so that no gain is fitted by bending the values.
        worth, value = torch.cat(worths[1:]).detach(), torch.cat(values).detach()
        gaps = torch.stack([_leads(worth, parents, len(value)), worth - value[parents]], 1)
        standings = torch.cat([_squashed(gaps), torch.cat(shares[1:]).detach()], 1)

        ratings = self.move(torch.cat([messages[1], standings[:moves], messages[0][trees]], 1))
        is_proven = is_solved[roots : roots + moves] | is_solved[trees]
        means = worths[1] + torch.where(is_proven, -corrections[1], ratings[:, shape.SHIFT])
        logits = (means - greatest(means.detach(), trees, roots)[trees]) / self.temperature
        log_chances = logits - logits.new_zeros(roots).index_add(0, trees, logits.exp()).log()[trees]

        standings = standings.clone()
        standings[:moves, 0] = _squashed(_leads(means.detach(), trees, roots))
        chances = log_chances.detach().exp()
        contexts = [self.down(nn.functional.pad(messages[0], (0, STANDING + CONTEXT)))]
        paths = [contexts[0][:, shape.STEP]]
        for level, standing in enumerate(standings.split(sizes[1:]), 1):
            above = forest.parents[level]
            contexts.append(self.down(torch.cat([messages[level], standing, contexts[-1].index_select(0, above)], 1)))
            path = paths[-1].index_select(0, above) + contexts[-1][:, shape.STEP]
            paths.append(path + 0.5 * (chances * (1 - chances) + LEAST_INDECISION).log() if level == 1 else path)
        gains = torch.cat(paths)[:, None] + torch.cat(contexts)[:, shape.OWN : shape.BELOW + 1]
        own = gains[:, 0].masked_fill(inputs[:, shape.EXPANDABLE] <= 0, NO_GAIN)
        return Outputs(messages[0], means, ratings[:, shape.LOG_ERROR], log_chances, own, gains[:, 1])

    def _lift(self, forest: Forest) -> list[list[Tensor]]:
        """By level: messages, values, worths, corrections, and each node's sharp and soft share in its parent."""
        inputs, sizes = forest.inputs, forest.sizes
        observed = inputs[:, [shape.VALUE, shape.LEAF_VALUE, shape.UNSEEN_VALUE]]
        facts = torch.cat(
            [
                (VALUE_HALF * observed / (1 - observed.abs().clamp(max=SQUASHED_LIMIT))).T,
                inputs[:, [shape.TURN, shape.PROBABILITY, shape.IS_CHANCE]].T,
                1 - inputs[:, [shape.SOLVED]].T,
            ]
        ).split(sizes, 1)
        by_level, has_chance = inputs.split(sizes), inputs[:, shape.IS_CHANCE].any()
        messages, values, worths, corrections, shares = results = [[inputs] * len(sizes) for _ in range(5)]
        for level in reversed(range(len(sizes))):
            (base, leaf, unseen, turn, _, is_chance, is_open), count = facts[level], sizes[level]
            if level + 1 == len(sizes):
                pooled, totals = inputs.new_zeros(count, MESSAGE), inputs.new_ones(count, 2)
                carried, best, sharp_mean, soft_mean = torch.zeros_like(base), base, base, base
            else:
                above, worth = forest.parents[level + 1], worths[level + 1]
                is_leaf = (torch.bincount(above, minlength=count) == 0).float()
                best = (base * is_leaf - FAR * (1 - is_leaf)).scatter_reduce(0, above, worth, "amax")
                soft = (LAG_SCALE / (LAG_SCALE + best.index_select(0, above) - worth)).square()
                weights = torch.stack([soft.square().square(), soft], 1)
                if has_chance:
                    weights = torch.where(is_chance[above, None] > 0, facts[level + 1][4][:, None], weights)
                totals = is_leaf[:, None].expand(-1, 2).index_add(0, above, weights)
                shares[level + 1] = share = weights / totals.index_select(0, above)
                halves = (messages[level + 1].view(-1, 2, HALF) * share[:, :, None]).flatten(1)
                sent = torch.cat([halves, share * worth[:, None], share[:, :1] * corrections[level + 1][:, None]], 1)
                pooled, rest = _summed(sent, above, count).split([MESSAGE, 3], 1)
                sharp_mean, soft_mean, carried = rest.unbind(1)
                sharp_mean, soft_mean = sharp_mean + base * is_leaf, soft_mean + base * is_leaf
            start = base + carried
            gaps = torch.stack(
                [leaf - start, best - start, soft_mean - start, unseen - best, sharp_mean - best, carried], 1
            )
            messages[level] = message = self.up(
                torch.cat([by_level[level], _squashed(gaps), 1 / (1 + totals), pooled], 1)
            )
            shift, pulls = message[:, :4].split([1, 3], 1)
            correction = is_open * (carried + shift[:, 0] + (pulls * gaps[:, :3]).sum(1) / OUTPUT_LIMIT)
            values[level] = base + correction
            worths[level], corrections[level] = turn * values[level], turn * correction
        return results

    @torch.no_grad()
    def take(self, weights: Mapping[str, np.ndarray]) -> None:
        """Copy a `TreeNetwork`'s layers and temperature."""
        self.temperature.fill_(weights["temperature"].item())
        for name in LAYERS:
            for part, linear in getattr(self, name).named_children():
                linear.weight.copy_(torch.tensor(weights[f"{name}_{part}_weights"]).T)
                linear.bias.copy_(torch.tensor(weights[f"{name}_{part}_biases"]))


def _summed(rows: Tensor, groups: Tensor, count: int) -> Tensor:
    return rows.new_zeros(count, rows.shape[1]).index_add(0, groups, rows)
