"""Reads a table's file as typed rows. Checking and lenient reading both go through here."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from xpass._report import InputError, finding
from xpass.audit._decoding import Decoder
from xpass.audit._findings import Findings, shown
from xpass.audit._index import Index
from xpass.audit._layout import Delimited, Described, Layout
from xpass.audit._model import Limits, Table, Value
from xpass.audit._records import BARE_LINE_END, JOINED, QUOTED_LINE_END, Record, Splitter, joining
from xpass.audit._sources import Parts, Source, joined
from xpass.audit._values import MisfitError

# The line, the stored texts, and their values before any Map. A text that does not fit its
# column is its own value; a record whose fields cannot be assigned has no values.
Row = tuple[int, list[str], list[Value] | None]

_JOINING = (JOINED, BARE_LINE_END, QUOTED_LINE_END)
_USUAL_DELIMITERS = "\t|;,"  # the comma last, as it also stands in numbers


@dataclass(frozen=True)
class Job:
    """What the steps of one check or one reading share."""

    source: Source
    encodings: Mapping[str, str]
    limits: Limits
    findings: Findings


def locate(job: Job, index: Index, described: Described) -> Parts:
    """Return the path of a table's file, or raise an ``InputError``."""
    try:
        path = job.source.find(index.folder, described.url, job.findings) if described.url else None
    except InputError as error:
        raise InputError(
            *(f.at(file=index.file, row=described.line) for f in error.report)
        ) from None
    if path is None:
        url = shown(described.url)
        raise InputError(finding("audit.no-file", file=index.file, row=described.line, url=url))
    return path


def read_rows(job: Job, path: Parts, described: Described) -> Iterator[Row]:
    """Yield the records that the table's range selects, and report what is wrong with them."""
    file, layout = joined(path), described.layout
    if layout is None:
        raise InputError(finding("audit.unusable", file=file))
    reader = _RowReader(described.table, layout, file, job.findings)
    with job.source.open(path) as stream:
        decoder = Decoder(stream, layout, job.encodings[layout.code_page], file, job.findings)
        pieces = decoder.pieces(job.limits)
        splitter = Splitter(pieces, decoder.skipped_lines, file, job.limits, job.findings)
        for number, record in enumerate(splitter.records(layout.form), 1):
            line, fields, faults = record
            if layout.last is not None and number > layout.last:
                break
            if layout.first - 1 <= number <= layout.first:
                reader.compare_heading(line, fields, skipped=number < layout.first)
            if faults:
                reader.report_joining(record, skipped=number < layout.first)
            if number < layout.first:
                # A heading with an odd line end or an open quote takes rows of data with it.
                if any(code == "audit.line-break" for code, _ in faults):
                    job.findings.add("audit.skipped-lines", file=file, row=line)
            elif reader.is_blank(fields):
                job.findings.add("audit.blank-line", file=file, row=line)
            else:
                yield reader.row(record)


class _RowReader:
    def __init__(self, table: Table, layout: Layout, file: str, findings: Findings) -> None:
        self._names = [column.name for column in table.columns]
        self._form = layout.form
        self._file = file
        self._findings = findings
        numbered = list(enumerate(layout.fields))
        self._converters = [(at, field.convert) for at, field in numbered if field.convert]
        self._labels = [field.labels for field in layout.fields]
        self._lengths = [(at, f.max_length) for at, f in numbered if f.max_length is not None]

    def compare_heading(self, line: int, fields: Sequence[str], *, skipped: bool) -> None:
        """The format knows no heading row, so a misdeclared one would go unnoticed."""
        found = [field.strip().casefold() for field in fields]
        declared = [name.casefold() for name in self._names]
        if sorted(found) != sorted(declared):
            return
        if not skipped:
            self._add("audit.heading-as-data", line, None)
        elif found != declared:
            self._add("audit.heading-order", line, None)

    def report_joining(self, record: Record, *, skipped: bool) -> None:
        """Report a record that has taken in others, also if the range skips it."""
        if code := joining(record, self._form, len(self._names), skipped=skipped):
            line, _, faults = record
            self._add(code, line, next(at for fault, at in faults if fault in _JOINING))

    def is_blank(self, fields: Sequence[str]) -> bool:
        """A line of blanks is a record only in a table of one column."""
        return not fields or (len(fields) == 1 < len(self._names) and not fields[0].strip())

    def row(self, record: Record) -> Row:
        """Convert one record."""
        line, fields, faults = record
        for code, at in faults:
            if code not in _JOINING:
                self._add(code, line, at)
        if len(fields) != len(self._names):
            return line, self._misshapen(line, fields), None
        values: list[Value] = list(fields)
        for at, convert in self._converters:
            try:
                values[at] = convert(fields[at])
            except MisfitError as misfit:
                values[at] = misfit.value
                if fields[at] not in self._labels[at]:
                    self._add(misfit.code, line, at, value=shown(fields[at]), **misfit.details)
        for at, most in self._lengths:
            if len(fields[at]) > most:
                self._add("audit.max-length", line, at, length=len(fields[at]), most=most)
        return line, fields, values

    def _misshapen(self, line: int, fields: list[str]) -> list[str]:
        """Report a wrong field count, and fit the fields to the columns without losing any."""
        wanted = len(self._names)
        delimiter = self._form.column_end if isinstance(self._form, Delimited) else ""
        text = delimiter.join(fields)
        others = (mark for mark in _USUAL_DELIMITERS if mark != delimiter)
        used = next((mark for mark in others if text.count(mark) >= wanted - 1), None)
        declared = shown(delimiter)
        if used and len(fields) == 1:
            self._add("audit.other-delimiter", line, None, declared=declared, used=shown(used))
        else:
            counts = {"found": len(fields), "wanted": wanted}
            self._add("audit.field-count", line, None, declared=declared, **counts)
        padded = fields + [""] * (wanted - len(fields))
        return [*padded[: wanted - 1], delimiter.join(padded[wanted - 1 :])]

    def _add(self, code: str, line: int, at: int | None, **values: object) -> None:
        column = self._names[at] if at is not None and at < len(self._names) else None
        self._findings.add(code, file=self._file, row=line, field=column, **values)
