"""Opens a carrier, decodes a table's file and reads it as typed rows.

The strict check and the lenient reading both use this module.
"""

import codecs
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import chain, starmap
from pathlib import Path
from typing import IO

from xpass._paths import Parts
from xpass._report import InputError, finding
from xpass.audit._data.records import (
    BARE_LINE_END,
    JOINED,
    MAYBE_CUT,
    QUOTED_LINE_END,
    Record,
    RecordSplitter,
    joining,
)
from xpass.audit._findings import Collector, quotable
from xpass.audit._model import CODE_PAGES, Delimited, Layout, Limits, Table, TableDescription, Value
from xpass.audit._sources import FileTree, open_tree, path_text, unreadable
from xpass.audit._values import MisfitError

_FLAG_UNDECODED = "xpass.audit.undecoded"
_CHUNK = 2**16
_BOMS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# A single ß or É before a dash or a quotation mark is valid UTF-8 too, and gives none of these.
_SIGN_OF_UTF8 = re.compile("[\x80-\u024f\u0800-\U0010ffff]|[^\0-\x7f]{2}")

# The line, the stored texts, and their values before any Map. A text that does not fit its
# column is its own value; a record whose fields cannot be assigned has no values.
TypedRow = tuple[int, list[str], list[Value] | None]

_JOINING = (JOINED, BARE_LINE_END, QUOTED_LINE_END)
_USUAL_DELIMITERS = "\t|;,"  # The comma comes last, because numbers contain it too.

codecs.register_error(_FLAG_UNDECODED, lambda error: ("\udfff", getattr(error, "end", 0)))


@dataclass(frozen=True)
class Context:
    """The files, settings and findings that one check or one reading works with."""

    source: FileTree
    encodings: Mapping[str, str]
    limits: Limits
    findings: Collector


def open_context(
    path: Path,
    stack: ExitStack,
    code_pages: Mapping[str, str] | None,
    limits: Limits,
    findings: Collector,
) -> tuple[Context, list[Parts]]:
    """Return the context and every ``index.xml``. The files stay open as long as ``stack``."""
    encodings = dict(starmap(_chosen_encoding, (code_pages or {}).items()))
    try:
        source = open_tree(path, stack, limits, findings)
        indexes = list(source.indexes())
    except OSError as error:
        raise unreadable(str(path), error) from None
    if not indexes:
        raise InputError(finding("audit.no-index", file=str(path)))
    return Context(source, encodings, limits, findings), indexes


def _chosen_encoding(page: str, encoding: str) -> tuple[str, str]:
    pages = {name.upper(): name for name in CODE_PAGES}
    try:
        b"\0\0\0\0".decode(encoding, _FLAG_UNDECODED)  # This raises for a non-text codec.
        return pages[page.upper()], codecs.lookup(encoding).name
    except (LookupError, ValueError):
        unknown = finding("audit.code-page", page=page, encoding=encoding, known=[*CODE_PAGES])
        raise InputError(unknown) from None


class Decoder:
    """The text of one file, after the bytes to skip and without a byte order mark."""

    def __init__(self, stream: IO[bytes], layout: Layout, file: str, context: Context) -> None:
        self._stream = stream
        self._file = file
        self._page = layout.code_page
        self._findings = context.findings
        self._limit = context.limits.record_length
        self.skipped_lines = 0
        start = stream.read(_CHUNK)
        self._head = self._skip(start, layout.skip_bytes)
        by_bom = _encoding_by_bom(start) or _encoding_by_bom(self._head)
        chosen = context.encodings.get(self._page)
        encoding = chosen or CODE_PAGES[self._page]
        self._encoding = by_bom or encoding
        self._may_be_utf8 = not chosen and not self._encoding.startswith("utf")
        if by_bom and by_bom.removesuffix("-le").removesuffix("-be") not in encoding:
            self._findings.add("audit.other-bom", file=file, page=self._page, found=by_bom)

    def pieces(self) -> Iterator[str]:
        """Yield the text in pieces of any length."""
        decoder = codecs.getincrementaldecoder(self._encoding)(_FLAG_UNDECODED)
        chunks = chain([self._head], iter(partial(self._stream.read, _CHUNK), b""))
        for number, chunk in enumerate(chunks):
            more = b""
            if self._may_be_utf8 and not chunk.isascii():  # Until here, both read the same.
                self._may_be_utf8, more = False, self._stream.read(_CHUNK)
                if _looks_like_utf8(chunk + more):
                    self._findings.add("audit.looks-like-utf8", file=self._file, page=self._page)
                    decoder = codecs.getincrementaldecoder("utf-8")(_FLAG_UNDECODED)
            piece = decoder.decode(chunk + more)
            yield piece if number else piece.removeprefix("\ufeff")
            # UTF-7 holds back a whole run of encoded characters, at under six bytes each.
            if len(decoder.getstate()[0]) > 6 * self._limit:
                raise InputError(finding("audit.long-record", file=self._file, limit=self._limit))
        yield decoder.decode(b"", final=True)

    def _skip(self, chunk: bytes, count: int) -> bytes:
        is_empty, declared = not chunk, count
        while chunk and count > len(chunk):
            self.skipped_lines += chunk.count(b"\n")
            count -= len(chunk)
            chunk = self._stream.read(_CHUNK)
        if count > len(chunk) and not is_empty:
            self._findings.add("audit.all-skipped", file=self._file, facts=(declared, count))
        self.skipped_lines += chunk.count(b"\n", 0, count)
        return chunk[count:] + self._stream.read(_CHUNK)


def _encoding_by_bom(data: bytes) -> str | None:
    return next((encoding for bom, encoding in _BOMS.items() if data.startswith(bom)), None)


def _looks_like_utf8(data: bytes) -> bool:
    try:
        return bool(_SIGN_OF_UTF8.search(codecs.getincrementaldecoder("utf-8")().decode(data)))
    except UnicodeDecodeError:
        return False


def read_rows(
    context: Context, path: Parts, description: TableDescription, *, raw: bool = False
) -> Iterator[TypedRow]:
    """Yield the records that the table's range selects, and report what is wrong with them.

    With ``raw`` they have no values. The questions are the same.
    """
    file, layout, findings = path_text(path), description.layout, context.findings
    if layout is None:
        raise InputError(finding("audit.unusable", file=file))
    reader = _RowReader(description.table, layout, file, findings)
    with context.source.open(path) as stream:
        decoder = Decoder(stream, layout, file, context)
        limit = context.limits.record_length
        splitter = RecordSplitter(decoder.pieces(), decoder.skipped_lines, file, limit, findings)
        for number, record in enumerate(splitter.records(layout.form), 1):
            line, fields, faults = record
            if layout.last is not None and number > layout.last:
                break
            if number < layout.first:
                reader.skip(record, above_data=number == layout.first - 1)
                continue
            if faults:
                reader.report_joining(record, skipped=False)
            if reader.is_blank(fields):
                findings.add("audit.blank-line", file=file, row=line)
            else:
                yield reader.row(record, raw=raw)


class _RowReader:
    def __init__(self, table: Table, layout: Layout, file: str, findings: Collector) -> None:
        self._names = [column.name for column in table.columns]
        self._headings = [_folded(name) for name in self._names]
        self._numbers = {at for at, column in enumerate(table.columns) if column.kind == "number"}
        self._skips_only_a_heading = layout.first == 2 and layout.last is None
        self._heading_starts = set(self._names[:1])  # Only such rows are compared, and the first.
        self._is_first = True
        self._form = layout.form
        self._file = file
        self._findings = findings
        numbered = list(enumerate(layout.fields))
        self._converters = [(at, field.convert) for at, field in numbered if field.convert]
        self._labels = [field.labels for field in layout.fields]
        self._lengths = [(at, f.max_length) for at, f in numbered if f.max_length is not None]

    def skip(self, record: Record, *, above_data: bool) -> None:
        """Ask about a record before the range that holds data, or contradicts the description."""
        _, fields, faults = record
        found = [_folded(field) for field in fields]
        joins = bool(faults) and self.report_joining(record, skipped=True)
        # An odd line end or an open quote can join rows of data to the heading.
        wrapped = [at for code, at in faults if code == "audit.line-break"]
        if not joins and not all(self._starts_like_its_name(found, at) for at in wrapped):
            self._ask("audit.skipped-lines", record)
        if not above_data or len(fields) != len(self._names):
            return
        if is_heading := self._is_heading(fields):
            self._heading_starts.add(fields[0])
        declared = set(self._headings)
        pairs = zip(found, self._headings, strict=True)
        if sum(text != name and text in declared for text, name in pairs) > 1:
            self._ask("audit.heading-order", record)
        elif self._skips_only_a_heading and not is_heading and self._fits(fields):
            self._ask("audit.skipped-data", record)

    def _starts_like_its_name(self, found: Sequence[str], at: int | None) -> bool:
        if at is None or len(found) != len(self._names):
            return False
        return found[at].startswith(self._headings[at])

    def _is_heading(self, fields: Sequence[str]) -> bool:
        """Say whether most of the column names stand in this record."""
        found = set(map(_folded, fields)) - {""}
        return 2 * sum(name in found for name in self._headings) > len(self._headings)

    def _fits(self, fields: Sequence[str]) -> bool:
        """Say whether a record has a number, date or time, and no text in the place of one."""
        try:
            return bool([at for at, read in self._converters if read(fields[at]) is not None])
        except MisfitError:
            return False

    def report_joining(self, record: Record, *, skipped: bool) -> bool:
        """Report a record that has taken in others, and say whether this is one."""
        if code := joining(record, self._form, len(self._names), skipped=skipped):
            self._ask(code, record, next(at for fault, at in record[2] if fault in _JOINING))
        return code is not None

    def is_blank(self, fields: Sequence[str]) -> bool:
        """Say whether a line is empty. In a table of one column, blanks are a value."""
        return not fields or (len(fields) == 1 < len(self._names) and not fields[0].strip())

    def row(self, record: Record, *, raw: bool) -> TypedRow:
        """Convert one record."""
        line, fields, faults = record
        if self._is_first or fields[0] in self._heading_starts:
            self._compare_with_heading(record)
        if faults:
            self._report_faults(record)
        if len(fields) != len(self._names):
            return line, self._fit_to_columns(line, fields), None
        if raw:
            return line, fields, None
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

    def _compare_with_heading(self, record: Record) -> None:
        """Ask about a heading in the first row, or further down, as where files were joined."""
        fields = record[1]
        if (self._is_first or len(self._names) > 1) and self._is_heading(fields):
            self._ask("audit.heading-as-data", record)
            self._heading_starts.add(fields[0])
        self._is_first = False

    def _report_faults(self, record: Record) -> None:
        line, _, faults = record
        for code, at in faults:
            if code not in _JOINING and code != MAYBE_CUT:
                self._add(code, line, at)
        # Blanks after a text are often trimmed, but a number usually fills its place to the end.
        if cut := [at for code, at in faults if code == MAYBE_CUT and at in self._numbers]:
            self._ask(MAYBE_CUT, record, cut[0])

    def _fit_to_columns(self, line: int, fields: list[str]) -> list[str]:
        """Report a wrong field count, and fit the fields to the columns without losing any."""
        wanted = len(self._names)
        delimiter = self._form.column_end if isinstance(self._form, Delimited) else ""
        text = delimiter.join(fields)
        others = (one for one in _USUAL_DELIMITERS if one != delimiter)
        used = next((one for one in others if text.count(one) >= wanted - 1), None)
        declared = quotable(delimiter)
        if used and len(fields) == 1:
            self._add("audit.other-delimiter", line, None, declared=declared, used=quotable(used))
        else:
            counts = {"found": len(fields), "wanted": wanted}
            self._add("audit.field-count", line, None, declared=declared, **counts)
        padded = fields + [""] * (wanted - len(fields))
        return [*padded[: wanted - 1], delimiter.join(padded[wanted - 1 :])]

    def _ask(self, code: str, record: Record, at: int | None = None) -> None:
        self._add(code, record[0], at, facts=(record[1], self._names))

    def _add(self, code: str, line: int, at: int | None, **values: object) -> None:
        column = self._names[at] if at is not None and at < len(self._names) else None
        self._findings.add(code, file=self._file, row=line, field=column, **values)


def _folded(heading: str) -> str:
    return "".join(heading.split()).casefold()
