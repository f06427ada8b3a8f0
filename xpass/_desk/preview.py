"""Where each line of an application stands in the preview, in millimetres.

The page is 125 x 88 mm, as ICAO 9303 has it. Lines and font sizes are the check's. The places of
the fields are ours: the producer's layout is not published, and is not to be imitated.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from textwrap import wrap

from xpass._desk.form import as_typed, choices, shown_values
from xpass._desk.wording import label, words
from xpass._report import Report
from xpass._wire.slip import countries_label
from xpass.results import TrayApplication

_PITCH = {1: 2.2, 2: 1.76, 3: 1.56, 4: 1.35}  # so that 36, 45, 51 and 59 characters fill 80 mm
_ADVANCE = 0.6  # of a monospaced letter, in units of its font size
_LEADING = 1.08
_LEFT, _RIGHT, _MARGIN = 42.0, 122.0, 4.0
_NAMES_TOP = 13.5
_ROWS = (
    (27.0, ("vorname",)),
    (39.0, ("geburtsdatum", "geschlecht", "nationalitaet")),
    (47.5, ("geburtsort",)),
    (59.5, ("antragsdatum", "gueltig_bis")),
)
_COLUMN_WIDTH = 27.0
_OVERLEAF = (
    ("wohnort",), ("groesse", "augenfarbe"), ("kuenstlerordensname",), ("dienstinfo",),
    ("passaktennummer",), ("land",), ("gueltigfueralle",), ("land_ausnahme",), ("unterlagen",),
    ("optionaltext",),
)  # fmt: skip
_MISFIT_LINES = 3
_ENTRY_WIDTH = 64
_MOST_ENTRY_LINES = 8


@dataclass(frozen=True)
class Block:
    """A label at ``x`` and ``y``, and the lines below it."""

    column: str
    label: str
    x: float
    y: float
    lines: tuple[str, ...]
    pitch: float
    font_size: int | None
    faulty: bool

    @property
    def height(self) -> float:
        """Of the letters."""
        return round(self.pitch / _ADVANCE, 2)

    def baseline(self, line: int) -> float:
        """Return where a line stands, counting from 1."""
        return round(self.y + 0.2 + line * self.height * _LEADING, 2)


class Preview:
    """An application's data page and the entries after it, as far as they can be read."""

    def __init__(self, application: TrayApplication) -> None:
        self._application = application
        self._values = shown_values(application)
        self._faulty = {found.field for found in Report(application.findings).errors}
        self.page = tuple(self._page())
        self.overleaf = tuple(self._overleaf())

    @property
    def overleaf_height(self) -> float:
        """Enough for the last line."""
        return round(max(map(_bottom, self.overleaf), default=0) + _MARGIN, 2)

    def _page(self) -> Iterator[Block]:
        yield self._block("familienname", _LEFT, _NAMES_TOP)
        for top, columns in _ROWS:
            for place, column in enumerate(columns):
                yield self._block(column, _LEFT + place * _COLUMN_WIDTH, top)

    def _overleaf(self) -> Iterator[Block]:
        top = _MARGIN + 1
        for columns in _OVERLEAF:
            row = [self._block(c, _MARGIN + n * 18, top) for n, c in enumerate(columns)]
            if given := [block for block in row if block.lines]:
                yield from given
                top = max(map(_bottom, given)) + _MARGIN

    def _block(self, column: str, x: float, y: float) -> Block:
        shared = ("titel", "geburtsname") if column == "familienname" else ()
        faulty, title = not self._faulty.isdisjoint((column, *shared)), self._label(column)
        if (field := self._application.printed.get(column)) is None:
            if value := self._application.plain.get(column):
                return Block(column, title, x, y, (value[:10],), _PITCH[1], None, faulty)
            return Block(column, title, x, y, self._entry(column), _PITCH[2], None, faulty)
        lines = self._names() if shared else field.lines
        if field.font_size is None:
            lines = tuple(_cut(line, field.width) for line in lines[:_MISFIT_LINES])
        pitch = min(_PITCH[field.font_size or 4], (_RIGHT - x) / field.width)
        size = field.font_size if lines else None
        return Block(column, title, x, y, tuple(map(as_typed, lines)), pitch, size, faulty)

    def _label(self, column: str) -> str:
        if column == "land" and (product := self._application.product):
            return words(f"slip.{countries_label(product)}")
        if column in ("land", "gueltigfueralle"):
            return words("slip.valid-for")
        if column == "land_ausnahme":
            return words("slip.not-valid-for")
        return words("name") if column == "familienname" else label(column)

    def _entry(self, column: str) -> tuple[str, ...]:
        """Return the lines of a Reiseausweis's entry that is given by codes."""
        value = self._values[column]
        if column == "gueltigfueralle":
            lines = [words("slip.everywhere")] if value == "ja" else []
        elif column == "optionaltext":
            lines = [choices(column).get(code, code)[:_ENTRY_WIDTH] for code in value.split()]
        elif column in ("land", "land_ausnahme"):
            lines = wrap(" ".join(value.upper().replace(",", " ").split()), _ENTRY_WIDTH)
        else:
            lines = []
        return tuple(lines[:_MOST_ENTRY_LINES])

    def _names(self) -> tuple[str, ...]:
        printed = self._application.printed
        title, family, born = (
            printed[column].lines if column in printed else ()
            for column in ("titel", "familienname", "geburtsname")
        )
        first = " ".join((*title, *family[:1]))
        birth = (printed["geburtsname"].prefix + born[0], *born[1:]) if born else ()
        return (*filter(None, (first,)), *family[1:], *birth)


def _bottom(block: Block) -> float:
    return block.baseline(max(len(block.lines), 1))


def _cut(line: str, width: int) -> str:
    return line if len(line) <= width else f"{line[: width - 1]}…"
