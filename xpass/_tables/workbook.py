"""Opens an XLSX workbook with openpyxl, within the limits.

openpyxl sets no limits, and refuses a whole workbook for a flaw in its looks. So each part goes
through the guarded parser first, and openpyxl gets only what a table needs. That pass also notes
what openpyxl tells only when it holds a whole sheet in memory, at several hundred bytes a cell:
what is hidden or merged. And it notes the formulas without a saved result, which openpyxl gives as
empty cells.
"""

import gzip
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import IO, Any, cast
from zipfile import ZipInfo

from lxml import etree
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.utils.cell import column_index_from_string
from openpyxl.xml.constants import (
    ARC_CONTENT_TYPES,
    ARC_STYLE,
    SHARED_STRINGS,
    SHEET_MAIN_NS,
    STYLES_TYPE,
)

from xpass._parser import Element, iter_xml, parse_xml
from xpass._report import InputError
from xpass._tables.grid import MAX_COLUMNS
from xpass._tables.model import Source
from xpass._zip import DAMAGE, GuardedZip, TooLargeError

MAX_SHEETS = 100

# The elements of the workbook and of its styles that matter, each with its attributes.
_NEEDED = {
    **dict.fromkeys(
        ("workbook", "sheets", "styleSheet", "numFmts", "fonts", "font", "cellXfs"), ""
    ),
    "workbookPr": "date1904",
    "sheet": "name sheetId state id",
    "numFmt": "numFmtId formatCode",
    "xf": "numFmtId fontId",
    "strike": "val",
}
_LAST_ROW = 2**20
_CHUNK = 2**20
_MAX_WHOLE_BYTES = 8 * 2**20  # of a part that openpyxl does not stream, such as the styles
_BYTES_PER_ELEMENT = 64  # The size limit divided by this is the limit on elements.
_ATTRIBUTES_PER_ELEMENT = 4
_PLACES_PER_ELEMENT = 32  # openpyxl fills each row up to its last cell.
_ROW, _COLUMN, _MERGED, _TEXT, _FORMULA, _VALUE, _INLINE, _RUN = (
    f"{{{SHEET_MAIN_NS}}}{name}" for name in ("row", "col", "mergeCell", "si", "f", "v", "is", "t")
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
    if strings := reader.package.find(SHARED_STRINGS):
        reader.shared_strings = archive.shared_texts(strings.PartName.lstrip("/"))
    reader.read_workbook()
    listed = reader.package.find(STYLES_TYPE)
    styles = listed.PartName.lstrip("/") if listed else ARC_STYLE
    apply_stylesheet(cast("Any", SimpleNamespace(read=lambda _: archive.read(styles))), reader.wb)
    parts = [link.target for _, link in reader.parser.find_sheets() if "chart" not in link.Type]
    if len(parts) > MAX_SHEETS:
        raise source.refusal("table.too-many-sheets", limit=MAX_SHEETS)
    if not parts or len(set(parts)) < len(parts):
        raise source.refusal("table.workbook-damaged")
    reader.read_worksheets()
    return list(zip(reader.wb.worksheets, map(archive.layout, parts), strict=True))


def _only_needed(root: Element) -> bytes:
    for element in list(root.iter(f"{{{SHEET_MAIN_NS}}}*")):
        if (names := _NEEDED.get(etree.QName(element).localname)) is None:
            element.getparent().remove(element)  # type: ignore[union-attr]
        else:
            others = (a for a in element.keys() if a.rpartition("}")[2] not in names.split())  # noqa: SIM118
            for name in others:
                del element.attrib[name]
    # openpyxl takes the German word for the general format for a date, as it has a D.
    return etree.tostring(root).replace(b'formatCode="Standard"', b'formatCode="General"')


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
        self._sheets: dict[str | ZipInfo, tuple[Layout, bytes]] = {}

    def read(self, name: str | ZipInfo, pwd: bytes | None = None) -> bytes:
        """Give a part that openpyxl does not stream."""
        if self.entry(name).file_size > _MAX_WHOLE_BYTES:
            raise TooLargeError
        with self._guarded(name) as stream:
            return _only_needed(parse_xml(stream.read(), file=self._file))

    def open(self, name: str | ZipInfo, *more: Any, **named: Any) -> IO[bytes]:
        """Give a sheet's rows. They are kept packed, since a sheet can be very long."""
        self.layout(name)
        return cast("IO[bytes]", gzip.open(io.BytesIO(self._sheets[name][1])))

    def layout(self, part: str | ZipInfo) -> Layout:
        if part not in self._sheets:
            packed = io.BytesIO()
            with self._guarded(part) as stream, gzip.open(packed, "wb", compresslevel=1) as rows:
                rows.write(f'<sheetData xmlns="{SHEET_MAIN_NS}">'.encode())
                layout = self._survey(stream, rows.write)
                rows.write(b"</sheetData>")
            self._sheets[part] = layout, packed.getvalue()
        return self._sheets[part][0]

    def shared_texts(self, part: str) -> dict[int, str]:
        """Give the texts by number. openpyxl's own reading would undo one of their escapes."""
        with self._guarded(part) as stream:
            runs = (one.iter(_RUN) for one in self._each(stream, _TEXT))
            return dict(enumerate("".join(run.text or "" for run in some) for some in runs))

    @contextmanager
    def _guarded(self, part: str | ZipInfo) -> Iterator[IO[bytes]]:
        self._count_elements(part)
        try:
            with super().open(part) as stream:
                yield stream
        except InputError as error:  # The XML's line number would be mistaken for a row.
            if error.report.findings[0].code == "xml.too-many-nodes":
                raise TooLargeError from None
            raise InputError(*(found.replace(row=None) for found in error.report)) from None

    def _each(self, stream: IO[bytes], *tags: str) -> Iterator[Element]:
        """Yield these elements without the looks of their text, and forget each afterwards."""
        for event, element in iter_xml(stream, file=self._file):
            if event == "end" and element.tag in tags:
                etree.strip_elements(element, "{*}rPr", "{*}rPh", "{*}phoneticPr")
                yield element
                element.clear()
                for earlier in list(element.itersiblings(preceding=True)):
                    earlier.getparent().remove(earlier)  # type: ignore[union-attr]

    def _count_elements(self, part: str | ZipInfo) -> None:
        with super().open(part) as stream:
            while chunk := stream.read(_CHUNK):
                self._elements_left -= chunk.count(b"<") - chunk.count(b"</")
                self._attributes_left -= chunk.count(b"=")
                if min(self._elements_left, self._attributes_left) < 0:
                    raise TooLargeError

    def _survey(self, stream: IO[bytes], keep: Callable[[bytes], object]) -> Layout:
        layout, row = Layout(), 0
        for element in self._each(stream, _ROW, _COLUMN, _MERGED):
            if element.tag == _ROW:
                row = _following(row, int(element.get("r") or 0), _LAST_ROW)
                self._note_row(element, row, layout)
                element.attrib.clear()
                element.set("r", str(row))
                keep(etree.tostring(element, with_tail=False))
            elif element.tag == _MERGED:
                layout.merged.append(element.attrib["ref"])
            elif _is_hidden(element, "width"):
                first, last = int(element.attrib["min"]), int(element.attrib["max"])
                layout.hidden_columns.append(range(first, last + 1))
        return layout

    def _note_row(self, element: Element, row: int, layout: Layout) -> None:
        column = 0
        for cell in element:
            letters = cell.get("r", "").rstrip("0123456789")
            column = _following(column, column_index_from_string(letters) if letters else 0)
            if cell.get("s") == "":
                cell.set("s", "0")
            if len(cell):
                layout.last_row = row
                if cell[0].tag == _FORMULA and not _has_result(cell):
                    layout.uncalculated.add((row, column))
                # openpyxl gives an empty cell if the type does not say where the text is.
                elif cell[-1].tag == _INLINE:
                    cell.set("t", "inlineStr")
                elif cell.get("t") == "inlineStr":
                    cell.set("t", "str")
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
