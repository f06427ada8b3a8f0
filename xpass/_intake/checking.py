"""Checks all rows of a file, or a vendor's own objects, in one run."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sized
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

from xpass._intake.entries import CheckResult, Entry
from xpass._intake.files import Folder
from xpass._intake.headings import missing_columns, read_applications_table, unknown_headings
from xpass._intake.rows import Draft, ReadFile, ReadQuality, RowReader
from xpass._report import Finding, InputError, Report, Severity, finding
from xpass._rules import Context, Repeats, check_application
from xpass._tables import Keys, Row
from xpass.records import Application
from xpass.records._columns import column_for

_Given = Application | Mapping[str, object]
Source = str | PathLike[str] | _Given | Iterable[_Given]

Progress = Callable[[int, int], None]
"""Is told the number of rows done, and of rows in all as far as that is known."""

KEPT_BYTES = 32 * 2**20
"""Rows stay in memory with their files up to this size, which is well over one full order."""

MAX_ERRORS = 100_000

_BYTES_OF_A_RECORD = 20_000  # with its quality data, so that tiny images do not lift the bound


def check_source(
    source: Source,
    context: Context,
    *,
    read_quality: ReadQuality,
    progress: Progress | None = None,
) -> CheckResult:
    """Check a table file, or applications and mappings. Faults come back as findings."""
    if isinstance(source, str | PathLike):
        return _check_file(Path(source), context, read_quality, progress)
    items = [source] if isinstance(source, Application | Mapping) else source
    keys = Keys(column_for)
    run = _Run(context, RowReader(Folder(Path()).read, read_quality), None, progress, _size(items))
    stopped = run.add_all(
        (number, _validated(item)) if isinstance(item, Application) else keys.row(number, item)
        for number, item in enumerate(items, 1)
    )
    return run.result([*unknown_headings(keys.unknown, keys.columns, None), *stopped])


def check_rows(
    rows: Iterable[Row],
    context: Context,
    *,
    read_file: ReadFile,
    read_quality: ReadQuality,
    file: str | None = None,
    progress: Progress | None = None,
) -> CheckResult:
    """Check rows with files from ``read_file``, which raises ``InputError`` or ``OSError``."""
    run = _Run(context, RowReader(read_file, read_quality), file, progress, _size(rows))
    return run.result(run.add_all(rows))


def _validated(given: Application) -> Application:
    """``model_copy`` checks nothing: a correction under a misspelt name would be dropped unseen."""
    return Application.model_validate(vars(given))


def _size(items: Iterable[object]) -> int:
    return len(items) if isinstance(items, Sized) else 0


def _check_file(
    path: Path, context: Context, read_quality: ReadQuality, progress: Progress | None
) -> CheckResult:
    try:
        table = read_applications_table(path)
        rows = list(table)  # an unusable file is refused before any image is read
    except InputError as error:
        return CheckResult((), error.report)
    absent = frozenset(missing_columns(table.columns))
    reader = RowReader(Folder(path.parent).read, read_quality, absent)
    run = _Run(context, reader, table.name, progress, len(rows))
    return run.result([*table.findings, *run.add_all(rows)])


class _Run:
    """Collects the entries of one check."""

    def __init__(
        self,
        context: Context,
        reader: RowReader,
        file: str | None,
        progress: Progress | None,
        expected: int,
    ) -> None:
        self._context = context
        self._reader = reader
        self._file = file
        self._progress = progress
        self._expected = expected
        self._repeats = Repeats()
        self._entries: list[Entry] = []
        self._room = KEPT_BYTES

    def add_all(self, items: Iterable[Row | tuple[int, Application]]) -> list[Finding]:
        """Add rows and numbered applications. Returns a finding if it had to give up."""
        errors = 0
        for item in items:
            if errors > MAX_ERRORS:
                return [finding("table.too-many-findings", file=self._file, limit=MAX_ERRORS)]
            if isinstance(item, Row):
                entry = self._check_row(item)
            else:
                entry = self._check(item[0], Draft(item[1]), None)
            self._entries.append(entry)
            errors += 0 if entry.ok else len(Report(entry.findings).errors)
            if self._progress:
                self._progress(len(self._entries), max(self._expected, len(self._entries)))
        return []

    def _check_row(self, row: Row) -> Entry:
        if any(one.field is None and one.severity is Severity.ERROR for one in row.findings):
            return Entry(row=row.number, findings=_placed(row.findings, self._file, row.number))
        files: list[bytes] = []
        draft = self._reader.read(row, files.append)
        self._room -= _BYTES_OF_A_RECORD + sum(map(len, files))
        load = None
        if files and self._room < 0:
            kept = replace(row, cells={key: _frozen(cell) for key, cell in row.cells.items()})
            load = partial(
                _read_again, kept, _digest(files), self._reader, self._context, self._file
            )
        return self._check(row.number, draft, load)

    def _check(self, number: int, draft: Draft, load: Callable[[], Application] | None) -> Entry:
        checked = check_application(draft.application, self._context, unreadable=draft.unreadable)
        prepared = checked.application
        repeats = self._repeats.add(number, prepared, draft.unreadable)
        findings = _placed((*draft.findings, *checked.findings, *repeats), self._file, number)
        sound = not draft.unreadable and Report(findings).ok
        return Entry(
            row=number,
            serial=prepared.serial,
            reference=prepared.reference,
            product=None if "produktart" in draft.unreadable else prepared.product,
            replaces=prepared.replaces,
            printed=checked.printed,
            findings=findings,
            _load=(load or (lambda: prepared)) if sound else None,
        )

    def result(self, own: list[Finding]) -> CheckResult:
        """Return the result. An error among the file's ``own`` findings stops every row."""
        entries = self._entries
        if errors := Report(tuple(own)).errors:
            entries = [replace(entry, _file_errors=errors) for entry in entries]
        elif not entries:
            own = [*own, finding("intake.no-applications", file=self._file)]
        findings = (*own, *(found for entry in entries for found in entry.findings))
        return CheckResult(tuple(entries), Report(findings))


def _placed(findings: Iterable[Finding], file: str | None, row: int) -> tuple[Finding, ...]:
    return tuple(found.at(file=file, row=row) for found in findings)


def _frozen(cell: object) -> object:
    """The caller may change its lists and buffers after the check."""
    if isinstance(cell, bytearray | memoryview):
        return bytes(cell)
    return tuple(cell) if isinstance(cell, list) else cell


def _digest(files: list[bytes]) -> bytes:
    return hashlib.sha256(b"".join(hashlib.sha256(data).digest() for data in files)).digest()


def _read_again(
    row: Row, digest: bytes, reader: RowReader, context: Context, file: str | None
) -> Application:
    files: list[bytes] = []
    draft = reader.read(row, files.append)
    if _digest(files) != digest:
        changed = (finding("intake.file-changed"), *Report(draft.findings).errors)
        raise InputError(*_placed(changed, file, row.number))
    return check_application(draft.application, context).application
