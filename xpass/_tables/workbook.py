"""Opens an XLSX workbook with openpyxl, within the limits.

openpyxl sets no limits, so each part that it asks for goes through the guarded parser first. That
pass also notes what openpyxl tells only when it holds a whole sheet in memory, at several hundred
bytes a cell: what is hidden or merged. And it notes the formulas without a saved result, which
openpyxl gives as empty cells.
"""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import IO, Any, cast
from zipfile import ZipInfo

from lxml import etree
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.utils.cell import column_index_from_string
from openpyxl.xml.constants import ARC_CONTENT_TYPES, SHEET_MAIN_NS, STYLES_TYPE

from xpass._parser import Element, iter_xml, parse_xml
from xpass._report import InputError
from xpass._tables.grid import MAX_COLUMNS
from xpass._tables.model import Source
from xpass._zip import DAMAGE, GuardedZip, TooLargeError

MAX_SHEETS = 100

_LOOKS = "fills borders cellStyles cellStyleXfs dxfs colors tableStyles color family alignment"
_LAST_ROW = 2**20
_CHUNK = 2**20
_MAX_WHOLE_BYTES = 8 * 2**20  # of a part that openpyxl does not stream, such as the styles
_BYTES_PER_ELEMENT = 64  # The size limit divided by this is the limit on elements.
_ATTRIBUTES_PER_ELEMENT = 4
_PLACES_PER_ELEMENT = 32  # openpyxl fills each row up to its last cell.
_ROW, _COLUMN, _MERGED, _TEXT, _FORMULA, _VALUE, _INLINE = (
    f"{{{SHEET_MAIN_NS}}}{name}" for name in ("row", "col", "mergeCell", "si", "f", "v", "is")
)

# openpyxl warns of what it would lose in saving a workbook, and of cells that get a finding here.
warnings.filterwarnings("ignore", category=UserWarning, module=r"openpyxl\.")


@dataclass
class Layout:
    """What a sheet has besides the values of its cells. Rows and columns count from 1."""

    last_row: int = 0
    """The last row that is not empty."""
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)
    merged: list[str] = field(default_factory=list)
    uncalculated: set[tuple[int, int]] = field(default_factory=set)


def open_sheets(source: Source, data: bytes) -> list[tuple[Any, Layout]]:
    """Return each of openpyxl's streamed worksheets with its layout."""
    archive = _Archive(data, source)
    if ARC_CONTENT_TYPES not in (names := archive.namelist()):
        raise source.refusal("table.open-document" if "mimetype" in names else "table.not-a-table")
    # These are the steps of load_workbook, without those for what a table does not need.
    reader: Any = _Reader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    reader.archive = archive
    reader.read_manifest()
    if not any("spreadsheetml" in kind.ContentType for kind in reader.package.Override):
        raise source.refusal("table.not-a-table")
    reader.read_strings()
    reader.shared_strings = dict(enumerate(reader.shared_strings))  # -1 must not mean the last
    reader.read_workbook()
    if styles := reader.package.find(STYLES_TYPE):
        needed = _needed_styles(archive.read(styles.PartName.lstrip("/")))
        apply_stylesheet(cast("Any", SimpleNamespace(read=lambda _: needed)), reader.wb)
    parts = [link.target for _, link in reader.parser.find_sheets() if "chart" not in link.Type]
    if len(parts) > MAX_SHEETS:
        raise source.refusal("table.too-many-sheets", limit=MAX_SHEETS)
    if not parts or len(set(parts)) < len(parts):
        raise source.refusal("table.workbook-damaged")
    reader.read_worksheets()
    return list(zip(reader.wb.worksheets, map(archive.layout, parts), strict=True))


def _needed_styles(part: bytes) -> bytes:
    """Drop colours, borders and the like, whose flaws openpyxl refuses and spreadsheets forgive."""
    styles = parse_xml(part)
    etree.strip_elements(styles, *(f"{{*}}{name}" for name in _LOOKS.split()))
    return etree.tostring(styles)


@contextmanager
def refusing_damage(source: Source) -> Iterator[None]:
    """Turn whatever a damaged or oversized workbook causes into one clear refusal."""
    try:
        yield
    except TooLargeError:
        limit = source.limits.max_unpacked_bytes // 2**20
        raise source.refusal("table.workbook-too-large", limit=limit) from None
    except (*DAMAGE, AttributeError, LookupError, SyntaxError, TypeError):
        raise source.refusal("table.workbook-damaged") from None


class _Reader(ExcelReader):
    def read_chartsheet(self, sheet: Any, rel: Any) -> None:
        """Pass over a sheet that is only a chart."""


class _Archive(GuardedZip):
    """Hands out a part only after the guarded parser has been through it."""

    def __init__(self, data: bytes, source: Source) -> None:
        super().__init__(io.BytesIO(data), source.limits.max_unpacked_bytes)
        self._file = source.name
        self._elements_left = source.limits.max_unpacked_bytes // _BYTES_PER_ELEMENT
        self._attributes_left = self._elements_left * _ATTRIBUTES_PER_ELEMENT
        self._places_left = self._elements_left * _PLACES_PER_ELEMENT
        self._layouts: dict[str | ZipInfo, Layout] = {}

    def open(self, name: str | ZipInfo, *more: Any, **named: Any) -> IO[bytes]:
        self.layout(name)
        return super().open(name, *more, **named)

    def read(self, name: str | ZipInfo, pwd: bytes | None = None) -> bytes:
        if self.entry(name).file_size > _MAX_WHOLE_BYTES:
            raise TooLargeError
        return super().read(name, pwd)

    def layout(self, part: str | ZipInfo) -> Layout:
        if part not in self._layouts:
            self._count_elements(part)
            try:
                with super().open(part) as stream:
                    self._layouts[part] = self._survey(stream)
            except InputError as error:  # The XML's line number would be mistaken for a row.
                if error.report.findings[0].code == "xml.too-many-nodes":
                    raise TooLargeError from None
                raise InputError(*(found.replace(row=None) for found in error.report)) from None
        return self._layouts[part]

    def _count_elements(self, part: str | ZipInfo) -> None:
        with super().open(part) as stream:
            while chunk := stream.read(_CHUNK):
                self._elements_left -= chunk.count(b"<") - chunk.count(b"</")
                self._attributes_left -= chunk.count(b"=")
                if min(self._elements_left, self._attributes_left) < 0:
                    raise TooLargeError

    def _survey(self, stream: IO[bytes]) -> Layout:
        layout, row = Layout(), 0
        for event, element in iter_xml(stream, file=self._file):
            if event != "end" or (tag := element.tag) not in (_ROW, _COLUMN, _MERGED, _TEXT):
                continue
            if tag == _ROW:
                row = _following(row, int(element.get("r") or 0), _LAST_ROW)
                self._note_row(element, row, layout)
            elif tag == _MERGED:
                layout.merged.append(element.attrib["ref"])
            elif tag == _COLUMN and _is_hidden(element, "width"):
                first, last = int(element.attrib["min"]), int(element.attrib["max"])
                layout.hidden_columns.append(range(first, last + 1))
            element.clear()
            for earlier in list(element.itersiblings(preceding=True)):
                earlier.getparent().remove(earlier)  # type: ignore[union-attr]
        return layout

    def _note_row(self, element: Element, row: int, layout: Layout) -> None:
        column = 0
        for cell in element:
            letters = cell.get("r", "").rstrip("0123456789")
            column = _following(column, column_index_from_string(letters) if letters else 0)
            if len(cell):
                layout.last_row = row
                if cell[0].tag == _FORMULA and not _has_result(cell):
                    layout.uncalculated.add((row, column))
                elif cell.get("t") == "inlineStr" and cell[-1].text and cell[-1].tag == _VALUE:
                    raise ValueError(row)  # openpyxl would give an empty cell.
        if _is_hidden(element, "ht"):
            layout.hidden_rows.add(row)
        self._places_left -= column
        if self._places_left < 0:
            raise TooLargeError


def _following(last: int, stated: int, limit: int = MAX_COLUMNS) -> int:
    """Return the number of a row or cell. openpyxl would drop one that is out of order."""
    if not last < (number := stated or last + 1) <= limit:
        raise ValueError(number)
    return number


def _is_hidden(element: Element, size: str) -> bool:
    return element.get("hidden") in ("1", "true") or element.get(size) in ("0", "0.0")


def _has_result(formula: Element) -> bool:
    result = formula.findtext(_VALUE)
    is_empty_text = result == "" and formula.get("t") == "str"
    return bool(result) or is_empty_text or formula.find(_INLINE) is not None
