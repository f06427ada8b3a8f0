"""The strict check: the description, the DTD, every value and every key."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from itertools import count
from os import PathLike
from pathlib import Path
from sqlite3 import OperationalError
from typing import Self

from pydantic import Field

from xpass._models import Model
from xpass._report import InputError, Report, finding
from xpass.audit._data.rows import Context, open_context, read_rows
from xpass.audit._findings import Collector, quotable
from xpass.audit._index.description import Index, read_index
from xpass.audit._index.grammar import DTD_NAME, MAX_DTD_BYTES, VERSIONS, check_dtd
from xpass.audit._keys import KeyStore, Link, LinkResolver, key_columns
from xpass.audit._model import DEFAULT_LIMITS, Limits, TableDescription, Value
from xpass.audit._sources import path_text


class TableCount(Model):
    """One table of a data carrier."""

    name: str = Field(description="The table's name.")
    file: str = Field(description="The file that holds it.")
    rows: int | None = Field(description="How many rows it has, if it could be read.")


class CarrierCheck(Model):
    """A data carrier that was checked."""

    tables: tuple[TableCount, ...] = Field(description="The tables that its index names.")
    report: Report = Field(default=Report(), exclude=True, repr=False)
    ok: bool = Field(description="Whether there is no error. There may be questions and warnings.")


def check_carrier(
    path: str | PathLike[str],
    *,
    code_pages: Mapping[str, str] | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> CarrierCheck:
    """Check every carrier in a folder or ZIP strictly. Faults are returned, never raised.

    ``code_pages`` gives a declared code page another encoding, as in ``{"OEM": "cp437"}``.
    """
    findings = Collector(limits)
    counts: list[TableCount] = []
    with findings.recording(), ExitStack() as stack:
        context, indexes = open_context(Path(path), stack, code_pages, limits, findings)
        for index_path in indexes:
            with findings.recording():
                index = read_index(context.source, index_path, limits, findings)
                _check_companions(context, index)
                counts += _check_tables(context, index)
    report = findings.report()
    return CarrierCheck(report=report, ok=report.ok, tables=tuple(counts))


def _check_companions(context: Context, index: Index) -> None:
    """Check the DTD and the extensions' files."""
    source, findings, file = context.source, context.findings, path_text(index.path)
    for url in index.extensions:
        with findings.recording(file):
            if not source.find(index.path, url):
                findings.add("audit.no-extension-file", file=file, url=quotable(url))
    with findings.recording(file):
        for name in [index.dtd] if index.dtd else VERSIONS:
            if path := source.find(index.path, name):
                data = source.read(path, MAX_DTD_BYTES)
                check_dtd(data, VERSIONS.get(name.lower()), path_text(path), findings)
                return
        findings.add("audit.no-dtd", file=file, name=quotable(index.dtd or DTD_NAME))


def _check_tables(context: Context, index: Index) -> list[TableCount]:
    resolver, lists = LinkResolver([description.table for description in index.tables]), count()
    try:
        with closing(KeyStore()) as store:
            checks = [_TableCheck(context, table, store, lists) for table in index.tables]
            for check in checks:
                check.read(resolver)
            store.sort()
            for check in checks:
                check.compare_keys(checks)
    except OperationalError as error:
        raise InputError(finding("audit.no-room", reason=str(error))) from None
    return [TableCount(name=check.table.name, file=check.file, rows=check.rows) for check in checks]


class _TableCheck:
    """Checks one table. Its key and each of its links take a number from ``lists`` in the store."""

    def __init__(
        self, context: Context, described: TableDescription, store: KeyStore, lists: Iterator[int]
    ) -> None:
        self.table, self.file = described.table, described.url
        self.rows: int | None = None
        self._context, self._described, self._store, self._lists = context, described, store, lists
        self._findings = context.findings
        self._key, self._key_list = key_columns(self.table), next(lists)
        self._links: dict[int, Link] = {}

    def read(self, resolver: LinkResolver) -> None:
        """Check the links and the rows, and put their keys into the store."""
        findings, described = self._findings, self._described
        findings.extend(described.questions)
        index, place = path_text(described.index), described.line
        for foreign in self.table.foreign_keys:
            with findings.recording(index, place):
                link = self._links[next(self._lists)] = resolver.link(self.table, foreign)
                if link.by_position:
                    target = quotable(foreign.table)
                    findings.add("audit.by-position", file=index, row=place, target=target)
        times = [at for at, column in enumerate(self.table.columns) if column.kind == "time"]
        with findings.recording():
            path = self._context.source.locate(described)
            self.file, rows = path_text(path), 0
            for line, fields, values in read_rows(self._context, path, described):
                rows += 1
                if values is not None:
                    for at in times:  # A time is stored as text, and may be linked to text.
                        values[at] = fields[at]
                    self._keep_keys(line, values)
            self.rows = rows

    def compare_keys(self, tables: Sequence[Self]) -> None:
        """Report repeated keys, and links to a row that these tables lack."""
        for line, first in self._store.repeats(self._key_list):
            self._add("audit.repeated-key", line, self._key, first=first)
        for number, link in self._links.items():
            target = tables[link.target]
            if target.rows is not None:  # Else it is read in part, and any link may seem broken.
                name = quotable(target.table.name)
                for line in self._store.orphans(number, target._key_list):
                    self._add("audit.no-target-row", line, link.columns, target=name)

    def _keep_keys(self, line: int, values: list[Value]) -> None:
        empty = [at for at in self._key if _is_empty(values[at])]
        for at in empty:
            self._add("audit.empty-key", line, [at])
        if len(empty) < len(self._key):
            self._store.add(self._key_list, [values[at] for at in self._key], line)
        for number, link in self._links.items():
            linked = [values[at] for at in link.columns]
            if not all(map(_is_empty, linked)):
                self._store.add(number, linked, line)

    def _add(self, code: str, line: int, columns: Sequence[int], **values: object) -> None:
        field = " + ".join(self.table.columns[at].name for at in columns)
        self._findings.add(code, file=self.file, row=line, field=field, **values)


def _is_empty(value: Value) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())
