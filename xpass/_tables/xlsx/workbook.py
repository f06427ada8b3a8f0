"""XLSX: finds the sheet with the table and streams its rows.

The sheets are read with the guarded parser, and openpyxl only converts dates. Its own reader
cannot tell a formula that was never calculated from an empty cell, and sets no limits.
"""

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from openpyxl.utils.cell import column_index_from_string

from xpass._parser import Element
from xpass._report import Finding, finding
from xpass._tables.grid import MAX_COLUMNS, FirstLines, Line, column_of, find_heading, read_grid
from xpass._tables.model import Source, Table, collect, excerpt
from xpass._tables.xlsx.cells import CellReader
from xpass._tables.xlsx.package import Package, local_name, refusing_damage

MAX_SHEETS = 100

_RANGE = re.compile(r"([A-Z]{1,3})([0-9]{1,7}):([A-Z]{1,3})([0-9]{1,7})")
_MERGES_NAMED = 12
_USUAL_WORKBOOK = "xl/workbook.xml"
_TRUE = ("1", "true")


@dataclass
class _Sheet:
    """One sheet, opened as far as its heading."""

    source: Source
    name: str
    hidden: bool
    elements: Iterator[Element]
    cells: CellReader
    findings: list[Finding] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._merged: list[re.Match[str]] = []
        self._hidden_columns: list[range] = []
        self.lines = self._lines()
        self.top: FirstLines = find_heading(self.lines, self.source.known)

    def _lines(self) -> Iterator[Line]:
        number = 0
        with refusing_damage(self.source):
            for element in self.elements:
                name = local_name(element)
                if name == "row":
                    number = int(element.get("r") or number + 1)
                    line = self._line(number, element)
                    element.clear()
                    if line.cells:
                        yield line
                elif name == "col":
                    if _is_hidden(element, "width") and len(self._hidden_columns) < MAX_COLUMNS:
                        first, last = int(element.get("min", "0")), int(element.get("max", "0"))
                        self._hidden_columns.append(range(first - 1, last))
                else:
                    merged = _RANGE.fullmatch(element.get("ref", ""))
                    if merged and merged[2] != merged[4]:
                        self._merged.append(merged)

    def _line(self, number: int, row: Element) -> Line:
        cells = {}
        struck = False
        last = 0
        for cell in row.iterchildren("{*}c"):
            letters = cell.get("r", "").rstrip("0123456789")
            column = column_index_from_string(letters) if letters else last + 1
            if not last < column <= MAX_COLUMNS:
                raise self.source.refusal("table.workbook-damaged")
            if (value := self.cells.value(cell)) != "":
                cells[column - 1] = value
                struck = struck or self.cells.is_struck(cell)
            last = column
        if _is_hidden(row, "ht"):
            return Line(number, cells, (finding("table.hidden-row"),))
        return Line(number, cells, (finding("table.struck-through"),) if struck else ())

    def rest(self) -> Iterator[Line]:
        """Yield the lines after the first ones. Then ask about what is read otherwise than seen."""
        columns = {
            position: column
            for position, cell in self.top.heading.cells.items()
            if (column := column_of(cell, self.source.known))
        }
        filled = {position for line in self.top.data for position in line.cells}
        numbers = [line.number for line in self.top.data]
        for line in self.lines:
            filled.update(line.cells)
            numbers.append(line.number)
            yield line
        hidden = [
            column
            for position, column in columns.items()
            if position in filled and any(position in span for span in self._hidden_columns)
        ]
        if hidden:
            self._ask("table.hidden-column", self.top.heading.number, columns=hidden)
        merges = (one for one in self._merged if self._leaves_a_gap(one, columns, numbers))
        if named := list(islice(merges, _MERGES_NAMED + 1)):
            cells = [one[0] for one in named[:_MERGES_NAMED]] + ["…"] * (len(named) > _MERGES_NAMED)
            self._ask("table.merged-cells", int(named[0][2]), cells=cells)

    def _leaves_a_gap(self, merged: re.Match[str], read: Iterable[int], rows: list[int]) -> bool:
        """Say whether merged cells of a column that is read reach down into a further row."""
        top, bottom = int(merged[2]), int(merged[4])
        if top <= self.top.heading.number or bisect_right(rows, top) == bisect_right(rows, bottom):
            return False
        left, right = column_index_from_string(merged[1]), column_index_from_string(merged[3])
        return any(left <= position + 1 <= right for position in read)

    def _ask(self, code: str, row: int, **values: Any) -> None:
        collect(self.findings, [self.source.question(code, row, **values)])


def _is_hidden(element: Element, size: str) -> bool:
    return element.get("hidden") in _TRUE or element.get(size) in ("0", "0.0")


def read_workbook(source: Source) -> Table:
    """Return the one table that a workbook holds."""
    with refusing_damage(source):
        sheet = _choose(source, _open_sheets(source, Package(source)))
    return read_grid(source, sheet.top, sheet.rest(), findings=sheet.findings)


def _open_sheets(source: Source, package: Package) -> list[_Sheet]:
    book = _workbook_part(source, package)
    related = package.related(book)
    listed = []
    from_1904 = False
    for element in package.elements(book, "workbookPr", "sheet"):
        if local_name(element) == "workbookPr":
            from_1904 = from_1904 or element.get("date1904") in _TRUE
            continue
        link = next((value for key, value in element.items() if key.endswith("}id")), "")
        kind, part = related[link] if link else ("macro", "")
        if kind == "worksheet":
            listed.append((element.get("name", ""), element.get("state", "visible"), part))
        if len(listed) > MAX_SHEETS:
            raise source.refusal("table.too-many-sheets", limit=MAX_SHEETS)
    parts = dict(related.values())
    if parts.get("sharedStrings", book) not in package:  # A sheet may use none of them.
        del parts["sharedStrings"]
    cells = CellReader(package, parts, from_1904=from_1904)
    wanted = ("row", "mergeCell", "col")
    return [
        _Sheet(source, name, state != "visible", package.elements(part, *wanted), cells)
        for name, state, part in listed
    ]


def _workbook_part(source: Source, package: Package) -> str:
    """Follow the package's relationship to its main part, which may have any name and folder."""
    if "_rels/.rels" in package:
        book = dict(package.related("").values()).get("officeDocument")
    elif "content.xml" in package:
        raise source.refusal("table.open-document")
    else:
        book = _USUAL_WORKBOOK if _USUAL_WORKBOOK in package else None
    if not book or book.lower().endswith(".bin") or package.root_name(book) != "workbook":
        raise source.refusal("table.not-a-table")
    return book


def _choose(source: Source, sheets: list[_Sheet]) -> _Sheet:
    """Return the visible sheet with the table. Two are refused, since one may be outdated."""
    if not sheets:
        raise source.refusal("table.empty")
    best = max(sheets, key=lambda sheet: (sheet.top.score, bool(sheet.top.lines)))
    tables = [sheet for sheet in sheets if 2 * sheet.top.score > best.top.score and sheet.top.data]
    shown = [sheet for sheet in tables if not sheet.hidden]
    if len(shown) > 1:
        raise source.refusal("table.several-sheets", names=[excerpt(one.name) for one in shown])
    hidden = [excerpt(sheet.name) for sheet in tables if sheet.hidden]
    if hidden and not shown:
        raise source.refusal("table.only-hidden-sheets", names=hidden)
    chosen = shown[0] if shown else best
    if hidden:
        chosen.findings.append(finding("table.hidden-sheets", file=source.name, names=hidden))
    return chosen
