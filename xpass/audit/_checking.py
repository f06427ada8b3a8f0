"""The strict check: the description, the DTD, every value and every key."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from sqlite3 import OperationalError

from xpass._report import InputError, Report, finding
from xpass.audit._dtd import DTD_NAME, MAX_DTD_BYTES, VERSIONS, check_dtd
from xpass.audit._findings import Findings, shown
from xpass.audit._index import Index, read_index
from xpass.audit._keys import KeyStore
from xpass.audit._layout import Described
from xpass.audit._links import Link, Linker, key_columns
from xpass.audit._model import DEFAULT_LIMITS, Limits, Table, Value
from xpass.audit._opening import start_job
from xpass.audit._rows import Job, locate, read_rows
from xpass.audit._sources import joined


@dataclass(frozen=True)
class TableCount:
    """How many rows a table has; ``None`` if its file could not be read to the end."""

    name: str
    file: str
    rows: int | None


@dataclass(frozen=True)
class CarrierCheck:
    """The findings of a check, and the tables that it met."""

    report: Report
    tables: tuple[TableCount, ...]

    @property
    def ok(self) -> bool:
        """True if there is no error; warnings are allowed."""
        return self.report.ok


def check_carrier(
    path: str | PathLike[str],
    *,
    code_pages: Mapping[str, str] | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> CarrierCheck:
    """Check every carrier in a folder or ZIP strictly. Faults are returned, never raised.

    ``code_pages`` gives a declared code page another encoding, as in ``{"OEM": "cp437"}``.
    """
    findings = Findings(limits)
    counts: list[TableCount] = []
    with _noting(findings), ExitStack() as stack:
        job, indexes = start_job(Path(path), stack, code_pages, limits, findings)
        for index_path in indexes:
            with _noting(findings):
                index = read_index(job.source, index_path, limits, findings)
                _check_companions(job, index)
                counts += _check_tables(job, index)
    return CarrierCheck(findings.report(), tuple(counts))


@contextmanager
def _noting(findings: Findings, file: str | None = None, line: int | None = None) -> Iterator[None]:
    """Let a fault end one part of the check, and not the rest."""
    try:
        yield
    except InputError as error:
        placed = (found if found.file else found.at(file=file, row=line) for found in error.report)
        findings.keep(placed)


def _check_companions(job: Job, index: Index) -> None:
    """Check the DTD and the extensions' files."""
    for url in index.extensions:
        with _noting(job.findings, index.file):
            if not job.source.find(index.folder, url, job.findings):
                job.findings.add("audit.no-extension-file", file=index.file, url=shown(url))
    with _noting(job.findings, index.file):
        for name in [index.dtd] if index.dtd else VERSIONS:
            if path := job.source.find(index.folder, name, job.findings):
                data = job.source.read(path, MAX_DTD_BYTES)
                check_dtd(data, VERSIONS.get(name.lower()), joined(path), job.findings)
                return
        job.findings.add("audit.no-dtd", file=index.file, name=shown(index.dtd or DTD_NAME))


@dataclass
class _Progress:
    """What is known of one table; the numbers are those of its lists in the key store."""

    table: Table
    file: str
    rows: int | None = None
    keys: int | None = None
    links: list[tuple[Link, int]] = field(default_factory=list)


def _check_tables(job: Job, index: Index) -> list[TableCount]:
    linker = Linker([described.table for described in index.tables])
    try:
        with closing(KeyStore()) as store:
            done = [_check_table(job, index, table, linker, store) for table in index.tables]
            for progress in done:
                _compare_keys(progress, done, store, job.findings)
    except OperationalError as error:
        raise InputError(finding("audit.no-room", reason=str(error))) from None
    return [TableCount(progress.table.name, progress.file, progress.rows) for progress in done]


def _check_table(
    job: Job, index: Index, described: Described, linker: Linker, store: KeyStore
) -> _Progress:
    table, findings = described.table, job.findings
    progress = _Progress(table, described.url)
    for foreign in table.foreign_keys:
        with _noting(findings, index.file, described.line):
            link = linker.link(table, foreign)
            progress.links.append((link, store.new_list()))
            if link.by_position:
                target = shown(foreign.table)
                findings.add(
                    "audit.by-position", file=index.file, row=described.line, target=target
                )
    with _noting(findings):
        path = locate(job, index, described)
        progress.file = joined(path)
        keep_keys = _key_keeper(progress, store, findings)
        count = 0
        for line, fields, values in read_rows(job, path, described):
            count += 1
            if values is not None:
                keep_keys(line, fields, values)
        progress.rows = count
    return progress


def _key_keeper(
    progress: _Progress, store: KeyStore, findings: Findings
) -> Callable[[int, list[str], list[Value]], None]:
    columns = progress.table.columns
    key = key_columns(progress.table)
    keys = progress.keys = store.new_list() if key else None
    # A time is stored as text, and may be linked to text.
    as_stored = [at for at, column in enumerate(columns) if column.kind == "time"]

    def keep(line: int, fields: list[str], values: list[Value]) -> None:
        for at in as_stored:
            values[at] = fields[at]
        if keys is not None:
            empty = [at for at in key if _is_empty(values[at])]
            for at in empty:
                findings.add(
                    "audit.empty-key", file=progress.file, row=line, field=columns[at].name
                )
            if len(empty) < len(key):
                store.add(keys, [values[at] for at in key], line)
        for link, number in progress.links:
            linked = [values[at] for at in link.columns]
            if not all(map(_is_empty, linked)):
                store.add(number, linked, line)

    return keep


def _is_empty(value: Value) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def _compare_keys(
    progress: _Progress, tables: Sequence[_Progress], store: KeyStore, findings: Findings
) -> None:
    def named(columns: Sequence[int]) -> str:
        return " + ".join(progress.table.columns[at].name for at in columns)

    file = progress.file
    if progress.keys is not None:
        key = named(key_columns(progress.table))
        for line, first in store.repeats(progress.keys):
            findings.add("audit.repeated-key", file=file, row=line, field=key, first=first)
    for link, number in progress.links:
        target = tables[link.target]
        if target.rows is not None and target.keys is not None:  # else every link would fail
            own, name = named(link.columns), shown(target.table.name)
            for line in store.orphans(number, target.keys):
                findings.add("audit.no-target-row", file=file, row=line, field=own, target=name)
