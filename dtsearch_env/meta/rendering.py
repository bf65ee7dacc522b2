"""An episode as text and as a picture: the board, the root moves' values and the tree."""

from collections import Counter

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from dtsearch_env.meta.view import NodeView, TreeView
from dtsearch_env.search.relevance import Verdict
from othello import Board, move_name

_BOARD, _WIDTH = 360, 1040
_VALUES_LEFT, _TREE_LEFT, _TOP = 376, 560, 44
_INK, _BEST, _RELEVANT, _PRUNED = "#26323a", "#e4572e", "#2a6fbb", "#b9c0c5"


def _ranked_moves(view: TreeView) -> list[tuple[int, float]]:
    return sorted(view.root_values.items(), key=lambda item: -item[1])


def as_text(view: TreeView, board: Board | None = None, note: str = "") -> str:
    """`board` is shown in place of the root's, and `note` after the node count."""
    values = "  ".join(f"{move_name(move)} {value:+.2f}" for move, value in _ranked_moves(view))
    return f"{board or view.board}\nnodes {len(view) - 1}{note}, best {move_name(view.best_move)}\n{values}\n"


def as_picture(view: TreeView, board: Board | None = None, note: str = "") -> np.ndarray:
    image = Image.new("RGB", (_WIDTH, _BOARD), "white")
    image.paste((board or view.board).to_image(_BOARD, view.best_move))
    pen = ImageDraw.Draw(image)
    pen.font = ImageFont.load_default(13)
    _draw_values(pen, view)
    _draw_tree(pen, view, note)
    return np.array(image)


def _draw_values(pen: ImageDraw.ImageDraw, view: TreeView) -> None:
    ranked = _ranked_moves(view)
    pen.text((_VALUES_LEFT, 10), f"Value for {view.board.turn}, discs", _INK)
    height = min(22.0, (_BOARD - _TOP) / len(ranked))
    highest, lowest = ranked[0][1], ranked[-1][1]
    for row, (move, value) in enumerate(ranked):
        y, colour = _TOP + row * height, _BEST if move == view.best_move else _INK
        length = 4 + 76 * (value - lowest) / max(highest - lowest, 1e-9)
        pen.text((_VALUES_LEFT, y), move_name(move), colour, anchor="lm")
        pen.text((_VALUES_LEFT + 72, y), f"{value:+.2f}", colour, anchor="rm")
        pen.rectangle((_VALUES_LEFT + 80, y - height / 4, _VALUES_LEFT + 80 + length, y + height / 4), colour)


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
        is_best = node.depth == 1 and node.move == view.best_move
        pen.circle(point, 3, _BEST if is_best else _RELEVANT if node.verdict == Verdict.RELEVANT else _PRUNED)
