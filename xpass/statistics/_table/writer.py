"""Makes a delivery from a table, in memory that does not grow with its rows."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from os import PathLike
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

from xpass._report import Finding, InputError, Report, finding
from xpass._report.questions import concerning
from xpass._tables import Keys, Limits, Row, excerpt, read_table
from xpass.statistics._check.checker import (
    MAX_REPORTS,
    DeliveryCheck,
    with_answers,
    writing_checked,
)
from xpass.statistics._delivery.header import Code, Header
from xpass.statistics._delivery.model import (
    GERMAN,
    Context,
    DataSegment,
    Delivery,
    Purpose,
    Segment,
    Variable,
)
from xpass.statistics._delivery.period import Period
from xpass.statistics._delivery.writer import log_entry, new_id, require_reference
from xpass.statistics._documents import DELIVERY, MAX_OF_A_KIND, Findings, nearest, require_target
from xpass.statistics._survey.model import Survey, meaning
from xpass.statistics._survey.reader import read_survey
from xpass.statistics._table.cells import Columns, headings_of
from xpass.statistics._table.rows import RowReader
from xpass.statistics._table.settings import Settings

LIMITS = Limits(max_bytes=2 * 2**30, max_rows=10_000_000)

_CHUNK = 2**20
_LISTED_NAMES = 10


def write_from_table(
    path: str | PathLike[str],
    table: str | PathLike[str] | Iterable[Mapping[str, object]],
    *,
    survey: Survey | str | PathLike[str],
    period: Period | str,
    settings: Settings,
    purpose: Purpose | None = None,
    refers_to: str | None = None,
    now: datetime | None = None,
    accept: Iterable[str] = (),
) -> DeliveryCheck:
    """Write a checked delivery from a CSV, XLSX or JSON file, or from mappings.

    Each row becomes a record, and rows that agree in the report-wide variables form one report.
    Any error raises ``InputError``, with faults by row and column, and nothing is written. So
    does a question whose id is not in ``accept``, as a ``QuestionError``.
    """
    target = Path(path)
    require_target(target, DELIVERY)
    if not isinstance(survey, Survey):
        survey = read_survey(survey, settings.adapters)
    period = Period.parse(period) if isinstance(period, str) else period
    header = _header(settings, survey, now)
    data = DataSegment((), None, purpose, Code(refers_to) if refers_to else None)
    require_reference(data)
    # The spool holds the same data as the output, so it lies in the same folder. It has no name.
    with TemporaryFile(dir=target.parent) as file:
        spool, tally = _Spool(file, survey), Findings()
        _TableReader(survey, settings, tally).read(table, spool)
        if refers_to and len(spool.reports) > 1:
            tally.keep(finding("statistics.refers-to-several", count=len(spool.reports)))
        if not tally.ok:
            raise InputError(*tally.report())
        context = Context(
            survey=Context.Survey(survey.id, survey.name),
            period=period,
            respondent=settings.respondent,
            recipient=settings.report_recipient,
        )
        message = spool.message(context, data)
        with writing_checked(target, Delivery(header, (message,)), survey, spool.body) as result:
            if not result.ok:
                raise InputError(*map(_unplaced, result.report.errors))
            reported = {found.code for found in tally.report()}
            further = (
                _unplaced(found) if found.id else found
                for found in result.report
                if found.id or found.code not in reported
            )
            notes = [finding("statistics.test")] if settings.test else []
            return with_answers(result, (*tally.report(), *further, *notes), accept)


def _unplaced(found: Finding) -> Finding:
    """Leave out the name and line of a file that this finding keeps from being written."""
    return found.replace(file=None, row=None)


def _bound(found: Finding, file: str | None, cells: Mapping[str, object] | None = None) -> Finding:
    """Bind a question to its table and row, by whichever path the table is reached."""
    return (
        concerning(found, file and Path(file).name, found.row, repr(cells)) if found.id else found
    )


def _header(settings: Settings, survey: Survey, now: datetime | None) -> Header:
    if settings.sender is None or settings.recipient is None:
        lacking = (name for name in ("sender", "recipient") if getattr(settings, name) is None)
        raise InputError(*(finding(f"statistics_settings.no-{name}") for name in lacking))
    definition = Code("/".join(filter(None, (survey.id.value, survey.version))), "DatML/SDF")
    return Header(
        sender=settings.sender,
        recipient=settings.recipient,
        test=settings.test,
        log=(log_entry(now, definition),),
    )


class _Spool:
    """Keeps the XML of the records in a file, and the places of those of each report."""

    def __init__(self, file: IO[bytes], survey: Survey) -> None:
        self.reports: dict[Code, tuple[Variable, ...]] = {}
        # Where the records of each report lie: start, end, start, end, ...
        self._runs: dict[Code | None, array[int]] = defaultdict(lambda: array("q"))
        self._file = file
        self._size = 0
        self._spaces = {
            name: member.space
            for group in survey.report_groups
            for name, member in group.members.items()
            if member.space
        }
        self._by_spelling: dict[tuple[Variable, ...], Code] = {}
        self._by_meaning: dict[tuple[object, ...], Code] = {}

    def add(self, variables: tuple[Variable, ...], record: bytes) -> None:
        runs = self._runs[self._by_spelling.get(variables) or self._report_for(variables)]
        if not runs or runs[-1] != self._size:
            runs.extend((self._size, self._size))
        self._size += self._file.write(record)
        runs[-1] = self._size

    def message(self, context: Context, data: DataSegment) -> Segment:
        """Return the message with all reports; ``body`` has their records."""
        if len(self.reports) == 1:
            ((report, variables),) = self.reports.items()
            context = replace(context, variables=variables)
            return Segment(context, replace(data, id=report), new_id())
        # A segment must have a metadatum, which a report of only empty variables lacks.
        segments = (
            Segment(Context(variables=own, numbers=None if own else GERMAN), replace(data, id=code))
            for code, own in self.reports.items()
        )
        return Segment(context, tuple(segments), new_id())

    def body(self, data: DataSegment) -> Iterator[bytes]:
        runs = self._runs[data.id]
        for start, end in zip(runs[::2], runs[1::2], strict=True):
            self._file.seek(start)
            for offset in range(start, end, _CHUNK):
                yield self._file.read(min(_CHUNK, end - offset))

    def _report_for(self, variables: tuple[Variable, ...]) -> Code:
        key = tuple(
            (v.name, meaning(self._spaces[v.name], v.value or "", GERMAN)) for v in variables
        )
        if key not in self._by_meaning:
            if len(self.reports) == MAX_REPORTS:
                raise InputError(finding("statistics.too-many-reports", limit=MAX_REPORTS))
            report = self._by_meaning[key] = self._by_spelling[variables] = new_id()
            self.reports[report] = variables
        return self._by_meaning[key]


class _TableReader:
    """Converts the rows of a table into the spool, and collects their findings."""

    def __init__(self, survey: Survey, settings: Settings, tally: Findings) -> None:
        self._survey = survey
        self._tally = tally
        self._columns = Columns(survey)
        self._defaults = dict(self._known_values(settings.values))
        self._reader = RowReader(survey, self._columns, self._defaults, settings.decimal_mark)

    def read(
        self, source: str | PathLike[str] | Iterable[Mapping[str, object]], spool: _Spool
    ) -> None:
        if not isinstance(source, str | PathLike):
            keys = Keys(self._columns.known)
            self._convert((keys.row(*numbered) for numbered in enumerate(source, 1)), None, spool)
            self._require_rows(None, spool)
            self._note_unknown(keys.unknown, keys.columns, None)
            return
        try:
            table = read_table(Path(source), known=self._columns.known, limits=LIMITS)
        except InputError as error:
            if any(found.code == "table.no-heading" for found in error.report):
                names = list(headings_of(self._columns.top))[:50]
                raise InputError(
                    *error.report, finding("statistics.columns", names=names)
                ) from None
            raise
        table.keep_faulty = True  # so that each finding on a row comes once, and none is dropped
        self._note_unknown(table.unknown, table.columns, table.name)
        lacking = self._lacking(table.columns) if table.heading_row else []
        self._tally.extend(found.at(file=table.name, row=table.heading_row) for found in lacking)
        if not lacking:
            self._convert(table, table.name, spool)
        self._tally.extend(_bound(found, table.name) for found in table.findings)
        self._require_rows(table.name, spool)

    def _require_rows(self, file: str | None, spool: _Spool) -> None:
        """Report an empty table, unless an error explains why there are no rows."""
        if self._tally.ok and not spool.reports:
            self._tally.keep(finding("statistics.no-rows", file=file))

    def _convert(self, rows: Iterable[Row], file: str | None, spool: _Spool) -> None:
        row, total = Row(0, {}), None
        for row in rows:
            if row.findings:
                self._note_on(row, row.findings, file)
                if not Report(row.findings).ok:
                    continue
            converted = self._reader.read(row)
            if converted.findings:
                self._note_on(row, converted.findings, file)
            if total := self._columns.total_in(row):
                self._note_on(row, [total], file)
            if self._tally.ok and converted.xml:
                spool.add(converted.variables, converted.xml.encode())
        if not total and (total := self._columns.total_in(row, is_last=True)):
            self._note_on(row, [total], file)

    def _note_on(self, row: Row, findings: Iterable[Finding], file: str | None) -> None:
        for found in findings:
            self._tally.keep(_bound(found.at(file=file, row=row.number), file, row.cells))

    def _known_values(self, values: Mapping[str, str]) -> Iterator[tuple[str, str]]:
        for name, value in values.items():
            if (column := self._columns.known(name)) is None or "[" in column:
                near = nearest(name, self._columns.top)
                # An office's settings may hold values for other surveys.
                code = "statistics.value-misnamed" if near or column else "statistics.value-unused"
                self._tally.keep(finding(code, field=name, suggestion=near, facts=value))
            elif value.strip():
                yield column, value

    def _note_unknown(
        self, headings: Mapping[str, int], columns: Iterable[str], file: str | None
    ) -> None:
        """Report the unknown columns. Ask about one that may hold what the survey asks for."""
        names = list(headings_of(self._columns.top)) if headings else []
        absent = list(self._columns.absent(columns, self._defaults)) if headings else []
        for position, (heading, row) in enumerate(headings.items()):
            near = nearest(heading, names) if position < MAX_OF_A_KIND else None
            field = excerpt(heading)
            found = finding("statistics.column-unknown", field=field, suggestion=near)
            if near and near not in absent and "[" not in near:  # a group has any number of columns
                near = None
            if meant := [near] if near else absent[:_LISTED_NAMES]:
                code, facts = "statistics.column-doubtful", (heading, meant)
                found = finding(code, field=field, suggestion=near, names=meant, facts=facts)
            self._tally.keep(_bound(found.at(file=file, row=row), file))

    def _lacking(self, columns: Iterable[str]) -> list[Finding]:
        """Name once each column that every row would miss."""
        given = {self._columns.paths[c][0][0] for c in columns if c in self._columns.paths}
        outputs = (*self._survey.report_groups, *self._survey.record_types)
        sole = self._survey.record_types[0] if len(self._survey.record_types) == 1 else None
        names = {
            name: None
            for output in outputs
            if output.required == "yes" or output is sole
            for name, member in output.members.items()
            if member.required == "yes" and member.preset is None
            if name not in given and name not in self._defaults
        }
        return [finding("statistics.column-missing", field=name, name=name) for name in names]
