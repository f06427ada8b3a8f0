"""The strict check: the description, the DTD, every value and every key."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from sqlite3 import OperationalError

from pydantic import Field

from xpass._models import Model
from xpass._report import InputError, Report, finding
from xpass.audit._data.rows import Context, locate, open_context, read_rows
from xpass.audit._findings import Collector, quotable
from xpass.audit._index.description import Index, read_index
from xpass.audit._index.grammar import DTD_NAME, MAX_DTD_BYTES, VERSIONS, check_dtd
from xpass.audit._keys import KeyStore, Link, LinkResolver, key_columns
from xpass.audit._model import DEFAULT_LIMITS, Limits, Table, TableDescription, Value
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
    with _recording_errors(findings), ExitStack() as stack:
        context, indexes = open_context(Path(path), stack, code_pages, limits, findings)
        for index_path in indexes:
            with _recording_errors(findings):
                index = read_index(context.source, index_path, limits, findings)
                _check_companions(context, index)
                counts += _check_tables(context, index)
    report = findings.report()
    return CarrierCheck(report=report, ok=report.ok, tables=tuple(counts))


@contextmanager
def _recording_errors(
    findings: Collector, file: str | None = None, line: int | None = None
) -> Iterator[None]:
    """Record an ``InputError`` as findings, so that the rest of the check goes on."""
    try:
        yield
    except InputError as error:
        placed = (found if found.file else found.at(file=file, row=line) for found in error.report)
        findings.extend(placed)


def _check_companions(context: Context, index: Index) -> None:
    """Check the DTD and the extensions' files."""
    for url in index.extensions:
        with _recording_errors(context.findings, index.file):
            if not context.source.find(index.folder, url, context.findings):
                context.findings.add("audit.no-extension-file", file=index.file, url=quotable(url))
    with _recording_errors(context.findings, index.file):
        for name in [index.dtd] if index.dtd else VERSIONS:
            if path := context.source.find(index.folder, name, context.findings):
                data = context.source.read(path, MAX_DTD_BYTES)
                check_dtd(data, VERSIONS.get(name.lower()), path_text(path), context.findings)
                return
        context.findings.add("audit.no-dtd", file=index.file, name=quotable(index.dtd or DTD_NAME))


@dataclass
class _TableState:
    """What is known of one table; the numbers are those of its lists in the key store."""

    table: Table
    file: str
    rows: int | None = None
    keys: int | None = None
    links: list[tuple[Link, int]] = field(default_factory=list)


def _check_tables(context: Context, index: Index) -> list[TableCount]:
    resolver = LinkResolver([description.table for description in index.tables])
    try:
        with closing(KeyStore()) as store:
            done = [_check_table(context, index, table, resolver, store) for table in index.tables]
            for state in done:
                _compare_keys(state, done, store, context.findings)
    except OperationalError as error:
        raise InputError(finding("audit.no-room", reason=str(error))) from None
    return [TableCount(name=state.table.name, file=state.file, rows=state.rows) for state in done]


def _check_table(
    context: Context,
    index: Index,
    description: TableDescription,
    resolver: LinkResolver,
    store: KeyStore,
) -> _TableState:
    table, findings = description.table, context.findings
    state = _TableState(table, description.url)
    findings.extend(description.questions)
    for foreign in table.foreign_keys:
        with _recording_errors(findings, index.file, description.line):
            link = resolver.link(table, foreign)
            state.links.append((link, store.new_list()))
            if link.by_position:
                target = quotable(foreign.table)
                findings.add(
                    "audit.by-position", file=index.file, row=description.line, target=target
                )
    with _recording_errors(findings):
        path = locate(context, index, description)
        state.file = path_text(path)
        keep_keys = _key_recorder(state, store, findings)
        count = 0
        for line, fields, values in read_rows(context, path, description):
            count += 1
            if values is not None:
                keep_keys(line, fields, values)
        state.rows = count
    return state


def _key_recorder(
    state: _TableState, store: KeyStore, findings: Collector
) -> Callable[[int, list[str], list[Value]], None]:
    columns = state.table.columns
    key = key_columns(state.table)
    keys = state.keys = store.new_list() if key else None
    # A time is stored as text, and may be linked to text.
    as_stored = [at for at, column in enumerate(columns) if column.kind == "time"]

    def keep(line: int, fields: list[str], values: list[Value]) -> None:
        for at in as_stored:
            values[at] = fields[at]
        if keys is not None:
            empty = [at for at in key if _is_empty(values[at])]
            for at in empty:
                findings.add("audit.empty-key", file=state.file, row=line, field=columns[at].name)
            if len(empty) < len(key):
                store.add(keys, [values[at] for at in key], line)
        for link, number in state.links:
            linked = [values[at] for at in link.columns]
            if not all(map(_is_empty, linked)):
                store.add(number, linked, line)

    return keep


def _is_empty(value: Value) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def _compare_keys(
    state: _TableState, tables: Sequence[_TableState], store: KeyStore, findings: Collector
) -> None:
    def named(columns: Sequence[int]) -> str:
        return " + ".join(state.table.columns[at].name for at in columns)

    file = state.file
    if state.keys is not None:
        key = named(key_columns(state.table))
        for line, first in store.repeats(state.keys):
            findings.add("audit.repeated-key", file=file, row=line, field=key, first=first)
    for link, number in state.links:
        target = tables[link.target]
        # If the target could not be read to its end, every link would be reported.
        if target.rows is not None and target.keys is not None:
            own, name = named(link.columns), quotable(target.table.name)
            for line in store.orphans(number, target.keys):
                findings.add("audit.no-target-row", file=file, row=line, field=own, target=name)
