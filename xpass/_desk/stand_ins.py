"""Lines for documents that are to be replaced or ordered again.

The ledger knows only serial, product, name and reference, so the rest comes from an uploaded row
or is left for the form.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count

from xpass._desk.batch import Line
from xpass._desk.fields import as_text
from xpass.results import Document

Wanted = Mapping[str, Document | None]
"""By serial. A document ordered before this ledger began is ``None``."""


def lines_for(wanted: Wanted, uploaded: Sequence[Line]) -> dict[str, Line]:
    """Give each serial the row that names it or has its reference, or else an empty form."""
    by_column = {
        column: _unique(uploaded, column) for column in ("reklamiert", "seriennummer", "referenz")
    }
    free = {line.number for line in uploaded}
    numbers = count(max(free, default=0) + 1)
    lines = {}
    for serial, document in wanted.items():
        reference = document.reference if document else None
        line = (
            by_column["reklamiert"].get(serial)
            or by_column["seriennummer"].get(serial)
            or by_column["referenz"].get(reference or "")
        )
        if line is None or line.number not in free:
            line = Line(number=next(numbers), cells=_from_ledger(document), untouched=True)
        free.discard(line.number)
        lines[serial] = replace(line, origin=document)
    return lines


def as_replacement(line: Line, serial: str) -> Line:
    """Make a row complain of a document. If it is that document's own row, its serial is spent.

    Only a row with a reference draws a new serial, so one without gets the old serial as that.
    """
    cells = {**line.cells, "reklamiert": serial}
    if as_text(cells.get("seriennummer")).strip() == serial:
        del cells["seriennummer"]
    if "seriennummer" not in cells:
        cells.setdefault("referenz", serial)
    return replace(line, cells=cells)


def with_defaults(line: Line, cells: Mapping[str, object]) -> Line:
    """Fill the cells that are empty."""
    return replace(line, cells={**cells, **line.cells})


def _unique(lines: Sequence[Line], column: str) -> dict[str, Line | None]:
    """A value that two rows have picks neither."""
    found: dict[str, Line | None] = {}
    for line in lines:
        if key := as_text(line.cells.get(column)).strip():
            found[key] = None if key in found else line
    return found


def _from_ledger(document: Document | None) -> dict[str, object]:
    if document is None:
        return {}
    cells = {"produktart": document.product.value, "referenz": document.reference}
    names = (document.name or "").split(", ")
    if len(names) == 2:
        cells["familienname"], cells["vorname"] = names
    return {column: cell for column, cell in cells.items() if cell}
