"""Opens whatever holds applications, be it a file, mappings or records, as numbered rows."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sized
from dataclasses import dataclass, field
from io import IOBase, TextIOBase
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import BinaryIO, cast

from xpass._intake.files import Folder, Inline, ReadFile
from xpass._intake.headings import (
    LIMITS,
    missing_columns,
    name_part,
    read_applications_table,
    unknown_headings,
)
from xpass._intake.rows import SYSTEM, is_system, row_of
from xpass._intake.values import MAX_CHARACTERS
from xpass._report import Finding, InputError, finding
from xpass._tables import Keys, Row
from xpass.records import Application
from xpass.records._columns import FILE_COLUMNS, column_for

_Given = Application | Mapping[str, object]
Source = str | PathLike[str] | BinaryIO | _Given | Iterable[_Given]

_CHUNK = 2**20


@dataclass(frozen=True, kw_only=True)
class Rows:
    """The rows of a source, to be iterated once, and what it takes to read their files."""

    rows: Iterable[Row] = field(repr=False)
    read_file: ReadFile
    file: str | None = None
    expected: int = 0
    """The number of rows, or 0 if that is not known."""
    absent: frozenset[str] = frozenset()
    """The columns whose lack is reported once, among the ``findings``."""
    findings: list[Finding] = field(default_factory=list)
    """The source's own findings. They are complete when all rows have been iterated."""


def open_source(source: Source) -> Rows:
    """Open a source. An unusable file has no rows, and findings that say why."""
    if isinstance(source, str | PathLike):
        return _open_table(Path(source), Path(source).parent)
    if isinstance(source, IOBase):
        return _open_table(cast("BinaryIO", source), Path())
    items = [source] if isinstance(source, Application | Mapping) else source
    findings: list[Finding] = []
    return Rows(
        rows=_rows_of(items, findings),
        read_file=Folder(Path()).read,
        expected=len(items) if isinstance(items, Sized) else 0,
        findings=findings,
    )


def without_paths(mapping: Mapping[str, object]) -> Mapping[str, object]:
    """Mark a mapping from another machine, so that a path in it is a fault and is not opened."""
    if not isinstance(mapping, Mapping):
        return mapping  # the check reports it
    inner = (cell for cell in mapping.values() if isinstance(cell, Mapping))
    # Comparing a name with the columns takes many times its size, and the result is remembered.
    if any(len(str(name)) > MAX_CHARACTERS for name in chain(mapping, *inner)):
        raise InputError(finding("intake.name-too-long", limit=MAX_CHARACTERS))
    return {
        key: Inline(cell) if column_for(str(key)) in FILE_COLUMNS and not is_empty(cell) else cell
        for key, cell in mapping.items()
    }


def is_empty(cell: object) -> bool:
    """Say whether a cell of a mapping holds nothing."""
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or (isinstance(cell, list | tuple) and not cell)


def row_of_mapping(keys: Keys, number: int, item: object) -> Row:
    """Return the row of a mapping, which may have ``system`` as ``model_dump`` gives it."""
    if not isinstance(item, Mapping) or not is_system(system := item.get("system", "")):
        return keys.row(number, item)
    row = keys.row(number, {key: cell for key, cell in item.items() if key != "system"})
    return row if system is None else Row(number, {**row.cells, SYSTEM: system}, row.findings)


def _open_table(source: Path | BinaryIO, folder: Path) -> Rows:
    read_file = Folder(folder).read
    try:
        if isinstance(source, Path):
            table = read_applications_table(source)
        else:
            table = read_applications_table(*_read_stream(source))
        rows = deque(table)  # an unusable file is refused before any image is read
    except InputError as error:
        return Rows(rows=(), read_file=read_file, findings=list(error.report))
    return Rows(
        rows=(rows.popleft() for _ in range(len(rows))),  # a checked row frees its cells
        read_file=read_file,
        file=table.name,
        expected=len(rows),
        absent=frozenset(missing_columns(table.columns)),
        findings=table.findings,
    )


def _read_stream(stream: BinaryIO) -> tuple[bytes, str]:
    """Return a stream's name and bytes, of which at most one is read past the limit of a file."""
    name = given if isinstance(given := getattr(stream, "name", None), str) else "<stream>"
    if isinstance(stream, TextIOBase):
        raise InputError(finding("intake.text-stream", file=name))
    data = bytearray()
    try:
        while chunk := stream.read(min(_CHUNK, LIMITS.max_bytes + 1 - len(data))):
            data += chunk
    except OSError as error:
        reason = error.strerror or type(error).__name__
        raise InputError(finding("table.unreadable", file=name, reason=reason)) from None
    return bytes(data), name


def _rows_of(items: Iterable[object], findings: list[Finding]) -> Iterator[Row]:
    keys = Keys(column_for, missed=name_part)
    for number, item in enumerate(items, 1):
        if isinstance(item, Application):
            yield row_of(number, item)
        else:
            yield row_of_mapping(keys, number, item)
    findings += unknown_headings(keys.unknown, keys.columns, None)
