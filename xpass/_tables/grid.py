"""Turns the lines of a CSV file or a sheet into rows: finds the heading, skips what is no data."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, NamedTuple

from xpass._report import Finding, Report, Severity, finding
from xpass._tables.model import Flagged, Known, Row, Source, Table, collect, excerpt, unread

SEARCHED_LINES = 50
MAX_COLUMNS = 16_384
SEPARATORS = ",;\t|"

_LONGEST_HEADING = 200
_TOTAL = re.compile(
    r"\s*(summe|gesamt(summe|ergebnis|betrag|(an)?zahl)?|insgesamt|anzahl|ergebnis"
    r"|(grand )?total|sum)\b",
    re.IGNORECASE,
)
_REMARK = re.compile(r"\s*(#|[-=*_`]{3}|ende?\b)|.*(:|[^\W\d] +\d|\d +[^\W\d])", re.IGNORECASE)
# The remarks that cannot be the start of a row, as "Reisepass 48" or "Ende" can.
_FOOTER = re.compile(
    r"\s*(# |[-=*_`]{3}|ende? (de[rs]|of)\b|(stand|seite|page|quelle|source|hinweis|note)\b"
    r"|erstellt|export|gedruckt|generated|created|printed"
    r"|\(?\d+ (antr[aä]g|zeile|datens[aä]tz|eintr[aä]g|row|record))",
    re.IGNORECASE,
)
_ROW_NUMBER = re.compile(r"\s*[0-9]{1,6}\.?\s*")
_MOST_CELLS_OF_A_TITLE = 7
_FEWEST_COLUMNS_FOR_REMARKS = 4
_MOST_CELL_WARNINGS = 200
_NOT_PLAIN = (Finding, Flagged)


class Line(NamedTuple):
    """One line: the cells that are not empty, by position.

    A cell without a readable value is a ``Finding``, and a value with a finding is ``Flagged``.
    """

    number: int
    cells: Mapping[int, object]
    findings: tuple[Finding, ...] = ()
    width: int = 0
    """In a text file, the number of cells with the empty ones."""
    ended: bool = True
    """False for the last line of a text file that has no line end."""


@dataclass(frozen=True)
class FirstLines:
    """The first lines of a grid, and which of them is the heading."""

    lines: Sequence[Line]
    position: int
    score: int
    """The number of known columns in the heading."""

    @property
    def heading(self) -> Line:
        """The heading line."""
        return self.lines[self.position]

    @property
    def data(self) -> Sequence[Line]:
        """The first lines below the heading."""
        return self.lines[self.position + 1 :]


def find_heading(lines: Iterator[Line], known: Known) -> FirstLines:
    """Take the first lines. The heading is the first that comes near the most known columns."""
    first = list(islice(lines, SEARCHED_LINES))
    widest = max((len(line.cells) for line in first), default=0)
    scores = []
    for line in first:
        scores.append(len({column_of(cell, known) for cell in line.cells.values()} - {None}))
        if 2 * scores[-1] > widest:  # no later line can have twice as many
            break
    best = max(scores, default=0)
    position = next((at for at, score in enumerate(scores) if 2 * score > best), 0)
    return FirstLines(first, position, scores[position] if scores else 0)


def read_grid(
    source: Source, top: FirstLines, rest: Iterable[Line], *, findings: list[Finding]
) -> Table:
    """Return the table that starts at the heading."""
    if not top.lines:
        raise source.refusal("table.empty")
    if not top.score:
        if unsplit := next((one for one in top.lines if _is_unsplit(one, source.known)), None):
            raise source.refusal("table.one-column", unsplit.number)
        raise source.refusal("table.no-heading", limit=SEARCHED_LINES)
    grid = _Grid(source, top.heading, findings)
    grid.check_titles(top.lines[: top.position])
    return Table(
        source=source,
        columns=tuple(grid.columns.values()),
        unknown=grid.unknown,
        heading_row=top.heading.number,
        findings=findings,
        rows=grid.rows(chain(top.data, rest)),
    )


def is_whole_row(cell: str, columns: int) -> bool:
    """Say whether one cell holds so many separators that it must be a row that was not split."""
    return max(map(cell.count, SEPARATORS)) >= max(3, columns // 2)


def _is_unsplit(line: Line, known: Known) -> bool:
    """Say whether a line's first cell holds several headings, as after opening a CSV wrongly."""
    text = str(next(iter(line.cells.values()), ""))
    return any(
        len({column_of(part.strip('" '), known) for part in text.split(sign, 100)} - {None}) > 1
        for sign in SEPARATORS
    )


def _heading_text(cell: object) -> str:
    """Return a heading without the byte order mark that joining or converting files leaves."""
    return str(cell).lstrip("\ufeff").removeprefix("ï»¿").strip()


def column_of(cell: object, known: Known) -> str | None:
    """Return the column that a cell of the heading names, if any."""
    if isinstance(cell, Finding):
        return None
    text = _heading_text(cell)
    return known(text) if 0 < len(text) <= _LONGEST_HEADING else None


class _Grid:
    def __init__(self, source: Source, heading: Line, findings: list[Finding]) -> None:
        self._source = source
        self._findings = findings
        self.unknown: dict[str, int] = {}
        self._cell_warnings = 0
        self._adopt(heading)

    def _adopt(self, heading: Line) -> None:
        self.columns: dict[int, str] = {}
        self._accounted: set[int] = set()
        self._missed: dict[int, tuple[str, str]] = {}
        self._numbering: set[int] = set()
        self._first = min(heading.cells)
        self._texts: set[str] = set()
        taken: dict[str, str] = {}
        for position, cell in heading.cells.items():
            if isinstance(cell, Finding):
                collect(self._findings, [cell.at(file=self._source.name, row=heading.number)])
                continue
            if not (text := _heading_text(cell)):
                continue
            self._accounted.add(position)
            self._texts.update((text, str(cell), f"\ufeff{text}"))
            column = column_of(cell, self._source.known)
            if column is None:
                self.unknown.setdefault(text, heading.number)
                if self._source.missed and (meant := self._source.missed(text)):
                    self._missed[position] = text, meant
            elif column in taken:
                both = {"first": excerpt(taken[column]), "second": excerpt(text)}
                raise self._source.refusal(
                    "table.column-twice", heading.number, column=column, **both
                )
            else:
                self.columns[position] = column
                taken[column] = text

    def check_titles(self, lines: Iterable[Line]) -> None:
        """Report a full line above the heading, because sorting may have put a row there."""
        most = max(2, min(_MOST_CELLS_OF_A_TITLE, len(self.columns) - 1))
        for line in lines:
            if len(line.cells) > most:
                self._report("table.row-above-heading", line)

    def rows(self, lines: Iterable[Line]) -> Iterator[Row]:
        for line in lines:
            if self._is_heading(line.cells):
                self._adopt_again(line)
            elif self._is_remark(line.cells):
                self._leave_out(line)
            else:
                yield self._row(line)

    def _leave_out(self, line: Line) -> None:
        text = excerpt(next(iter(line.cells.values())))
        breaks_off = any(found.code == "table.cut-off" for found in line.findings)
        if breaks_off and not (_TOTAL.match(text) or _FOOTER.match(text)):
            self._ask("table.cut-off", line, text=text)
        else:
            self._report("table.remark", line, text=text)

    def _is_heading(self, filled: Mapping[int, object]) -> bool:
        if len(filled) < 2 or next(iter(filled.values())) not in self._texts:
            return False
        again = self._texts.intersection(filled.values())
        return len(again) > 1 and 2 * len(again) > len(filled)

    def _adopt_again(self, heading: Line) -> None:
        """Switch to a repeated heading. Its columns must be the same, in any order."""
        before = set(self.columns.values()), len(self.unknown)
        self._adopt(heading)
        if (set(self.columns.values()), len(self.unknown)) != before:
            raise self._source.refusal("table.heading-changes", heading.number)

    def _is_remark(self, filled: Mapping[int, object]) -> bool:
        """Say whether a line is a total or a footer, and too bare to be a row."""
        width = len(self.columns)
        if not filled or width < _FEWEST_COLUMNS_FOR_REMARKS or 2 * len(filled) > width:
            return False
        (position, first), *others = filled.items()
        first = first.value if isinstance(first, Flagged) else first
        if not isinstance(first, str) or position > min(self.columns) or is_whole_row(first, width):
            return False
        if _TOTAL.match(first):
            return all(not any(map(str.isalpha, str(cell))) for _, cell in others)
        return not others and bool(_REMARK.match(first[:_LONGEST_HEADING]))

    def _row(self, line: Line) -> Row:
        findings = list(line.findings)
        cells = {}
        for position, cell in line.cells.items():
            column = self.columns.get(position)
            if column is None:
                self._note_unnamed(position, cell, line)
            elif type(cell) is str or not isinstance(cell, _NOT_PLAIN):  # Text is the fast case.
                cells[column] = cell
            elif isinstance(cell, Finding):
                findings.append(cell.replace(field=column))
            elif cell.finding.severity is Severity.ERROR:
                findings.append(cell.finding.replace(field=column))
            elif cell.finding.severity is Severity.QUESTION:
                cells[column] = cell.value
                findings.append(cell.finding.replace(field=column))
            else:
                cells[column] = cell.value
                findings += self._within_limit(cell.finding, column, line)
        for position, (heading, meant) in self._missed.items():
            if position in line.cells:
                findings.append(unread(heading, line.cells[position], meant))
        return Row(line.number, cells, tuple(findings))

    def _within_limit(self, warning: Finding, column: str, line: Line) -> list[Finding]:
        """List only the first warnings, so that one format on a long column stops nothing."""
        self._cell_warnings += 1
        if self._cell_warnings <= _MOST_CELL_WARNINGS:
            return [warning.replace(field=column)]
        if self._cell_warnings == _MOST_CELL_WARNINGS + 1:
            self._report("table.more-formats", line, limit=_MOST_CELL_WARNINGS)
        return []

    def _note_unnamed(self, position: int, cell: object, line: Line) -> None:
        """Ask once about values without a heading, unless they number the rows."""
        if position in self._accounted or not Report(line.findings).ok:
            return
        if position > self._first or not _ROW_NUMBER.fullmatch(str(cell)):
            self._accounted.add(position)
            value = excerpt("" if isinstance(cell, Finding) else cell)
            self._ask("table.unnamed-column", line, position=position + 1, value=value)
        elif position not in self._numbering:
            self._numbering.add(position)
            self._report("table.row-numbers", line, position=position + 1)

    def _ask(self, code: str, line: Line, **values: Any) -> None:
        collect(self._findings, [self._source.question(code, line.number, **values)])

    def _report(self, code: str, line: Line, **values: Any) -> None:
        collect(self._findings, [finding(code, file=self._source.name, row=line.number, **values)])
