"""An episode as text and as a picture: the board, the root moves' values and the tree."""

import textwrap
from collections import Counter
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from dtsearch_env.games.decimals import decimals_for
from dtsearch_env.games.drawing import drawing_of
from dtsearch_env.games.interface import Game, call, move_key, move_names, offers, text_of
from dtsearch_env.meta.view import NodeView, TreeView
from dtsearch_env.search.relevance import Verdict

_BOARD, _WIDTH = 360, 1040
_VALUES_LEFT, _TREE_LEFT, _TOP = 376, 560, 44
_MOST_MOVES = 24
_INK, _BEST, _RELEVANT, _PRUNED = "#26323a", "#e4572e", "#2a6fbb", "#b9c0c5"


def _ranked_moves(game: Game, view: TreeView) -> list[tuple[str, float]]:
    """By name, best first."""
    names = dict(zip(map(move_key, game.moves(view.state)), move_names(game, view.state), strict=True))
    best = move_key(view.best_move)
    return [
        (names[move], value)
        for move, value in sorted(view.root_values.items(), key=lambda item: (-item[1], item[0] != best))
    ]


def _signed(view: TreeView, value: float) -> str:
    return f"{value:+.{decimals_for(view.unit)}f}"


def as_text(game: Game, view: TreeView, state: Any = None, note: str = "") -> str:
    """`state` is shown in place of the root's, and `note` after the node count."""
    ranked = _ranked_moves(game, view)
    values = "  ".join(f"{name} {_signed(view, value)}" for name, value in ranked)
    board = call(game, "render", view.state if state is None else state)
    return f"{board}\nnodes {len(view) - 1}{note}, best {ranked[0][0]}\n{values}\n"


def as_picture(game: Game, view: TreeView, state: Any = None, note: str = "") -> np.ndarray:
    image, state = Image.new("RGB", (_WIDTH, _BOARD), "white"), view.state if state is None else state
    image.paste(state_picture(game, state, view.best_move))
    pen = ImageDraw.Draw(image)
    pen.font = ImageFont.load_default(13)
    _draw_values(pen, game, view)
    _draw_tree(pen, view, note)
    return np.array(image)


def state_picture(game: Game, state: Any, move: Any = None) -> Image.Image:
    """The game's own drawing, with `move` marked, or else its text."""
    if hasattr(game, "to_image"):
        return game.to_image(state, _BOARD, move)
    if offers(game, "draw"):
        return drawing_of(game, state).to_image(_BOARD, move)
    image = Image.new("RGB", (_BOARD, _BOARD), "white")
    _draw_text(ImageDraw.Draw(image), text_of(game, state))
    return image


def _draw_text(pen: ImageDraw.ImageDraw, text: str) -> None:
    """On a grid, as a terminal would show it."""
    lines = [piece for line in text.splitlines() for piece in textwrap.wrap(line, 48, drop_whitespace=False) or [""]][
        :40
    ]
    if len(text.splitlines()) == 1:  # which has no columns to keep
        pen.text((12, 10), "\n".join(lines), _INK, ImageFont.load_default(14))
        return
    width = min(20.0, (_BOARD - 24) / max(map(len, [*lines, " "])), (_BOARD - 24) / 1.7 / max(len(lines), 1))
    font = ImageFont.load_default(1.5 * width)
    for row, line in enumerate(lines):
        for column, character in enumerate(line):
            pen.text((12 + (column + 0.5) * width, 12 + (row + 0.75) * 1.7 * width), character, _INK, font, anchor="ms")


def _draw_values(pen: ImageDraw.ImageDraw, game: Game, view: TreeView) -> None:
    ranked = _ranked_moves(game, view)[:_MOST_MOVES]
    pen.text((_VALUES_LEFT, 10), f"{game.value_name.capitalize()} for {game.side_name(game.mover(view.state))}", _INK)
    height = min(22.0, (_BOARD - _TOP) / len(ranked))
    highest, lowest = ranked[0][1], ranked[-1][1]
    widest = max(44, *(pen.textlength(_signed(view, value)) for _, value in ranked))
    left = _VALUES_LEFT + min(16 + widest + max(pen.textlength(name[:14]) for name, _ in ranked), 148)
    for row, (name, value) in enumerate(ranked):
        y, colour = _TOP + row * height, _INK if row else _BEST
        length = 4 + (_TREE_LEFT - 28 - left) * (value - lowest) / max(highest - lowest, 1e-9)
        pen.text((_VALUES_LEFT, y), " ".join(name.split())[:14], colour, anchor="lm")
        pen.text((left - 8, y), _signed(view, value), colour, anchor="rm")
        pen.rectangle((left, y - height / 4, left + length, y + height / 4), colour)


def _tree_points(nodes: list[NodeView]) -> list[tuple[float, float]]:
    """Each node over the middle of its leaves."""
    leaves: Counter[int] = Counter()
    for index in reversed(range(len(nodes))):
        leaves[index] = max(leaves[index], 1)
        leaves[nodes[index].parent] += leaves[index]
    step_x, step_y = (_WIDTH - _TREE_LEFT - 16) / leaves[0], (_BOARD - _TOP - 20) / max(node.depth for node in nodes)
    free, points = {-1: 0}, []
    for index, node in enumerate(nodes):
        free[index] = free[node.parent]
        free[node.parent] += leaves[index]
        points.append((_TREE_LEFT + (free[index] + leaves[index] / 2) * step_x, _TOP + node.depth * step_y))
    return points


def _draw_tree(pen: ImageDraw.ImageDraw, view: TreeView, note: str) -> None:
    nodes = [view[index] for index in range(len(view))]
    points = _tree_points(nodes)
    pen.text((_TREE_LEFT, 10), f"{len(view) - 1} nodes{note}. Blue: relevant. Grey: pruned. Orange: best move.", _INK)
    for node, point in zip(nodes[1:], points[1:], strict=True):
        pen.line((points[node.parent], point), _PRUNED)
    for node, point in zip(nodes, points, strict=True):
        is_best = node.depth == 1 and move_key(node.move) == move_key(view.best_move)
        pen.circle(point, 3, _BEST if is_best else _RELEVANT if node.verdict == Verdict.RELEVANT else _PRUNED)
