"""Finds each label of a map a spot where it covers no other. Sizes are in the units of the font's size."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from math import cos, pi, sin
from typing import NamedTuple

from matplotlib import font_manager
from matplotlib.textpath import text_to_path

_LINE = 1.25  # the height of a line of text, over the font's size
_PADDING = 0.2  # around the text, in the same unit
DIRECTIONS = 16  # in which a label may move away from its place
_RINGS = 6  # of such spots, each one line further out
# It is wider than the fonts that a browser takes in its place.
_FONT = font_manager.FontProperties(family="DejaVu Sans", size=1)
_UNKNOWN_WIDTH = 1.25  # of a letter that this font lacks: enough for a kanji or an emoji


class Box(NamedTuple):
    """By its centre."""

    x: float
    y: float
    width: float
    height: float

    def covers(self, other: "Box") -> bool:
        return (
            2 * abs(self.x - other.x) < self.width + other.width
            and 2 * abs(self.y - other.y) < self.height + other.height
        )


@cache
def _letter_width(letter: str) -> float:
    """It is measured between two bars, so that the space beside its ink counts too."""
    font = font_manager.get_font(font_manager.findfont(_FONT))
    if not font.get_char_index(ord(letter)):
        return _UNKNOWN_WIDTH
    width, _, _ = text_to_path.get_text_width_height_descent(f"|{letter}|", _FONT, ismath=False)
    bars, _, _ = text_to_path.get_text_width_height_descent("||", _FONT, ismath=False)
    return float(width - bars)


def box_of(text: str, size: float, x: float, y: float) -> Box:
    width = sum(map(_letter_width, text))
    return Box(x, y, size * (width + 2 * _PADDING), size * (_LINE + _PADDING))


def spots_around(box: Box, gap: float) -> Iterator[Box]:
    """Beside the centre of `box` and at least `gap` from it, the nearest first."""
    angles = [2 * pi * turn / DIRECTIONS for turn in range(DIRECTIONS)]
    angles.sort(key=lambda angle: round(abs(sin(angle)), 6))  # straight above and below read best
    for ring in range(_RINGS):
        away = gap + ring * box.height
        for angle in angles:
            across, up = sin(angle), -cos(angle)
            onto_edge = 1 / max(abs(across), abs(up))
            yield box._replace(
                x=box.x + across * onto_edge * (box.width / 2 + away),
                y=box.y + up * onto_edge * (box.height / 2 + away),
            )


def box_around(boxes: Sequence[Box]) -> Box:
    """One that holds them all."""
    xs, ys, widths, heights = zip(*boxes, strict=True)
    left, right, low, high = min(xs), max(xs), min(ys), max(ys)
    return Box((left + right) / 2, (low + high) / 2, right - left + max(widths), high - low + max(heights))


class Sheet:
    """A picture, and the room in it that is taken."""

    def __init__(self, width: float, height: float) -> None:
        self._width, self._height = width, height
        self._taken: list[Box] = []

    def take_first_free(self, spots: Iterable[Box], shunning: Iterable[Box] = ()) -> Box | None:
        """None where each spot would leave the picture, or cover a label or one of `shunning`."""
        spots = list(spots)
        obstacles = list(filter(box_around(spots).covers, (*self._taken, *shunning)))
        for spot in spots:
            if self._holds(spot) and not any(map(spot.covers, obstacles)):
                self._taken.append(spot)
                return spot
        return None

    def _holds(self, box: Box) -> bool:
        return (
            box.width / 2 <= box.x <= self._width - box.width / 2
            and box.height / 2 <= box.y <= self._height - box.height / 2
        )
