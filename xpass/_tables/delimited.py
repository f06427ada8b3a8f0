"""CSV and TSV: finds the separator, and splits the text into lines of cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TextIO

from xpass._report import Finding, InputError, finding
from xpass._tables.grid import (
    MAX_COLUMNS,
    SEPARATORS,
    Line,
    find_heading,
    read_grid,
)
from xpass._tables.model import Source, Table, flag_error_value, may_hold_error_value
from xpass._tables.widths import WidthCheck

MAX_ROW_CHARACTERS = 131_072  # the csv module's own limit for a cell

_DECLARATION = re.compile(r'\ufeff*"?sep=([^\w"\r\n])"?[,;\t ]*(\r\n|\r|\n)', re.IGNORECASE)
_SAMPLE = 2**16
_FEWEST_SEPARATORS_OF_A_SWALLOWED_ROW = 7


@dataclass(frozen=True)
class _Dialect:
    separator: str
    padded: bool = False
    """A blank follows each separator."""


def read_delimited(source: Source, encoding: str) -> Table:
    """Return the table of a text file. Its rows are streamed, so that the text need not be kept."""
    with io.TextIOWrapper(source.open(), encoding, newline="") as stream:
        sample = stream.read(_SAMPLE)
    # A spreadsheet does not show the "sep=" line, so it is not counted as a row.
    declared = _DECLARATION.match(sample)
    skipped = declared.end() if declared else 0
    dialect = _dialect(source, sample[skipped:], (declared[1] if declared else "") + SEPARATORS)
    lines = _file_lines(source, encoding, dialect, skipped)
    top = find_heading(lines, source.known)
    findings: list[Finding] = []
    if top.score:
        widths = WidthCheck(source, top, findings)
        above = top.lines[: top.position + 1]
        top = replace(top, lines=[*above, *map(widths.check, top.data)])
        lines = map(widths.check, lines)
    return read_grid(source, top, lines, findings=findings)


def _dialect(source: Source, sample: str, separators: str) -> _Dialect:
    """Choose the separator that gives the most known headings."""
    candidates = {
        separator: find_heading(_sample_lines(source, sample, separator), source.known)
        for separator in separators
        if separator in sample or separator == separators[0]
    }
    separator = max(candidates, key=lambda sign: candidates[sign].score)
    best = candidates[separator]
    later = [*best.heading.cells.values()][1:] if best.score else []
    padded = bool(later) and all(str(cell).startswith(" ") for cell in later)
    return _Dialect(separator, padded)


def _sample_lines(source: Source, sample: str, separator: str) -> Iterator[Line]:
    with suppress(InputError):  # the sample may end inside a cell
        yield from _lines(
            source, io.StringIO(sample, newline=""), _Dialect(separator), strict=False
        )


def _file_lines(source: Source, encoding: str, dialect: _Dialect, skipped: int) -> Iterator[Line]:
    try:
        with io.TextIOWrapper(source.open(), encoding, newline="") as stream:
            stream.read(skipped)
            yield from _lines(source, stream, dialect, strict=True)
    except (OSError, UnicodeError):
        raise source.refusal("table.changed") from None


def _lines(source: Source, stream: TextIO, dialect: _Dialect, *, strict: bool) -> Iterator[Line]:
    """Number the records as a spreadsheet does: a line break inside a cell starts no row."""
    number = room = 0
    physical = ""

    def within_limit() -> Iterable[str]:
        nonlocal room, physical
        while physical := stream.readline(room + 1):
            room -= len(physical)
            if room < 0:
                raise source.refusal("table.row-too-long", number, limit=MAX_ROW_CHARACTERS)
            yield physical

    reader = csv.reader(
        within_limit(), delimiter=dialect.separator, skipinitialspace=dialect.padded, strict=strict
    )
    # Sheets formatted to their end are saved with up to 2**20 empty rows.
    for number in range(1, source.limits.max_rows + 2**20 + 2):
        room, started = MAX_ROW_CHARACTERS, reader.line_num
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error:
            if reader.line_num > started + 1:
                raise source.refusal("table.quotes", number) from None
            yield Line(number, {}, (finding("table.quotes"),))
            continue
        if len(cells) > MAX_COLUMNS:
            raise source.refusal("table.too-many-columns", number, limit=MAX_COLUMNS)
        if reader.line_num > started + 1 and _swallows_a_row(cells, dialect.separator):
            yield Line(number, {}, (finding("table.quotes"),))
        elif whole := "".join(cells).strip().strip("\x1a\ufeff"):  # DOS ends a file with 1A
            filled = {at: cell for at, cell in enumerate(cells) if cell and not cell.isspace()}
            ended = physical.endswith(("\n", "\r"))
            if may_hold_error_value(whole):
                flagged = {at: flag_error_value(cell) for at, cell in filled.items()}
                yield Line(number, flagged, (), len(cells), ended)
            else:
                yield Line(number, filled, (), len(cells), ended)
    raise source.refusal("table.too-many-rows", limit=source.limits.max_rows)


def _swallows_a_row(cells: list[str], separator: str) -> bool:
    """Say whether a cell holds a whole row, as between two stray quotation marks."""
    fewest = max(len(cells) - 1, _FEWEST_SEPARATORS_OF_A_SWALLOWED_ROW)
    return any(cell.count(separator) >= fewest for cell in cells)
