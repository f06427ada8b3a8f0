"""The choice of line counts and font for the values that share one printed field."""

from collections.abc import Sequence
from typing import NamedTuple

from xpass._rules.layout.breaks import Breakable
from xpass._rules.layout.fonts import Box, Font
from xpass._rules.text import LA8PASSPORT
from xpass.records._application import rejoin

Lines = tuple[str, ...]


class Part(NamedTuple):
    """One column's share of a field. ``indent`` counts the title or ``GEB. `` before line 1."""

    column: str
    lines: Lines
    typed: bool
    """Whether the lines are the clerk's own split, which is kept."""
    indent: int
    altering: bool = False
    """Whether hyphens may be inserted, for a proposal."""

    def lengths(self) -> list[int]:
        """Return the length of each line as it is printed."""
        lengths = [len(line) for line in self.lines]
        lengths[0] += self.indent
        return lengths

    def suggestion(self) -> str | None:
        """Return the lines as the clerk would enter them, if they can be printed at all."""
        text = "\n".join(self.lines)
        return text if LA8PASSPORT.issuperset(text) else None

    def untyped(self) -> "Part":
        """Return the same value as one that is still to be split."""
        return self._replace(lines=(rejoin(self.lines),), typed=False)


def font_of(parts: Sequence[Part], box: Box) -> Font | None:
    """Return the font in which the parts are printed with the lines that they have."""
    return box.font_for([length for part in parts for length in part.lengths()])


def split(parts: Sequence[Part], box: Box) -> list[Part] | None:
    """Split the parts that are not typed, or return None if they fit in no font.

    The first part gets the advised line count as far as its words allow, and more lines only for
    a larger font. It gets fewer only where the second part would otherwise find no room.
    """
    smallest = box.fonts[-1]
    if sum(len(line) for part in parts for line in part.lines) > smallest.lines * (
        smallest.width + 1
    ):
        return None
    texts = [
        None if part.typed else Breakable(part.lines[0], part.indent, altering=part.altering)
        for part in parts
    ]
    advised = min(box.advised_lines(len(parts[0].lines[0])), texts[0].most_lines) if texts[0] else 1
    for font in box.fonts:
        needed = [_fewest_lines(part, text, font) for part, text in zip(parts, texts, strict=True)]
        spare = font.lines - sum(needed)
        wanted = max(advised - needed[0], 0)
        if spare >= (0 if font is smallest else wanted):
            needed[0] += min(wanted, spare)
            return [
                part._replace(lines=text.split(count, font.width)) if text else part
                for part, text, count in zip(parts, texts, needed, strict=True)
            ]
    return None


def _fewest_lines(part: Part, text: Breakable | None, font: Font) -> int:
    """Return the lines that a part needs; more than the font has if it is too wide for it."""
    too_many = font.lines + 1
    if text:
        return text.fewest_lines(font.width) or too_many
    return len(part.lines) if max(part.lengths()) <= font.width else too_many
