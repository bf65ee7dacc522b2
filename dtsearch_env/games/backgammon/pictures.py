"""A board as text and as a `Drawing`. Black's home is always at the bottom right; the numbers are the mover's."""

import numpy as np

from dtsearch_env.games.backgammon.board import BAR, OFF, OTHER, ROLLS, pips
from dtsearch_env.games.backgammon.position_id import SIDES
from dtsearch_env.games.drawing import Drawing

_STACK = 5  # the last checker of a higher stack has its count on it
_MARKS = "XO"
_TOP, _BOTTOM = range(13, 25), range(12, 0, -1)  # black's points, from left to right
_WIDTH, _HEIGHT, _EDGE, _BAR_X, _TRAY_X, _RADIUS = 14.8, 12.6, 0.8, 6.8, 14.05, 0.46
_FRAME, _FELT, _SPIKES = "#5b4332", "#e9dcc3", ("#b5763f", "#8fa08a")
_COLOURS, _OUTLINE = ("#22252b", "#fbfaf7"), "#6b6b6b"


def _by_side(board: np.ndarray, player: int) -> list[list[int]]:
    """Black's counts and white's."""
    return [board[start : start + BAR + 1].tolist() for start in ((OTHER, 0) if player else (0, OTHER))]


def _stack_on(sides: list[list[int]], point: int) -> tuple[int, int]:
    """The side and the count on one of black's points."""
    return (0, sides[0][point]) if sides[0][point] else (1, sides[1][BAR - point])


def render(board: np.ndarray, player: int, roll: int) -> str:
    sides = _by_side(board, player)

    def line(cells: list[object], edge: str = "|") -> str:
        halves = ("".join(f"{cell:>3}" for cell in half) for half in (cells[:6], cells[6:]))
        return f"{edge}{f' {edge}'.join(halves)} {edge}".rstrip()

    def rows(points: range) -> list[str]:
        stacks = [_stack_on(sides, point) for point in points]
        numbers = line([BAR - point if player else point for point in points], " ")
        return [numbers, *(line([_cell(*stack, height) for stack in stacks]) for height in range(1, _STACK + 1))]

    lines = [*rows(_TOP), line([""] * 12), *reversed(rows(_BOTTOM))]
    for side, counts in enumerate(sides):
        dice = ", to play {}-{}".format(*ROLLS[roll]) if roll >= 0 and side == player else ""
        left = pips(board, 0 if side == player else OTHER)
        lines.append(f"{_MARKS[side]} {SIDES[side]}: {left} pips, bar {counts[BAR]}, off {counts[OFF]}{dice}")
    return "\n".join(lines)


def _cell(side: int, count: int, height: int) -> str:
    return str(count) if count > height == _STACK else _MARKS[side] if count >= height else "." * (height == 1)


def draw(board: np.ndarray, player: int, roll: int) -> Drawing:
    drawing, sides = Drawing(_WIDTH, _HEIGHT, _FRAME), _by_side(board, player)
    for left in (_BAR_X - 6.5, _BAR_X + 0.5):
        drawing.box(left, _EDGE, 6, _HEIGHT - 2 * _EDGE, _FELT)
    for point in range(1, BAR):
        x, base, way = _place_of(point)
        drawing.polygon([(x - 0.5, base), (x + 0.5, base), (x, base + 4.6 * way)], _SPIKES[point % 2])
    for point in range(1, BAR):
        x, base, way = _place_of(point)
        drawing.text(x, base - way * _EDGE / 2, BAR - point if player else point, _FELT, 0.55)
    for point in range(1, BAR):
        side, count = _stack_on(sides, point)
        _draw_stack(drawing, side, count, *_place_of(point), _STACK)
    for side, way in enumerate((-1, 1)):  # each waits on the bar by the board that it enters
        _draw_stack(drawing, side, sides[side][BAR], _BAR_X, _HEIGHT / 2 + way, way, 3)
        for checker in range(sides[side][OFF]):
            y = _HEIGHT / 2 - way * (_HEIGHT / 2 - _EDGE - 0.33 * (checker + 0.5))
            drawing.box(_TRAY_X - _RADIUS, y - 0.13, 2 * _RADIUS, 0.26, _COLOURS[side], _OUTLINE)
    for place, die in enumerate(ROLLS[roll].tolist() if roll >= 0 else ()):
        x = _BAR_X + 2.9 + 1.2 * place
        drawing.box(x - 0.48, _HEIGHT / 2 - 0.48, 0.96, 0.96, _COLOURS[player], _OUTLINE)
        drawing.text(x, _HEIGHT / 2, die, _COLOURS[1 - player], 0.75)
    return drawing


def _place_of(point: int) -> tuple[float, float, int]:
    """Of one of black's points: its middle, its base, and the way that its checkers are stacked."""
    column = (_TOP if point in _TOP else _BOTTOM).index(point)
    x = _BAR_X - 6 + column + (column >= 6)
    return (x, _EDGE, 1) if point in _TOP else (x, _HEIGHT - _EDGE, -1)


def _draw_stack(drawing: Drawing, side: int, count: int, x: float, base: float, way: int, most: int) -> None:
    for height in range(min(count, most)):
        drawing.disc(x, base + way * _RADIUS * (2 * height + 1), _RADIUS, _COLOURS[side], _OUTLINE)
    if count > most:
        drawing.text(x, base + way * _RADIUS * (2 * most - 1), count, _COLOURS[1 - side], 0.6)
