"""XLSX: finds the sheet with the table, and asks about what is read otherwise than it is seen."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from openpyxl.cell.read_only import EMPTY_CELL
from openpyxl.worksheet.cell_range import CellRange

from xpass._report import Finding, finding
from xpass._tables.cells import value_of
from xpass._tables.grid import Line, column_of, find_heading, read_grid
from xpass._tables.model import Source, Table, collect, excerpt
from xpass._tables.workbook import Layout, open_sheets, refusing_damage

_MERGES_NAMED = 12


def read_workbook(source: Source, data: bytes) -> Table:
    """Return the one table that a workbook holds."""
    with refusing_damage(source):
        sheet = _choose(source, [_Sheet(source, *opened) for opened in open_sheets(source, data)])
    return read_grid(source, sheet.top, sheet.rest(), findings=sheet.findings)


class _Sheet:
    """One sheet, read as far as its heading."""

    def __init__(self, source: Source, worksheet: Any, layout: Layout) -> None:
        self._source = source
        self._layout = layout
        self.name = excerpt(worksheet.title)
        self.hidden = worksheet.sheet_state != "visible"
        self.findings: list[Finding] = []
        self._lines = self._read(worksheet)
        self.top = find_heading(self._lines, source.known)

    def _read(self, worksheet: Any) -> Iterator[Line]:
        with refusing_damage(self._source):
            for number, row in enumerate(islice(worksheet.iter_rows(), self._layout.last_row), 1):
                if row and (line := self._line(number, row)).cells:
                    yield line

    def _line(self, number: int, row: Iterable[Any]) -> Line:
        cells: dict[int, object] = {}
        struck = False
        for position, cell in enumerate(row):
            if cell is EMPTY_CELL:
                continue
            if (number, position + 1) in self._layout.uncalculated:
                cells[position] = finding("table.formula")
            elif (value := value_of(cell)) != "":
                cells[position] = value
                struck = struck or cell.font.strike
        if number in self._layout.hidden_rows:
            return Line(number, cells, (finding("table.hidden-row"),))
        return Line(number, cells, (finding("table.struck-through"),) if struck else ())

    def rest(self) -> Iterator[Line]:
        """Yield the lines after the first ones. Then ask about hidden columns and merged cells."""
        columns = {
            position + 1: column
            for position, cell in self.top.heading.cells.items()
            if (column := column_of(cell, self._source.known))
        }
        filled = {position for line in self.top.data for position in line.cells}
        rows = [line.number for line in self.top.data]
        for line in self._lines:
            filled.update(line.cells)
            rows.append(line.number)
            yield line
        hidden = [
            column
            for number, column in columns.items()
            if number - 1 in filled and any(number in span for span in self._layout.hidden_columns)
        ]
        if hidden:
            self._ask("table.hidden-column", self.top.heading.number, columns=hidden)
        with refusing_damage(self._source):
            merged = map(CellRange, self._layout.merged)
            gaps = (one for one in merged if self._leaves_a_gap(one, columns, rows))
            named = list(islice(gaps, _MERGES_NAMED + 1))
        if named:
            cells = [*map(str, named[:_MERGES_NAMED])] + ["…"] * (len(named) > _MERGES_NAMED)
            self._ask("table.merged-cells", named[0].min_row, cells=cells)

    def _leaves_a_gap(self, merged: CellRange, columns: Iterable[int], rows: list[int]) -> bool:
        """Say whether merged cells of a column that is read reach down into a further row."""
        return (
            merged.min_row > self.top.heading.number
            and bisect_right(rows, merged.min_row) < bisect_right(rows, merged.max_row)
            and any(merged.min_col <= column <= merged.max_col for column in columns)
        )

    def _ask(self, code: str, row: int, **values: Any) -> None:
        collect(self.findings, [self._source.question(code, row, **values)])


def _choose(source: Source, sheets: list[_Sheet]) -> _Sheet:
    """Return the visible sheet with the table. Two are refused, since one may be outdated."""
    best = max(sheets, key=lambda sheet: (sheet.top.score, bool(sheet.top.lines)))
    tables = [sheet for sheet in sheets if 2 * sheet.top.score > best.top.score and sheet.top.data]
    shown = [sheet for sheet in tables if not sheet.hidden]
    if len(shown) > 1:
        raise source.refusal("table.several-sheets", names=[sheet.name for sheet in shown])
    hidden = [sheet.name for sheet in tables if sheet.hidden]
    if hidden and not shown:
        raise source.refusal("table.only-hidden-sheets", names=hidden)
    chosen = shown[0] if shown else best
    if hidden:
        chosen.findings.append(finding("table.hidden-sheets", file=source.name, names=hidden))
    return chosen
