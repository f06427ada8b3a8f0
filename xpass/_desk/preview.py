"""Where each line of an application stands in the preview, in millimetres.

The page is 125 x 88 mm, as ICAO 9303 has it. Lines and font sizes are the check's. The places of
the fields are ours: the producer's layout is not published, and is not to be imitated.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from xpass._desk.attachments import refuse_path
from xpass._desk.batch import Reviewed
from xpass._desk.fields import FILES, as_text
from xpass._desk.pictures import SHOWN, can_show
from xpass._intake.rows import RowReader
from xpass._report import Report
from xpass._rules import regular_expiry
from xpass._tables import Row
from xpass.records import Application, Product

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
    ("passaktennummer",), ("unterlagen",),
)  # fmt: skip
_MISFIT_LINES = 3


@dataclass(frozen=True)
class Block:
    """A label at ``x`` and ``y``, and the lines below it."""

    column: str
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


@dataclass(frozen=True)
class Preview:
    """The data page, and the entries that are printed on the page after it."""

    product: Product | None
    serial: str
    specimen: bool
    pictures: tuple[str, ...]
    page: tuple[Block, ...]
    overleaf: tuple[Block, ...]

    @property
    def overleaf_height(self) -> float:
        """Enough for the last line."""
        return round(max(map(_bottom, self.overleaf), default=0) + _MARGIN, 2)


def preview(reviewed: Reviewed) -> Preview:
    """Lay out an application as far as it can be read, faulty or not."""
    layout = _Layout(reviewed)
    cells = reviewed.line.cells
    return Preview(
        product=reviewed.entry.product,
        serial=(reviewed.serial or "")[:12],
        specimen=layout.application.specimen,
        pictures=tuple(column for column in SHOWN if can_show(cells.get(column))),
        page=tuple(layout.page()),
        overleaf=tuple(layout.overleaf()),
    )


def _bottom(block: Block) -> float:
    return block.baseline(max(len(block.lines), 1))


class _Layout:
    def __init__(self, reviewed: Reviewed) -> None:
        cells = {c: cell for c, cell in reviewed.line.cells.items() if c not in FILES}
        read = RowReader(refuse_path, lambda _: ()).read(Row(0, cells))
        self.application = read.application
        self._printed = reviewed.entry.printed
        self._faulty = {found.field for found in Report(reviewed.findings).errors}
        values = _plain_values(read.application, read.unreadable)
        self._values = {c: value for c, value in values.items() if c not in read.unreadable}

    def page(self) -> Iterator[Block]:
        yield self._block("familienname", _LEFT, _NAMES_TOP)
        for top, columns in _ROWS:
            for place, column in enumerate(columns):
                yield self._block(column, _LEFT + place * _COLUMN_WIDTH, top)

    def overleaf(self) -> Iterator[Block]:
        top = _MARGIN + 1
        for columns in _OVERLEAF:
            row = [self._block(c, _MARGIN + n * 18, top) for n, c in enumerate(columns)]
            if given := [block for block in row if block.lines]:
                yield from given
                top = max(map(_bottom, given)) + _MARGIN

    def _block(self, column: str, x: float, y: float) -> Block:
        shared = ("titel", "geburtsname") if column == "familienname" else ()
        faulty = not self._faulty.isdisjoint((column, *shared))
        if (field := self._printed.get(column)) is None:
            plain = (value[:10],) if (value := self._values.get(column)) else ()
            return Block(column, x, y, plain, _PITCH[1], None, faulty)
        lines = self._names() if shared else field.lines
        if field.font_size is None:
            lines = tuple(_cut(line, field.width) for line in lines[:_MISFIT_LINES])
        pitch = min(_PITCH[field.font_size or 4], (_RIGHT - x) / field.width)
        size = field.font_size if lines else None
        return Block(column, x, y, tuple(map(as_text, lines)), pitch, size, faulty)

    def _names(self) -> tuple[str, ...]:
        title, family, born = (
            self._printed[column].lines if column in self._printed else ()
            for column in ("titel", "familienname", "geburtsname")
        )
        first = " ".join((*title, *family[:1]))
        birth = (f"GEB. {born[0]}", *born[1:]) if born else ()
        return (*filter(None, (first,)), *family[1:], *birth)


def _cut(line: str, width: int) -> str:
    return line if len(line) <= width else f"{line[: width - 1]}…"


def _plain_values(application: Application, unreadable: frozenset[str]) -> dict[str, str | None]:
    known = unreadable.isdisjoint(("produktart", "antragsdatum", "geburtsdatum"))
    expiry = application.valid_until or (regular_expiry(application) if known else None)
    height, travel = application.height, application.product.travel_document
    return {
        "geburtsdatum": _day(application.birth_date),
        "geschlecht": application.sex.value,
        "nationalitaet": application.nationality or (None if travel else "D"),
        "antragsdatum": _day(application.applied_on),
        "gueltig_bis": _day(expiry) if expiry else None,
        "groesse": f"{height} cm" if isinstance(height, int) else height,
    }


def _day(value: object) -> str:
    """Spell a date, which for a birth may hold XX, as a German document does."""
    return ".".join(reversed(str(value).split("-")))
