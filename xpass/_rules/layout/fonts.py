"""The room that each printed field has, at each font size.

Passports: PassV Anlage 11. None is published for a Reiseausweis, so its widths are those that the
advice in table 8 implies. The smallest font is in both cases the specification's hard limit.
"""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple


class Font(NamedTuple):
    """Size 1 is the largest. ``width`` counts characters per line."""

    size: int
    width: int
    lines: int


class Box(NamedTuple):
    """A field's fonts, largest first, and the longest value advised for one line, two, ..."""

    fonts: tuple[Font, ...]
    advice: tuple[int, ...] = ()

    def advised_lines(self, length: int) -> int:
        """Return the line count that the specification advises, or 1 where it advises none."""
        return bisect_left(self.advice, length) + 1

    def font_for(self, lengths: Sequence[int]) -> Font | None:
        """Return the largest font that holds lines of these lengths."""
        longest = max(lengths, default=0)
        for font in self.fonts:
            if longest <= font.width and len(lengths) <= font.lines:
                return font
        return None

    def from_size(self, size: int) -> "Box":
        """Return the same box without the fonts larger than this size."""
        return self if size == 1 else Box(self.fonts[size - 1 :], self.advice)


def _box(*rooms: tuple[int, int], advice: tuple[int, ...] = ()) -> Box:
    return Box(tuple(Font(size, *room) for size, room in enumerate(rooms, 1)), advice)


_ONE_LINE = _box((35, 1), (55, 1))

PASSPORT = {
    "familienname": _box((36, 2), (45, 2), (51, 3), (59, 4), advice=(36, 90, 153)),
    "vorname": _box((36, 1), (45, 1), (51, 2), (59, 3)),
    "geburtsort": _box((27, 1), (33, 1), (38, 2), (45, 3), advice=(27, 66)),
    "wohnort": _box((35, 2), (55, 2)),
    "augenfarbe": _ONE_LINE,
    "kuenstlerordensname": _ONE_LINE,
    "dienstinfo": _box((35, 5), (55, 5)),
    "passaktennummer": _ONE_LINE,
    "unterlagen": _box((55, 6)),
}
TRAVEL_DOCUMENT = PASSPORT | {
    "familienname": _box((28, 1), (35, 2), (40, 3), (59, 4), advice=(28, 70, 120)),
    "vorname": _box((28, 1), (35, 2), (40, 3), (59, 3)),
    "geburtsort": _box((24, 1), (27, 2), (45, 3), advice=(24, 54)),
}
