"""Checks all rows of a source in one run. Each row is read once and each image hashed once."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice

from xpass._intake.results import CheckedRow, CheckedRows, Images
from xpass._intake.rows import ReadQuality, ReadRow, RowReader
from xpass._intake.sources import Rows
from xpass._report import Finding, Report, Severity, finding
from xpass._report.questions import concerning
from xpass._rules import Context, Prepared, Repeats, check_applications
from xpass._tables import Row
from xpass.records import Application
from xpass.records._checked import CheckedApplication, file_digest, subject_of
from xpass.records._columns import COLUMNS, FILE_COLUMNS, IMAGE_COLUMNS

Progress = Callable[[int, int], None]
"""Is told the number of rows done, and of rows in all as far as that is known."""

MAX_ERRORS = 100_000
UNPACKED_ROWS = 2000
"""Past this many rows, saving memory is worth the time that packing takes."""

# Each step takes this many rows in a run, so that its code stays in the processor's cache.
_AT_ONCE = 25
_PERSON = ("familienname", "vorname", "geburtsdatum")
_NO_FILES: dict[str, object] = {COLUMNS[column]: None for column in IMAGE_COLUMNS} | {"quality": ()}


def check_rows(
    source: Rows,
    context: Context,
    *,
    read_quality: ReadQuality,
    progress: Progress | None = None,
    repeats: bool = True,
) -> CheckedRows:
    """Check rows by the rules and, with ``repeats``, against each other. Faults are findings."""
    checker = _Checker(source, context, read_quality, Repeats() if repeats else None)
    rows: list[CheckedRow] = []
    stopped = []
    errors = 0
    for checked in checker.check(source.rows):
        if errors > MAX_ERRORS:
            stopped.append(finding("table.too-many-findings", file=source.file, limit=MAX_ERRORS))
            break
        rows.append(checked)
        errors += 0 if checked.ok else len(Report(checked.findings).errors)
        if progress:
            progress(len(rows), max(source.expected, len(rows)))
    own = [*source.findings, *stopped]
    if file_errors := Report(tuple(own)).errors:
        rows = [replace(row, checked=None, file_errors=file_errors) for row in rows]
    elif not rows:
        own.append(finding("intake.no-applications", file=source.file))
    return CheckedRows(tuple(rows), tuple(own), checker.images, source.file)


class _Checker:
    """Checks one row after another, and collects the images of those that can be sent."""

    def __init__(
        self, source: Rows, context: Context, read_quality: ReadQuality, repeats: Repeats | None
    ) -> None:
        self._long = source.expected > UNPACKED_ROWS
        self.images = Images(source.read_file, source.file, long=self._long)
        self._reader = RowReader(source.read_file, read_quality, source.absent)
        self._file = source.file
        self._context = context
        self._repeats = repeats
        self._ready = 0

    def check(self, rows: Iterable[Row]) -> Iterator[CheckedRow]:
        """A row is read before the next is asked for, since its source may then reuse its files."""
        read = ((row, self._reader.read(row) if _is_whole(row) else None) for row in rows)
        while batch := list(islice(read, _AT_ONCE)):
            readings = [reading for _, reading in batch if reading]
            given = ((reading.application, reading.unreadable) for reading in readings)
            reviewed = iter(check_applications(given, self._context))
            digests = iter([_digests_of(reading) for reading in readings])
            yield from [
                self._checked(row.number, reading, next(reviewed), next(digests))
                if reading
                else CheckedRow(row=row.number, findings=self._placed(row.findings, row.number))
                for row, reading in batch
            ]

    def _checked(
        self, number: int, reading: ReadRow, reviewed: Prepared, digests: dict[str, str]
    ) -> CheckedRow:
        unreadable = reading.unreadable
        prepared = reviewed.application
        found = [_bound(f, prepared, digests) for f in (*reading.findings, *reviewed.findings)]
        if self._repeats is not None:
            found += self._repeats.add(number, prepared, unreadable)
        findings = self._placed(found, number)
        # The rules leave out the file that stands for a missing finger.
        digests = {c: d for c, d in digests.items() if getattr(prepared, COLUMNS[c])}
        checked = None
        if not unreadable and Report(findings).ok:
            checked = CheckedApplication.of(prepared, digests)
            self._ready += 1
            if self._long or self._ready > UNPACKED_ROWS:
                checked = checked.packed()
            for column, digest in digests.items():
                self.images.add(digest, reading.images[column], number, column)
        as_read = checked.without_images if checked else prepared.model_copy(update=_NO_FILES)
        named = bool(prepared.family_name) and unreadable.isdisjoint(_PERSON)
        return CheckedRow(
            row=number,
            serial=prepared.serial,
            reference=prepared.reference,
            product=None if "produktart" in unreadable else prepared.product,
            replaces=prepared.replaces,
            printed=reviewed.printed,
            findings=findings,
            checked=checked,
            holder=checked or (CheckedApplication(as_read, digests) if named else None),
            as_read=as_read,
            unreadable=unreadable,
        )

    def _placed(self, findings: Iterable[Finding], row: int) -> tuple[Finding, ...]:
        return tuple(found.at(file=self._file, row=row) for found in findings)


def _bound(found: Finding, application: Application, digests: dict[str, str]) -> Finding:
    """Bind a question to this application, and to the doubted column or else to all of its text."""
    if not found.id:
        return found
    doubted = (
        [found.field] if found.field in COLUMNS else [c for c in COLUMNS if c not in FILE_COLUMNS]
    )
    values = [digests.get(column) or getattr(application, COLUMNS[column]) for column in doubted]
    return concerning(found, subject_of(application), values)


def _is_whole(row: Row) -> bool:
    """Say whether a row's cells can be read. They cannot if the row as such has an error."""
    return not any(one.field is None and one.severity is Severity.ERROR for one in row.findings)


def _digests_of(reading: ReadRow) -> dict[str, str]:
    return {name: one.digest or file_digest(one.data) for name, one in reading.images.items()}
