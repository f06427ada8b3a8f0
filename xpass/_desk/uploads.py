"""From uploaded files to the lines of a batch."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import islice

from xpass._desk.attachments import match_paths
from xpass._desk.batch import Line
from xpass._desk.fields import FILES
from xpass._desk.limits import Limits
from xpass._intake import read_applications_table
from xpass._report import Finding, InputError, Report, finding
from xpass._tables import excerpt

# The table reader tells formats by content, and says what to do with those that it cannot read.
_TABLES = (".csv", ".tsv", ".xlsx", ".json", ".jsonl", ".ndjson")
_MAYBE_TABLES = (".txt", ".xls", ".xlsm", ".ods")
_NAMED = 5


@dataclass(frozen=True)
class Sheet:
    """The applications of one table, and the warnings on the table itself."""

    name: str | None = None
    lines: tuple[Line, ...] = ()
    findings: tuple[Finding, ...] = ()


def read_sheet(files: Mapping[str, bytes], limits: Limits) -> Sheet:
    """Read the one table among the files. A fault of the whole table refuses the upload."""
    name = _table_among(files)
    table = read_applications_table(files[name], name)
    rows = list(islice(table, limits.rows + 1))
    if len(rows) > limits.rows:
        raise too_many_rows(limits)
    if not Report(tuple(table.findings)).ok:
        raise InputError(*table.findings)
    if not rows:
        raise InputError(*table.findings, finding("intake.no-applications", file=name))
    lines = [
        Line(number=row.number, cells=row.cells, as_uploaded=row.cells, unread=row.findings)
        for row in rows
    ]
    return Sheet(name, tuple(attach(lines, files, name)), tuple(table.findings))


def too_many_rows(limits: Limits) -> InputError:
    """Return the refusal of more applications than a batch holds."""
    return InputError(finding("desk.too-many-rows", limit=limits.rows))


def _table_among(names: Collection[str]) -> str:
    for suffixes in (_TABLES, _MAYBE_TABLES):
        tables = [name for name in names if name.lower().endswith(suffixes)]
        if len(tables) > 1:
            raise InputError(finding("desk.several-tables", names=[*map(excerpt, tables[:_NAMED])]))
        if tables:
            return tables[0]
    raise InputError(finding("desk.no-table"))


def attach(lines: Collection[Line], files: Mapping[str, bytes], table: str = "") -> list[Line]:
    """Put each file into the cells that name it. Files that no cell names are not kept."""
    paths = [path for line in lines for _, path in _paths(line.as_uploaded)]
    names = match_paths(paths, files, table)
    return [_with_files(line, names, files) for line in lines]


def missing_files(lines: Iterable[Line]) -> int:
    """Count the cells that name a file which has not come."""
    return sum(len(_paths(line.cells)) for line in lines)


def _paths(cells: Mapping[str, object]) -> list[tuple[str, str]]:
    return [(column, cell) for column in FILES if isinstance(cell := cells.get(column), str)]


def _with_files(line: Line, names: Mapping[str, str], files: Mapping[str, bytes]) -> Line:
    found = {column: names[path] for column, path in _paths(line.cells) if path in names}
    cells = {**line.cells, **{column: files[name] for column, name in found.items()}}
    return replace(line, cells=cells, file_names={**line.file_names, **found})
