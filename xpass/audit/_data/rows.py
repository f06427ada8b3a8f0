"""Opens a carrier, decodes a table's file and reads it as typed rows.

The strict check and the lenient reading both use this module.
"""

import codecs
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from xpass._report import InputError, finding
from xpass.audit._data.records import (
    BARE_LINE_END,
    JOINED,
    QUOTED_LINE_END,
    Record,
    RecordSplitter,
    joining,
)
from xpass.audit._findings import Collector, quotable
from xpass.audit._index.description import Index
from xpass.audit._model import CODE_PAGES, Delimited, Layout, Limits, Table, TableDescription, Value
from xpass.audit._sources import INDEX, Archive, FileTree, Folder, PathParts, path_text
from xpass.audit._values import MisfitError

_MARK_UNDECODED = "xpass.audit.mark"
_CHUNK = 2**16
_BOMS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}

# The line, the stored texts, and their values before any Map. A text that does not fit its
# column is its own value; a record whose fields cannot be assigned has no values.
TypedRow = tuple[int, list[str], list[Value] | None]

_JOINING = (JOINED, BARE_LINE_END, QUOTED_LINE_END)
_USUAL_DELIMITERS = "\t|;,"  # The comma comes last, because numbers contain it too.


def _mark(error: UnicodeError) -> tuple[str, int]:
    return "\udfff", getattr(error, "end", 0)


codecs.register_error(_MARK_UNDECODED, _mark)


def choose_code_pages(overrides: Mapping[str, str] | None) -> Mapping[str, str]:
    """Return the encoding of each code page, with the user's own choices."""
    chosen = dict(CODE_PAGES)
    pages = {name.upper(): name for name in CODE_PAGES}
    for page, encoding in (overrides or {}).items():
        try:
            b"\0\0\0\0".decode(encoding, _MARK_UNDECODED)  # This raises for a non-text codec.
            chosen[pages[page.upper()]] = codecs.lookup(encoding).name
        except (LookupError, ValueError):
            unknown = finding("audit.code-page", page=page, encoding=encoding, known=[*CODE_PAGES])
            raise InputError(unknown) from None
    return chosen


class Decoder:
    """The text of one file, after the bytes to skip and without a byte order mark."""

    def __init__(
        self, stream: IO[bytes], layout: Layout, encoding: str, file: str, findings: Collector
    ) -> None:
        self._stream = stream
        self._file = file
        self.skipped_lines = 0
        start = stream.read(_CHUNK)
        self._head = self._skip(start, layout.skip_bytes, findings)
        marked = _marked_encoding(start) or _marked_encoding(self._head)
        self._encoding = marked or encoding
        if marked and marked.removesuffix("-le").removesuffix("-be") not in encoding:
            findings.add("audit.other-bom", file=file, page=layout.code_page, found=marked)
        elif not self._encoding.startswith("utf") and _looks_like_utf8(self._head):
            findings.add("audit.looks-like-utf8", file=file, page=layout.code_page)

    def pieces(self, limits: Limits) -> Iterator[str]:
        """Yield the text in pieces of any length."""
        decoder = codecs.getincrementaldecoder(self._encoding)(_MARK_UNDECODED)
        yield decoder.decode(self._head).removeprefix("\ufeff")
        while chunk := self._stream.read(_CHUNK):
            yield decoder.decode(chunk)
            # UTF-7 holds back a whole run of encoded characters, at under six bytes each.
            if len(decoder.getstate()[0]) > 6 * limits.record_length:
                limit = limits.record_length
                raise InputError(finding("audit.long-record", file=self._file, limit=limit))
        yield decoder.decode(b"", final=True)

    def _skip(self, chunk: bytes, count: int, findings: Collector) -> bytes:
        is_empty = not chunk
        while chunk and count > len(chunk):
            self.skipped_lines += chunk.count(b"\n")
            count -= len(chunk)
            chunk = self._stream.read(_CHUNK)
        if count > len(chunk) and not is_empty:
            findings.add("audit.all-skipped", file=self._file)
        self.skipped_lines += chunk.count(b"\n", 0, count)
        return chunk[count:] + self._stream.read(_CHUNK)


def _marked_encoding(data: bytes) -> str | None:
    return next((encoding for bom, encoding in _BOMS.items() if data.startswith(bom)), None)


def _looks_like_utf8(data: bytes) -> bool:
    try:
        return not codecs.getincrementaldecoder("utf-8")().decode(data).isascii()
    except UnicodeDecodeError:
        return False


@dataclass(frozen=True)
class Context:
    """The files, settings and findings that one check or one reading works with."""

    source: FileTree
    encodings: Mapping[str, str]
    limits: Limits
    findings: Collector


def locate(context: Context, index: Index, description: TableDescription) -> PathParts:
    """Return the path of a table's file, or raise an ``InputError``."""
    try:
        path = (
            context.source.find(index.folder, description.url, context.findings)
            if description.url
            else None
        )
    except InputError as error:
        raise InputError(
            *(f.at(file=index.file, row=description.line) for f in error.report)
        ) from None
    if path is None:
        url = quotable(description.url)
        raise InputError(finding("audit.no-file", file=index.file, row=description.line, url=url))
    return path


def read_rows(
    context: Context, path: PathParts, description: TableDescription
) -> Iterator[TypedRow]:
    """Yield the records that the table's range selects, and report what is wrong with them."""
    file, layout = path_text(path), description.layout
    if layout is None:
        raise InputError(finding("audit.unusable", file=file))
    reader = _RowReader(description.table, layout, file, context.findings)
    with context.source.open(path) as stream:
        decoder = Decoder(
            stream, layout, context.encodings[layout.code_page], file, context.findings
        )
        pieces = decoder.pieces(context.limits)
        splitter = RecordSplitter(
            pieces, decoder.skipped_lines, file, context.limits, context.findings
        )
        for number, record in enumerate(splitter.records(layout.form), 1):
            line, fields, faults = record
            if layout.last is not None and number > layout.last:
                break
            if layout.first - 1 <= number <= layout.first:
                reader.compare_heading(line, fields, skipped=number < layout.first)
            if faults:
                reader.report_joining(record, skipped=number < layout.first)
            if number < layout.first:
                # An odd line end or an open quote can join rows of data to the heading.
                if any(code == "audit.line-break" for code, _ in faults):
                    context.findings.add("audit.skipped-lines", file=file, row=line)
            elif reader.is_blank(fields):
                context.findings.add("audit.blank-line", file=file, row=line)
            else:
                yield reader.row(record)


class _RowReader:
    def __init__(self, table: Table, layout: Layout, file: str, findings: Collector) -> None:
        self._names = [column.name for column in table.columns]
        self._form = layout.form
        self._file = file
        self._findings = findings
        numbered = list(enumerate(layout.fields))
        self._converters = [(at, field.convert) for at, field in numbered if field.convert]
        self._labels = [field.labels for field in layout.fields]
        self._lengths = [(at, f.max_length) for at, f in numbered if f.max_length is not None]

    def compare_heading(self, line: int, fields: Sequence[str], *, skipped: bool) -> None:
        """Report a heading that counts as data, or whose order differs from the description."""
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
        """Say whether a line is empty. In a table of one column, blanks are a value."""
        return not fields or (len(fields) == 1 < len(self._names) and not fields[0].strip())

    def row(self, record: Record) -> TypedRow:
        """Convert one record."""
        line, fields, faults = record
        for code, at in faults:
            if code not in _JOINING:
                self._add(code, line, at)
        if len(fields) != len(self._names):
            return line, self._fit_to_columns(line, fields), None
        values: list[Value] = list(fields)
        for at, convert in self._converters:
            try:
                values[at] = convert(fields[at])
            except MisfitError as misfit:
                values[at] = misfit.value
                if fields[at] not in self._labels[at]:
                    self._add(misfit.code, line, at, value=quotable(fields[at]), **misfit.details)
        for at, most in self._lengths:
            if len(fields[at]) > most:
                self._add("audit.max-length", line, at, length=len(fields[at]), most=most)
        return line, fields, values

    def _fit_to_columns(self, line: int, fields: list[str]) -> list[str]:
        """Report a wrong field count, and fit the fields to the columns without losing any."""
        wanted = len(self._names)
        delimiter = self._form.column_end if isinstance(self._form, Delimited) else ""
        text = delimiter.join(fields)
        others = (mark for mark in _USUAL_DELIMITERS if mark != delimiter)
        used = next((mark for mark in others if text.count(mark) >= wanted - 1), None)
        declared = quotable(delimiter)
        if used and len(fields) == 1:
            self._add("audit.other-delimiter", line, None, declared=declared, used=quotable(used))
        else:
            counts = {"found": len(fields), "wanted": wanted}
            self._add("audit.field-count", line, None, declared=declared, **counts)
        padded = fields + [""] * (wanted - len(fields))
        return [*padded[: wanted - 1], delimiter.join(padded[wanted - 1 :])]

    def _add(self, code: str, line: int, at: int | None, **values: object) -> None:
        column = self._names[at] if at is not None and at < len(self._names) else None
        self._findings.add(code, file=self._file, row=line, field=column, **values)


def open_context(
    path: Path,
    stack: ExitStack,
    code_pages: Mapping[str, str] | None,
    limits: Limits,
    findings: Collector,
) -> tuple[Context, list[PathParts]]:
    """Return the context and every ``index.xml``. The files stay open as long as ``stack``."""
    encodings = choose_code_pages(code_pages)
    try:
        source = _source(path, stack, limits, findings)
        indexes = list(source.indexes())
    except OSError as error:
        reason = error.strerror or str(error)
        raise InputError(finding("audit.unreadable", file=str(path), reason=reason)) from None
    if not indexes:
        raise InputError(finding("audit.no-index", file=str(path)))
    return Context(source, encodings, limits, findings), indexes


def _source(path: Path, stack: ExitStack, limits: Limits, findings: Collector) -> FileTree:
    if path.is_dir():
        return Folder(path)
    if not path.is_file():
        raise InputError(finding("audit.not-a-carrier", file=str(path)))
    if path.name.lower() == INDEX:
        return Folder(path.parent)
    return Archive(path, stack, limits, findings)
