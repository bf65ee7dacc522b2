"""`Drawing`: a state as a few plain shapes. The replay draws them in its page, and `rgb_array` as a picture."""

import functools
from collections.abc import Iterable
from typing import Any

from dtsearch_core.errors import InputError, check_number
from dtsearch_env.games.interface import Game, call, fault, move_key

_LINE_WIDTH = 0.04
_OVERSAMPLING = 2  # Pillow draws with hard edges
_MARK = "#ff7a45"


class Drawing:
    """What `Game.draw` returns. A later shape covers an earlier one.

    Measure in squares of your board, with (0, 0) at the top left. A colour is a CSS name or "#rrggbb". A replay stores
    only the shapes in which a state differs from the one before it.

    Args:
        width, height: of the whole drawing.
        ground: its colour.

    >>> drawing = Drawing(3, 1, "navy")
    >>> drawing.disc(0.5, 0.5, 0.4, "gold")
    >>> drawing.spot("left", 0.5, 0.5)
    >>> drawing.to_image(90).getpixel((15, 15))
    (255, 215, 0)
    """

    def __init__(self, width: float, height: float, ground: str = "white") -> None:
        self.width, self.height = check_number("width", width, 0.1, 1_000), check_number("height", height, 0.1, 1_000)
        self.shapes: list[tuple[Any, ...]] = []  # each is its kind, its fill, its outline, its text, and its numbers
        self.spots: dict[Any, tuple[float, float]] = {}
        self.box(0, 0, width, height, ground)

    def disc(self, x: float, y: float, radius: float, fill: str | None, outline: str | None = None) -> None:
        """Add a circle of `radius` about (`x`, `y`). `fill` and `outline` are colours, or None for none."""
        self._add("disc", fill, outline, "", (x, y, radius))

    def box(
        self, x: float, y: float, width: float, height: float, fill: str | None, outline: str | None = None
    ) -> None:
        """Add a rectangle of `width` by `height`, with (`x`, `y`) at its top left, coloured by `fill` and `outline`."""
        self.polygon([(x, y), (x + width, y), (x + width, y + height), (x, y + height)], fill, outline)

    def polygon(self, corners: Iterable[tuple[float, float]], fill: str | None, outline: str | None = None) -> None:
        """Add the shape with these `corners`, each an (x, y), coloured by `fill` and `outline`."""
        self._add("polygon", fill, outline, "", [number for x, y in corners for number in (x, y)])

    def line(self, start: tuple[float, float], end: tuple[float, float], colour: str = "black") -> None:
        """Add a line of that `colour` from `start` to `end`, each an (x, y)."""
        self.polygon([start, end], None, colour)

    def text(self, x: float, y: float, text: Any, colour: str = "black", size: float = 0.4) -> None:
        """Add `text` of that `colour`, centred on (`x`, `y`). `size` is the font's height, in squares."""
        self._add("text", colour, None, " ".join(str(text).split()), (x, y, size))

    def spot(self, move: Any, x: float, y: float) -> None:
        """Say that `move` is made at (`x`, `y`), so that its value can be shown there."""
        self.spots[move_key(move)] = _numbers((x, y))  # type: ignore[assignment]

    def to_image(self, size: int = 360, move: Any = None) -> Any:
        """A Pillow image whose longer side is `size` pixels, with a mark on the spot of `move`."""
        from PIL import Image, ImageDraw, ImageFont

        scale = _OVERSAMPLING * size / max(self.width, self.height)
        image = Image.new("RGB", (max(round(self.width * scale), 1), max(round(self.height * scale), 1)), "white")
        pen, width = ImageDraw.Draw(image), max(round(_LINE_WIDTH * scale), 1)
        marks = [("disc", _MARK, None, "", *spot, 0.13) for spot in [self.spots.get(move_key(move))] if spot]
        for kind, fill, outline, text, *numbers in self.shapes + marks:
            pixels = [number * scale for number in numbers]
            if kind == "disc":
                pen.circle(pixels[:2], abs(pixels[2]), fill, outline, width)
            elif kind == "text":
                font = ImageFont.load_default(min(max(pixels[2], 1), size))
                pen.text((pixels[0], pixels[1]), text, fill, font, anchor="mm")
            elif len(pixels) > 2:
                if fill:
                    pen.polygon(pixels, fill)
                if outline:
                    pen.line(pixels + pixels[:2], outline, width)
        return image.reduce(_OVERSAMPLING)

    def _repr_png_(self) -> bytes | None:
        return self.to_image()._repr_png_()

    def _add(self, kind: str, fill: str | None, outline: str | None, text: str, numbers: Iterable[float]) -> None:
        self.shapes.append((kind, _colour(fill), _colour(outline), text, *_numbers(tuple(numbers))))


def drawing_of(game: Game, state: Any) -> Drawing:
    if not isinstance(drawing := call(game, "draw", state), Drawing):
        raise fault(game, "draw", state, f"returned a {type(drawing).__name__}, not a dtsearch_env.Drawing")
    return drawing


@functools.lru_cache(maxsize=2**14)
def _numbers(numbers: tuple[Any, ...]) -> tuple[float, ...]:
    return tuple(round(check_number("a place or a size", number, -10_000, 10_000), 3) for number in numbers)


@functools.lru_cache(maxsize=2**10)
def _colour(name: str | None) -> str | None:
    from PIL import ImageColor

    try:
        return None if name is None else "#{:02x}{:02x}{:02x}".format(*ImageColor.getrgb(name))
    except (ValueError, TypeError, AttributeError):
        raise InputError(f"expected a colour such as 'navy' or '#2e8b57', got {name!r:.40}") from None
