"""Draws the pictures of docs/concepts.md, from the episode that it follows: `python benchmarks/concept_pictures.py`."""

from pathlib import Path

import gymnasium as gym
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from agents import MGSS2
from dtsearch.reports.style import COLOURS, GREY, add_note, new_figure, new_panels, save_figure
from dtsearch_env import Minimum, TreeView, Verdict
from othello import move_name

IMAGES = Path(__file__).parents[1] / "docs" / "images"
POSITION, COST = 15_009, 0.05
CHOSEN, INK = COLOURS["mgss2"], "#222222"


def trees_of_the_episode() -> list[TreeView]:
    """The tree before each of MGSS2's actions."""
    env, policy = gym.make("OthelloMeta-v0", node_cost=COST, split="test"), MGSS2()
    observation, _ = env.reset(seed=0, options={"index": POSITION})
    trees, done = [], False
    while not done:
        trees.append(env.unwrapped.tree())
        observation, _, done, _, _ = env.step(policy.predict(observation)[0])
    return trees


def signed(value: float) -> str:
    return f"{value:+.1f}".replace("-", "−")


def columns_of(tree: TreeView) -> dict[int, float]:
    """Each leaf has a column of its own, and a parent stands over the middle of its children."""
    columns: dict[int, float] = {}
    free = iter(range(len(tree)))

    def place(index: int) -> float:
        below = [place(child) for child, node in enumerate(tree) if node.parent == index]
        columns[index] = (below[0] + below[-1]) / 2 if below else next(free)
        return columns[index]

    place(0)
    return columns


def draw_tree(axes: Axes, tree: TreeView) -> None:
    columns = columns_of(tree)
    chosen = tree.slots[0] if tree[tree.slots[0]].benefit > COST else None
    for index, node in enumerate(tree):
        is_relevant = node.verdict == Verdict.RELEVANT
        lines = [f"{move_name(node.move)}  {signed(node.value)}"] if index else [f"best: {move_name(tree.best_move)}"]
        if index:
            axes.plot([columns[node.parent], columns[index]], [1 - node.depth, -node.depth], color="#AAAAAA", zorder=1)
            lines.append(f"{node.untried} unseen")
            lines += [f"VOC {node.benefit:.3f}" if is_relevant else "irrelevant"] if node.untried else []
        edge = CHOSEN if index == chosen else INK if is_relevant else "#AAAAAA"
        box = {"boxstyle": "round,pad=0.45", "edgecolor": edge, "facecolor": "white" if is_relevant else "#F2F2F2"}
        box["linewidth"] = 2.5 if index == chosen else 1
        colour = INK if is_relevant else GREY
        axes.text(columns[index], -node.depth, "\n".join(lines), ha="center", va="center", color=colour, bbox=box)
    deepest, widest = max(node.depth for node in tree), max(columns.values())
    for depth in range(deepest + 1):
        axes.text(-1.15, -depth, f"{('Black', 'White')[depth % 2]}\nto move", va="center", color=GREY, fontsize=9)
    axes.set(xlim=(-1.2, widest + 0.55), ylim=(-deepest - 0.5, 0.35))
    axes.axis("off")


def start_picture(tree: TreeView) -> Figure:
    figure, (left, right) = new_panels(f"Before any search, {move_name(tree.best_move)} looks best", 2, (9, 3.7))
    left.get_gridspec().set_width_ratios([2, 3.3])
    left.imshow(tree.state.to_image(720))
    left.axis("off")
    draw_tree(right, tree)
    add_note(figure, "Values are in discs, for Black. The orange frame marks the node that MGSS2 expands next.")
    return figure


def q_picture(tree: TreeView) -> Figure:
    node = tree[tree.slots[0]]
    name, x = move_name(node.move), np.linspace(-44, -6, 400)
    one, least = (Minimum(count, -node.q_mean, node.q_sd) for count in (1, node.untried))
    figure, axes = new_figure(f"{name} is worth what White's best reply is expected to leave", (8, 3.4))
    axes.plot(x, one.density(x), "--", color=GREY)
    axes.plot(x, least.density(x), color=CHOSEN, linewidth=2)
    axes.vlines(node.value, 0, least.density(node.value), color=CHOSEN, linewidth=1)
    axes.text(one.mean + 4, one.density(one.mean + 2), f"q: any one reply\nmean {signed(one.mean)}", color=GREY)
    best = f"the best of {node.untried} replies\nmean {signed(least.mean)}"
    axes.text(least.mean - 3, least.density(least.mean - 1.5), best, color=CHOSEN, ha="right")
    axes.set(xlabel="value for Black, discs", ylabel="density", ylim=(0, None))
    return figure


def tree_picture(tree: TreeView, title: str) -> Figure:
    figure, axes = new_figure(title, (8, 1.5 + 1.05 * max(node.depth for node in tree)))
    draw_tree(axes, tree)
    return figure


if __name__ == "__main__":
    first, _, turning, *_, last = trees_of_the_episode()
    pictures = {
        "start": start_picture(first),
        "q": q_picture(first),
        "turn": tree_picture(turning, f"After two steps, the best move changes to {move_name(turning.best_move)}"),
        "stop": tree_picture(last, f"After five steps, no node's VOC is above the cost of {COST}"),
    }
    for picture_name, picture in pictures.items():
        save_figure(picture, IMAGES / f"concepts-{picture_name}.png")
