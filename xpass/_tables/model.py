"""What a table is, whatever file it came from."""

import hashlib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from io import BufferedIOBase
from typing import Any, BinaryIO, cast

from xpass._report import Finding, InputError, Report, finding
from xpass._report.questions import concerning

Known = Callable[[str], str | None]
"""Maps a heading to its column, or to ``None`` if it is unknown."""

_EXCERPT = 60
_MAX_FINDINGS = 1000
# The error values of Excel and LibreOffice, in English and German. A column that is too narrow
# shows only number signs.
_ERROR_VALUE = re.compile(
    r"\s*(#(NAME\?|NV|N/A|DIV/0!|GETTING_DATA|DATEN_ABRUFEN)|#{3,}|(Err|Fehler): ?[57][0-9]{2}"
    r"|#(WERT|VALUE|BEZUG|REF|ZAHL|NUM|NULL|ÜBERLAUF|SPILL|KALK|CALC|FELD|FIELD|BLOCKIERT|BLOCKED"
    r"|UNBEKANNT|UNKNOWN|VERBINDEN|CONNECT|BELEGT|BUSY|PYTHON)!)\s*"
)


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The most that a file may hold. Past a limit it is refused."""

    max_bytes: int = 64 * 2**20
    max_rows: int = 100_000
    max_unpacked_bytes: int = 128 * 2**20
    """The size of a workbook's parts together."""
    max_values: int = 1_000_000
    """The number of values in a JSON file, which is held in memory whole."""


@dataclass(frozen=True)
class Source:
    """A file that can be opened any number of times, with what the caller knows about it."""

    name: str
    open: Callable[[], BinaryIO]
    known: Known
    limits: Limits
    missed: Known | None = None
    """Maps an unknown heading to the column whose value may be incomplete without its own."""

    def refusal(self, code: str, /, row: int | None = None, **values: Any) -> InputError:
        """Return the error that says why this file is unusable."""
        return InputError(finding(code, file=self.name, row=row, **values))

    def question(self, code: str, /, row: int | None = None, **values: Any) -> Finding:
        """Return a question about the whole file. Its yes lapses when the file changes."""
        return concerning(finding(code, file=self.name, row=row, **values), self._digest)

    @cached_property
    def _digest(self) -> str:
        try:
            with self.open() as stream:
                return hashlib.file_digest(cast("BufferedIOBase", stream), "sha256").hexdigest()
        except OSError:
            raise self.refusal("table.changed") from None


@dataclass(frozen=True, slots=True)
class Flagged:
    """A cell with a finding. The value is passed on only if the finding is no error."""

    value: object
    finding: Finding = field(compare=False)

    def __str__(self) -> str:
        return str(self.value)


def flag_error_value(text: str) -> str | Flagged:
    """Return a cell's text, flagged if it is a spreadsheet's error value such as ``#NV``."""
    if is_error_value(text):
        return Flagged(text, finding("table.error-cell", value=excerpt(text)))
    return text


def is_error_value(text: str) -> bool:
    """Say whether a text is a spreadsheet's error value."""
    return may_hold_error_value(text) and bool(_ERROR_VALUE.fullmatch(text))


def may_hold_error_value(text: str) -> bool:
    """Rule out most texts quickly, also a whole row at once."""
    return "#" in text or "r:" in text


@dataclass(frozen=True, slots=True)
class Row:
    """The cells of one row by column, without the empty ones.

    ``number`` is the row as the user's editor numbers it. An error among the ``findings`` means
    that its ``field`` could not be read, or the whole row if it names no field.
    """

    number: int
    cells: Mapping[str, object] = field(repr=False)
    findings: tuple[Finding, ...] = ()


@dataclass(kw_only=True, eq=False)
class Table:
    """Iterate once to stream the rows; ``findings`` grows meanwhile.

    A row that could not be read is left out, with an error in ``findings``. With ``keep_faulty``
    set, every row comes and carries its own findings instead. Iterating raises
    :class:`InputError` where the rest of the file is unusable.
    """

    source: Source = field(repr=False)
    columns: tuple[str, ...]
    unknown: Mapping[str, int]
    """The headings that mean no column, each with the row where it first stands."""
    heading_row: int | None
    findings: list[Finding]
    rows: Iterable[Row] = field(repr=False)
    beside: Iterable[str] = ()
    """In JSON, the unknown keys outside the list of rows."""
    keep_faulty: bool = False

    @property
    def name(self) -> str:
        """The file's name, as findings give it."""
        return self.source.name

    def __iter__(self) -> Iterator[Row]:
        limit = self.source.limits.max_rows
        for count, row in enumerate(self.rows):
            if count == limit:
                raise self.source.refusal("table.too-many-rows", limit=limit)
            if not row.findings:
                yield row
                continue
            placed = self._placed(row)
            if not self.keep_faulty:
                collect(self.findings, placed.findings)
            if self.keep_faulty or Report(placed.findings).ok:
                yield placed

    def _placed(self, row: Row) -> Row:
        """Give each finding its place, and let the yes to a question lapse with the row's cells."""
        placed = (found.at(file=self.name, row=row.number) for found in row.findings)
        return replace(row, findings=tuple(concerning(found, row.cells) for found in placed))


def unread(heading: str, value: object, column: str) -> Finding:
    """Return the question about a value that is not read, although a column may need it."""
    return finding("table.unread", field=column, heading=excerpt(heading), value=excerpt(value))


def collect(findings: list[Finding], new: Iterable[Finding]) -> None:
    """Add to a file's findings, up to a number past which one error stands for all the rest."""
    for found in new:
        if len(findings) < _MAX_FINDINGS:
            findings.append(found)
        elif findings[-1].code != "table.too-many-findings":
            findings.append(
                finding("table.too-many-findings", file=found.file, limit=_MAX_FINDINGS)
            )


def excerpt(value: object) -> str:
    """Return a value as a message may quote it: short, on one line, without control signs."""
    whole = " ".join(str(value).split(maxsplit=_EXCERPT)[:_EXCERPT])  # it may have millions
    shown = "".join(sign if sign.isprintable() else "\ufffd" for sign in whole[:_EXCERPT])
    return f"{shown}…" if len(whole) > _EXCERPT else shown
